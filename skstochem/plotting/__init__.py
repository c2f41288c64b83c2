"""Plots of fitted mixtures, in scikit-learn's Display style. They need matplotlib."""

from skstochem.plotting._chain import ChainDisplay
from skstochem.plotting._density import DensityDisplay
from skstochem.plotting._ellipses import EllipseDisplay
from skstochem.plotting._group_fits import GroupFitDisplay
from skstochem.plotting._history import HistoryDisplay
from skstochem.plotting._profiles import ProfileDisplay
from skstochem.plotting._selection import SelectionDisplay
from skstochem.plotting._survival import SurvivalDisplay

__all__ = [
    "ChainDisplay",
    "DensityDisplay",
    "EllipseDisplay",
    "GroupFitDisplay",
    "HistoryDisplay",
    "ProfileDisplay",
    "SelectionDisplay",
    "SurvivalDisplay",
]
