"""Repeating work with a more careful kernel when digits are lost."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from skstochem.families._kernel import PrecisionLoss
from skstochem.models._mixture import MixtureModel

_Out = TypeVar("_Out")


def with_enough_precision(
    model: MixtureModel, work: Callable[[MixtureModel], _Out]
) -> tuple[MixtureModel, _Out]:
    """The quickest variant of ``model`` on which ``work`` keeps its digits, and the outcome."""
    while True:
        try:
            return model, work(model)
        except PrecisionLoss:
            model = replace(model, kernel=model.kernel.more_precise())
