"""What is to be fitted, and what came of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

from skstochem._typing import Array, Params
from skstochem.engine._algorithms.tempered import Tempered
from skstochem.engine._fit import Plan
from skstochem.engine._loop import Callback, Result
from skstochem.engine._step import AnnealedAlgorithm
from skstochem.models._mixture import MixtureModel
from skstochem.models._points import MOST_COORDINATES
from skstochem.models._precision import with_enough_precision
from skstochem.models._threshold import Threshold
from skstochem.schedules import CeleuxDiebolt
from skstochem.search._budget import Budget
from skstochem.search._race import Candidate
from skstochem.search._score import search_model, stray_floor
from skstochem.search._space import Space
from skstochem.search._starts import fit_memberships

_Out = TypeVar("_Out")


@dataclass(frozen=True)
class Problem:
    """A model on all rows, the same on a sample of them, and how to start.

    ``n_starts`` is the number of short runs in each restart: ``None`` for the automatic number.
    ``given`` holds initial parameters, some or all, in the kernel's units. ``hints`` are
    partitions of the sample to race beside the starts. ``found`` replaces the whole search.
    Unless ``plausible``, covariances do not count in the score. ``trims`` leaves strays out of
    the finished fit whether or not they would regroup it. ``index`` numbers the restart.
    """

    model: MixtureModel
    sample: MixtureModel
    n_components: int
    plan: Plan
    method: str = "auto"
    n_starts: int | None = None
    split_merge: bool = True
    given: Params = field(default_factory=dict)
    hints: Sequence[Array] = ()
    found: Params | None = None
    regularise: bool = True
    plausible: bool = True
    trims: bool = False
    index: int = 0
    report: Callable[[str], None] | None = None
    progress: Callable[[float], None] | None = None
    callback: Callback | None = None

    @property
    def searches(self) -> bool:
        """Whether anything comes between the start and the algorithm."""
        explores = self.n_components > 1 and (self.split_merge or self.n_starts != 1)
        return explores or self.found is not None

    @property
    def scale(self) -> float:
        """What turns a sum over the sample into one over all rows."""
        return self.model.n_observations / self.sample.n_observations

    @property
    def tempering(self) -> Tempered | None:
        """The search tempers where that was seen to help: on many independent columns."""
        if self.sample.rows.n_columns <= MOST_COORDINATES or self.sample.kernel.pooled_size:
            return None
        if isinstance(self.plan.algorithm, AnnealedAlgorithm):
            return Tempered(self.plan.algorithm.schedule)
        return Tempered(CeleuxDiebolt())

    @cached_property
    def floor(self) -> float | None:
        """The log-density that marks a stray, if there is one and the search may set it aside."""
        if (
            not (self.searches and self.plausible)
            or self.given
            or self.sample.rows.labels is not None
        ):
            return None
        params, floor = background(self.sample)
        model = replace(self.model, floor=floor, threshold=Threshold())
        return (
            floor if with_enough_precision(model, lambda m: m.strays(m.expect(params)[0])) else None
        )

    def searching(
        self, work: Callable[[Space], _Out], plausible: bool | None = None, shown: bool = False
    ) -> _Out:
        """The outcome of ``work`` on the sample, under the problem's score or the other."""
        plausible = self.plausible if plausible is None else plausible
        model = search_model(self.sample, plausible, self.floor)
        progress = self.progress if shown else None
        allowance = (self.sample, self.n_components, self.model.rows.n_rows, progress)

        def run(model: MixtureModel) -> _Out:
            return work(Space(model, plausible, Budget.for_fit(*allowance), self.tempering))

        return with_enough_precision(model, run)

    def implausibility(self, counts: Array, params: Params) -> Any:
        kernel = search_model(self.model, True, None).kernel
        return kernel.implausibility(counts, params) if self.plausible else 0.0

    def say(self, message: str) -> None:
        if self.report is not None:
            self.report(message)


@dataclass(frozen=True)
class Fit:
    """A finished run, with parameters in the kernel's units.

    ``evidence`` is the part of the score that compares across models. It is the log-likelihood,
    with the ``n_strays`` rows that were left out at the floor, less the ``unearned`` part.
    ``n_drained`` counts the components that ran short of rows on the way.
    """

    result: Result
    log_likelihood: float
    evidence: float
    unearned: float
    score: float
    degenerate: bool
    n_strays: int
    n_drained: int = 0
    n_failed: int = 0
    rivals: list[Candidate] = field(default_factory=list)


def background(sample: MixtureModel) -> tuple[Params, float]:
    """One component fitted to the bulk of the rows, and the log-density that marks a stray."""

    def fit(model: MixtureModel) -> tuple[Params, float]:
        space = Space(model)
        bulk = space.weights * ~space.points.far if not space.points.far.all() else space.weights
        params = fit_memberships(space, bulk[None])
        return params, stray_floor(model, space.log_joint(params)[0] + space.unitless_base, bulk)

    return with_enough_precision(search_model(sample, True, None), fit)
