"""What is to be fitted, and what came of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from skstochem._typing import Array, Params
from skstochem.engine._algorithms.tempered import Tempered
from skstochem.engine._fit import Plan
from skstochem.engine._loop import Callback, Result
from skstochem.engine._step import AnnealedAlgorithm
from skstochem.models._mixture import MixtureModel
from skstochem.models._precision import with_enough_precision
from skstochem.models._threshold import Threshold
from skstochem.schedules import CeleuxDiebolt
from skstochem.search._budget import Budget
from skstochem.search._points import MOST_COORDINATES
from skstochem.search._race import Candidate
from skstochem.search._score import implausibility, search_model, stray_floor, unearned
from skstochem.search._space import Space
from skstochem.search._starts import fit_memberships

_Out = TypeVar("_Out")
_KEPT_VALUES = 2**18


@dataclass(frozen=True)
class Scene:
    """A model on all rows, the same on a sample of them, and what every search of them shares."""

    model: MixtureModel
    sample: MixtureModel
    _searched: dict[tuple[bool, float | None], MixtureModel] = field(default_factory=dict)

    @cached_property
    def floor(self) -> float | None:
        """The log-density that marks a stray, if there is one."""
        params, floor = background(self.sample)
        model = replace(self.model, floor=floor, threshold=Threshold())
        strays = with_enough_precision(model, lambda m: m.strays(m.expect(params)[0][:, 0]))
        return floor if strays else None

    def search_model(self, plausible: bool, floor: float | None) -> MixtureModel:
        """The sample's, which keeps its prepared blocks from one use to the next if it is small."""
        if self.sample.rows.n_rows * self.sample.kernel.cost.prepared > _KEPT_VALUES:
            return search_model(self.sample, plausible, floor)
        if (plausible, floor) not in self._searched:
            self._searched[plausible, floor] = search_model(self.sample, plausible, floor)
        return self._searched[plausible, floor]


@dataclass(frozen=True)
class Problem:
    """A scene, and how to start.

    ``n_starts`` is the number of short runs in each restart: ``None`` for the automatic number.
    ``given`` holds initial parameters, some or all, in the kernel's units. ``hints`` are
    partitions of the sample to race beside the starts. ``found`` replaces the whole search.
    Unless ``plausible``, covariances do not count in the score. ``trims`` leaves strays out of
    the finished fit whether or not they would regroup it. ``index`` numbers the restart.
    """

    scene: Scene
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
    def model(self) -> MixtureModel:
        return self.scene.model

    @property
    def sample(self) -> MixtureModel:
        return self.scene.sample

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
        if self.sample.rows.n_columns <= MOST_COORDINATES or self.sample.kernel.sizes.pooled:
            return None
        if isinstance(self.plan.algorithm, AnnealedAlgorithm):
            return Tempered(self.plan.algorithm.schedule)
        return Tempered(CeleuxDiebolt())

    @property
    def floor(self) -> float | None:
        """The scene's, if the search may set a stray aside."""
        free = self.searches and self.plausible and not self.given
        free = free and self.model.kernel.has_strays
        return self.scene.floor if free and self.sample.rows.labels is None else None

    def searching(
        self, work: Callable[[Space], _Out], plausible: bool | None = None, shown: bool = False
    ) -> _Out:
        """The outcome of ``work`` on the sample, under the problem's score or the other."""
        plausible = self.plausible if plausible is None else plausible
        model = self.scene.search_model(plausible, self.floor)
        progress = self.progress if shown else None
        allowance = (self.sample, self.n_components, self.model.rows.n_rows, progress)

        def run(model: MixtureModel) -> _Out:
            return work(Space(model, plausible, Budget.for_fit(*allowance), self.tempering))

        return with_enough_precision(model, run)

    def judge(
        self, model: MixtureModel, params: Params, real: Array | bool = True
    ) -> tuple[Array, Array]:
        """The statistics and the values of ``Figures`` for a run, or for a stack of them."""
        statistics, value = model.expect(params)
        counts = statistics[..., 0]
        discount = (unearned(model, counts, params) * real).sum(axis=-1)
        score = evidence = value - discount
        if self.plausible:
            score = evidence - implausibility(search_model(self.model, True, None), counts, params)
        if model.floor is not None and model.strays(counts).any():
            value = replace(model, floor=None).log_likelihood(params)
        return statistics, np.stack([value, evidence, discount, score], axis=-1)

    def say(self, message: str) -> None:
        if self.report is not None:
            self.report(message)


class Figures(NamedTuple):
    """``evidence`` is the part of the ``score`` that compares across models.

    It is the log-likelihood, with any strays at the floor, less the ``unearned`` part.
    """

    log_likelihood: float
    evidence: float
    unearned: float
    score: float


@dataclass(frozen=True)
class Fit:
    """A finished run, with parameters in the kernel's units.

    ``n_strays`` rows were left out, and ``n_drained`` components ran short of rows on the way.
    """

    result: Result
    figures: Figures
    degenerate: bool
    n_strays: int
    separation: str | None = None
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
