"""The ways to fit or improve candidates on one set of rows."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from skstochem._typing import Array, Params
from skstochem.engine._fit import make_plan
from skstochem.estimators._selection.candidate import FAILURES, Candidate, figures, kind_of
from skstochem.estimators._setup import set_up
from skstochem.families._kernel import Kernel
from skstochem.models._threads import own_threads
from skstochem.search._ladder import Rung, fit_ladder, seed_partitions
from skstochem.search._problem import Fit, Problem
from skstochem.search._restarts import solve
from skstochem.search._space import take_sample


@dataclass(frozen=True)
class Table:
    """Every problem here uses one seed, hence one sample, so that partitions carry over."""

    rows: Any
    sample: Any
    whole: bool
    sizes: list[int]
    largest: int
    seed: int
    problems: dict[str | None, Problem] = field(default_factory=dict)

    @classmethod
    def of(cls, rows: Any, sizes: list[int], seed: int) -> "Table":
        drawn = take_sample(rows, max(sizes), np.random.default_rng(seed))
        return cls(rows, *drawn, sizes, max(sizes), seed)

    def partitions(self, candidates: list[Candidate]) -> list[Array]:
        return [c.fitted()._predictor(self.sample).labels(self.sample.X) for c in candidates]

    def _problem(self, probe: Any) -> Problem:
        if kind_of(probe) not in self.problems:
            self.problems[kind_of(probe)] = self._set_up(probe)
        return self.problems[kind_of(probe)]

    def _set_up(self, probe: Any) -> Problem:
        estimator = copy(probe)
        estimator.n_components, estimator.algorithm = self.largest, "em"
        estimator.tol, estimator.verbose = 1e-6, 0
        plan = make_plan(tol=1e-6, max_iter=min(probe.max_iter, 200))
        setup = set_up(
            estimator, self.rows, plan, np.random.default_rng(self.seed), (self.sample, self.whole)
        )
        # Candidates compare fairly only if a stray weighs the same on all of them.
        return replace(setup.problem, trims=True)

    def seeds(self, probes: Sequence[Any]) -> Array | Exception:
        """Partitions from the last covariance model that allows any: the freest, in our order."""
        for probe in reversed(probes):
            try:
                return seed_partitions(
                    self._problem(probe), self.sizes, np.random.default_rng(self.seed)
                )
            except FAILURES as error:
                failure = error
        return failure

    def ladder(self, probe: Any, seeds: Array | Exception) -> list[Candidate]:
        try:
            if isinstance(seeds, Exception):
                raise seeds
            with own_threads():
                problem = self._problem(probe)
                return [
                    _candidate(probe, problem, r.params, r)
                    for r in fit_ladder(problem, self.sizes, seeds)
                ]
        except FAILURES as error:
            return [Candidate(probe, size, reason=f"failed: {error}") for size in self.sizes]

    def converge(self, own: Candidate) -> Candidate:
        assert own.params is not None
        start = own.params
        return self._improved(own, lambda kernel: {"found": kernel.encode(start, own.size)})

    def search(self, own: Candidate, rivals: list[Candidate]) -> Candidate:
        improved = self._improved(own, lambda kernel: {"hints": self.partitions(rivals)})
        return replace(improved, searched=True)

    def _improved(self, own: Candidate, start: Callable[[Kernel], dict[str, Any]]) -> Candidate:
        try:
            with own_threads():
                problem = self._problem(own.probe)
                problem = replace(problem, n_components=own.size, **start(problem.model.kernel))
                fit = solve(problem, 1, np.random.default_rng(self.seed))
        except FAILURES as error:
            return replace(own, reason=f"failed: {error}") if own.reason else own
        return _candidate(own.probe, problem, fit.result.params, fit)


def _candidate(probe: Any, problem: Problem, params: Params, fit: Fit | Rung) -> Candidate:
    kernel, size = problem.model.kernel, len(params["weights"])
    n_parameters = size - 1 + sum(kernel.count_parameters(size).values())
    return Candidate(probe, size, kernel.decode(params), *figures(fit), n_parameters)
