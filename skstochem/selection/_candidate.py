"""One size under one family and covariance model, and what came of fitting it."""

from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from skstochem.inputs._settings import Spec
from skstochem.inputs._setup import set_up
from skstochem.models._fitted import Fitted, relative_entropy
from skstochem.rows._source import RowSource
from skstochem.rows._threads import own_threads
from skstochem.search._problem import Figures
from skstochem.search._solve import Solution, solve

FAILURES = (ValueError, ArithmeticError)
DROPPED = "degenerate: components were dropped"
_NO_FIGURES = Figures(np.nan, np.nan, np.nan, -np.inf)


@dataclass(frozen=True)
class Candidate:
    """One that cannot win has a ``reason``. One that was fitted alone keeps its ``solution``."""

    spec: Spec
    size: int
    fitted: Fitted | None = None
    figures: Figures = _NO_FIGURES
    reason: str = ""
    searched: bool = False
    solution: Solution | None = None
    mean_entropy: float | None = None

    @property
    def model(self) -> tuple[str | None, str | None]:
        return self.spec.model

    @property
    def mixture(self) -> Fitted:
        """``fitted``, for a candidate that did not fail."""
        assert self.fitted is not None
        return self.fitted

    @property
    def n_parameters(self) -> float:
        return np.nan if self.fitted is None else self.fitted.n_parameters

    def entropy(self, rows: RowSource) -> float:
        if self.fitted is None:
            return np.nan
        if self.mean_entropy is None:
            return self.fitted.entropy(rows)
        return relative_entropy(self.mean_entropy, len(self.fitted.params["weights"]))

    def penalised(self, penalty: float) -> float:
        """Minus twice the evidence, plus ``penalty`` for each parameter."""
        return -2 * self.figures.evidence + penalty * self.n_parameters


def better(first: Candidate, second: Candidate) -> Candidate:
    """The one with the higher score."""
    return max(first, second, key=lambda candidate: candidate.figures.score)


def fit_alone(spec: Spec, size: int, rows: RowSource, seed: int) -> Candidate:
    """An ordinary fit of one size, with a failure recorded instead of raised."""
    if not isinstance(spec.settings.random_state, Integral):
        spec = replace(spec, settings=replace(spec.settings, random_state=seed % 2**32))
    try:
        with own_threads():
            solution = solve(set_up(spec, rows, size))
    except FAILURES as error:
        return Candidate(spec, size, reason=f"failed: {error}")
    reason = DROPPED * (solution.fitted.n_components < size)
    return Candidate(spec, size, solution.fitted, solution.fit.figures, reason, True, solution)
