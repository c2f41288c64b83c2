"""A start for mixed effects: one curve through all rows, with variances that are too wide."""

import numpy as np

from skstochem._typing import Array, Params
from skstochem.kernels._linear_predictor import SEARCH_PRIOR
from skstochem.models.mixed._curves import Curves
from skstochem.models.mixed._modes import whitening
from skstochem.models.mixed._observations import ProportionalObservations
from skstochem.models.mixed._pooled import pooled_curve, pooled_line
from skstochem.models.mixed._predictors import FunctionPredictor, LinearPredictor

# The first deviation of an effect, in multiples of what would explain the pooled misfit alone.
_HEAT = 1.5


def pooled_start(curves: Curves, start: Array, n_random: int, diagonal: bool) -> Params:
    """From the user's values, the random ones first."""
    observations = curves.observations
    with np.errstate(all="ignore"):
        if isinstance(curves.predictor, LinearPredictor):
            point = pooled_line(curves, curves.predictor, SEARCH_PRIOR)[0]
        else:
            point = pooled_curve(curves, start, n_random)
        predictors = curves.predictor(curves.common_values(point, n_random))
        scale = _first_scale(curves, predictors[0]) if observations.has_scale else 1.0
    params = {
        "weights": np.ones(1),
        "means": point[None, :n_random],
        "fixed": point[n_random:],
        "scale": np.array(scale),
    }
    own = curves.linearised(
        np.broadcast_to(params["means"], (1, curves.n_groups, n_random)), params
    ).own
    # A row of counts may say much or little; its effect is in the link's units either way.
    units = 1.0 if observations.has_scale else observations.derivatives(predictors, 1.0)[1][0]
    precision = own.sum(axis=(0, 1)) / np.sum(units * curves.weights) / _HEAT**2
    if diagonal:
        precision = np.diag(np.diag(precision))
    if isinstance(curves.predictor, FunctionPredictor):
        # A function may all but ignore a parameter at the start.
        precision += np.diag((3 * (np.abs(start) + np.abs(point) + 1)[:n_random]) ** -2)
    axes = whitening(precision)
    return params | {"covariance": axes @ axes.T}


def _first_scale(curves: Curves, predictors: Array) -> float:
    """The root mean square of the residuals; relative ones, if the error is proportional."""
    residuals, most = curves.observations.rough() - predictors, np.inf
    if isinstance(curves.observations, ProportionalObservations):
        residuals, most = np.nan_to_num(residuals / predictors, posinf=0, neginf=0), 1.0
    return min(np.sqrt(np.average(residuals**2, weights=curves.weights)), most) or 1e-8
