"""The ways to fit or improve candidates on one set of rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from skstochem._typing import Array, Params
from skstochem.engine._fit import make_plan
from skstochem.inputs._settings import Spec
from skstochem.inputs._setup import set_up
from skstochem.models._fitted import Fitted
from skstochem.rows._rows import Rows
from skstochem.rows._source import RowSource, take_sample
from skstochem.rows._threads import own_threads
from skstochem.search._problem import Figures, Problem
from skstochem.search._restarts import best_of_restarts
from skstochem.selection._candidate import FAILURES, Candidate
from skstochem.selection._ladder import fit_ladder, seed_partitions


@dataclass(frozen=True)
class Table:
    """Every problem here uses one seed, hence one sample, so that partitions carry over."""

    rows: RowSource
    sample: Rows
    whole: bool
    sizes: list[int]
    largest: int
    seed: int
    problems: dict[tuple[str | None, str | None], Problem] = field(default_factory=dict)

    @classmethod
    def of(cls, rows: RowSource, sizes: list[int], seed: int) -> "Table":
        drawn = take_sample(rows, max(sizes), np.random.default_rng(seed))
        return cls(rows, *drawn, sizes, max(sizes), seed)

    def partitions(self, candidates: list[Candidate]) -> list[Array]:
        return [c.mixture.partition(self.sample) for c in candidates]

    def _problem(self, spec: Spec) -> Problem:
        if spec.model not in self.problems:
            self.problems[spec.model] = self._set_up(spec)
        return self.problems[spec.model]

    def _set_up(self, spec: Spec) -> Problem:
        plan = make_plan(tol=1e-6, max_iter=min(spec.settings.plan.max_iter, 200))
        quick = replace(
            spec,
            settings=replace(
                spec.settings, plan=plan, tol=plan.tol, verbose=0, random_state=self.seed
            ),
        )
        setup = set_up(quick, self.rows, self.largest, drawn=(self.sample, self.whole))
        # Candidates compare fairly only if a stray weighs the same on all of them.
        return replace(setup.problem, trims=True)

    def seeds(self, specs: Sequence[Spec]) -> Array | Exception:
        """Partitions from the last covariance model that allows any: the freest, in our order."""
        for spec in reversed(specs):
            try:
                return seed_partitions(
                    self._problem(spec), self.sizes, np.random.default_rng(self.seed)
                )
            except FAILURES as error:
                failure = error
        return failure

    def ladder(self, spec: Spec, seeds: Array | Exception) -> list[Candidate]:
        try:
            if isinstance(seeds, Exception):
                raise seeds
            with own_threads():
                problem = self._problem(spec)
                return [
                    _candidate(spec, problem, *rung)
                    for rung in fit_ladder(problem, self.sizes, seeds)
                ]
        except FAILURES as error:
            return [Candidate(spec, size, reason=f"failed: {error}") for size in self.sizes]

    def converge(self, own: Candidate) -> Candidate:
        kernel = self._problem(own.spec).model.kernel
        return self._improved(own, kernel.encode(own.mixture.params, own.size), [])

    def search(self, own: Candidate, rivals: list[Candidate]) -> Candidate:
        return replace(self._improved(own, None, rivals), searched=True)

    def _improved(self, own: Candidate, found: Params | None, rivals: list[Candidate]) -> Candidate:
        try:
            with own_threads():
                problem, hints = self._problem(own.spec), self.partitions(rivals)
                problem = replace(problem, n_components=own.size, found=found, hints=hints)
                fit = best_of_restarts(problem, 1, np.random.default_rng(self.seed))
        except FAILURES as error:
            return replace(own, reason=f"failed: {error}") if own.reason else own
        return _candidate(own.spec, problem, fit.result.params, fit.figures)


def _candidate(
    spec: Spec, problem: Problem, params: Params, figures: Figures, entropy: float | None = None
) -> Candidate:
    kernel = problem.model.kernel
    fitted = Fitted.of(spec.kind, kernel, kernel.decode(params))
    return Candidate(spec, fitted.n_components, fitted, figures, mean_entropy=entropy)
