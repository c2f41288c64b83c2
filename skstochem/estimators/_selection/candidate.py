"""One size under one covariance model, and what came of fitting it."""

import warnings
from copy import copy
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from skstochem._typing import Params
from skstochem.estimators._setup import check_arguments
from skstochem.search._ladder import Rung
from skstochem.search._problem import Fit

FAILURES = (ValueError, ArithmeticError)
DROPPED = "degenerate: components were dropped"


@dataclass(frozen=True)
class Candidate:
    """``probe`` is an estimator that has read the data and has this candidate's settings.

    The figures are those of a ``Fit``.
    """

    probe: Any
    size: int
    params: Params | None = None
    log_likelihood: float = np.nan
    evidence: float = np.nan
    unearned: float = np.nan
    score: float = -np.inf
    n_parameters: float = np.nan
    reason: str = ""
    searched: bool = False

    def fitted(self) -> Any:
        """An estimator with these parameters, ready to evaluate rows."""
        estimator = copy(self.probe)
        estimator._store_params(self.params)
        estimator.n_parameters_, estimator.fixed_ = self.n_parameters, ()
        return estimator

    def penalised(self, penalty: float) -> float:
        """Minus twice the evidence, plus ``penalty`` for each parameter."""
        return -2 * self.evidence + penalty * self.n_parameters


def kind_of(probe: Any) -> str | None:
    """The covariance type, for estimators that have one."""
    return getattr(probe, "covariance_type", None)


def better(first: Candidate, second: Candidate) -> Candidate:
    return max(first, second, key=lambda candidate: candidate.score)


def figures(fit: Fit | Rung) -> tuple[float, float, float, float]:
    """What a candidate keeps of a run."""
    return fit.log_likelihood, fit.evidence, fit.unearned, fit.score


def fit_alone(probe: Any, size: int, rows: Any, seed: int) -> Candidate:
    """An ordinary fit of one size, with the trouble recorded instead of raised."""
    estimator = copy(probe)
    estimator.n_components = size
    if not isinstance(estimator.random_state, Integral):
        estimator.random_state = seed % 2**32
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            fit = estimator._fit_rows(rows, check_arguments(estimator))
    except FAILURES as error:
        return Candidate(probe, size, reason=f"failed: {error}")
    params, reason = estimator._fitted_params(), DROPPED * (estimator.n_components_ < size)
    return Candidate(estimator, size, params, *figures(fit), estimator.n_parameters_, reason, True)
