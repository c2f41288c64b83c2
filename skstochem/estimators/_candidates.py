"""Fitting every candidate of a selection to one set of rows."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from skstochem._typing import Array, Params
from skstochem.engine._fit import make_plan
from skstochem.estimators._setup import check_arguments
from skstochem.models._threads import own_threads
from skstochem.search._ladder import fit_ladder, seed_partitions
from skstochem.search._problem import Problem
from skstochem.search._restarts import solve

FAILURES = (ValueError, ArithmeticError)
_DEGENERATE = "degenerate: a component holds too few rows or has collapsed"
_CONTENDERS = 3
_DEFAULT_SEARCH = {
    "n_init": "auto",
    "init_params": "auto",
    "split_merge": "auto",
    "on_small_component": "redraw",
    "min_component_size": "auto",
    "polish": True,
}

Run = Callable[[Iterable[Callable[[], Any]]], list[Any]]


@dataclass(frozen=True)
class Candidate:
    """``probe`` is an estimator that has read the data and has this candidate's settings."""

    probe: Any
    size: int
    params: Params | None = None
    log_likelihood: float = np.nan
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
        """Minus twice the log-likelihood, plus ``penalty`` for each parameter."""
        return -2 * self.log_likelihood + penalty * self.n_parameters


def shares_work(estimator: Any) -> bool:
    """Whether the estimator leaves the search to us, so that candidates can seed each other."""
    return (
        estimator.algorithm != "cem"
        and not hasattr(estimator, "classes_")
        and np.ndim(estimator.init_params) == 0
        and all(getattr(estimator, name) == value for name, value in _DEFAULT_SEARCH.items())
    )


def fit_candidates(
    probes: Sequence[Any],
    sizes: Sequence[int],
    rows: Any,
    seed: int,
    judge: Callable[[Candidate], float] | None,
    run: Run,
) -> list[Candidate]:
    """Every size under every probe. The best by ``judge``, or all, get the full search."""
    if not shares_work(probes[0]):
        return run(partial(fit_alone, p, size, rows, seed) for p in probes for size in sizes)
    if sizes[0] > rows.n_present:
        raise ValueError(f"Too few rows: n_samples={rows.n_present} for n_components={sizes[0]}.")
    table = _Table(rows, [size for size in sizes if size <= rows.n_present], seed)
    with own_threads():
        seeds = table.seeds(probes)
    found = [c for part in run(partial(table.ladder, p, seeds) for p in probes) for c in part]
    while pending := _contenders(found, judge):
        jobs = (partial(table.search, found[i], _rivals(found, found[i], judge)) for i in pending)
        for index, candidate in zip(pending, run(jobs), strict=True):
            found[index] = candidate
    too_large = [size for size in sizes if size > rows.n_present]
    reason = "failed: fewer rows than components"
    found += [Candidate(p, size, reason=reason) for p in probes for size in too_large]
    kinds = [kind_of(probe) for probe in probes]
    return sorted(found, key=lambda candidate: kinds.index(kind_of(candidate.probe)))


def kind_of(probe: Any) -> str | None:
    """The covariance type, for estimators that have one."""
    return getattr(probe, "covariance_type", None)


def _contenders(found: list[Candidate], judge: Callable[[Candidate], float] | None) -> list[int]:
    """The leaders, and the leader's neighbours in size, that have not been searched yet."""
    usable = [i for i, candidate in enumerate(found) if not candidate.reason]
    if judge is None or not usable:
        return [i for i, candidate in enumerate(found) if not candidate.searched]
    leaders = sorted(usable, key=lambda i: judge(found[i]))[:_CONTENDERS]
    best = found[leaders[0]]
    near = [
        i
        for i, candidate in enumerate(found)
        if kind_of(candidate.probe) == kind_of(best.probe) and abs(candidate.size - best.size) == 1
    ]
    return [i for i in dict.fromkeys(leaders + near) if not found[i].searched]


def _rivals(
    found: list[Candidate], own: Candidate, judge: Callable[[Candidate], float] | None
) -> list[Candidate]:
    """The best fits of the same size, whose partitions are worth starting from."""
    peers = [c for c in found if c.size == own.size and not c.reason and c is not own]
    peers.sort(key=judge or (lambda candidate: -candidate.log_likelihood))
    return ([] if own.reason else [own]) + peers[:3]


@dataclass(frozen=True)
class _Table:
    """Every problem here uses one seed, hence one sample, so that partitions carry over."""

    rows: Any
    sizes: list[int]
    seed: int

    def _problem(self, probe: Any) -> Problem:
        estimator = copy(probe)
        estimator.n_components, estimator.algorithm = max(self.sizes), "em"
        plan = make_plan(tol=max(probe.tol, 1e-6), max_iter=min(probe.max_iter, 200))
        return estimator._set_up(self.rows, plan, np.random.default_rng(self.seed)).problem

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
                    _candidate(probe, problem, *r) for r in fit_ladder(problem, self.sizes, seeds)
                ]
        except FAILURES as error:
            return [Candidate(probe, size, reason=f"failed: {error}") for size in self.sizes]

    def search(self, own: Candidate, rivals: list[Candidate]) -> Candidate:
        try:
            with own_threads():
                problem = replace(self._problem(own.probe), n_components=own.size)
                sample = problem.sample.rows
                hints = [rival.fitted()._predictor(sample).labels(sample.X) for rival in rivals]
                fit = solve(replace(problem, hints=hints), 1, np.random.default_rng(self.seed))
            new = _candidate(
                own.probe, problem, fit.result.params, fit.log_likelihood, fit.degenerate
            )
        except FAILURES as error:
            new = Candidate(own.probe, own.size, reason=f"failed: {error}")
        return replace(own if new.reason and not own.reason else new, searched=True)


def _candidate(
    probe: Any, problem: Problem, params: Params, score: float, degenerate: bool
) -> Candidate:
    kernel, size = problem.model.kernel, len(params["weights"])
    n_parameters = size - 1 + sum(kernel.count_parameters(size).values())
    return Candidate(
        probe, size, kernel.decode(params), score, n_parameters, _DEGENERATE * degenerate
    )


def fit_alone(probe: Any, size: int, rows: Any, seed: int) -> Candidate:
    """An ordinary fit of one size, with the trouble recorded instead of raised."""
    estimator = copy(probe)
    estimator.n_components = size
    if not isinstance(estimator.random_state, Integral):
        estimator.random_state = seed % 2**32
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            estimator._fit_rows(rows, check_arguments(estimator))
    except FAILURES as error:
        return Candidate(probe, size, reason=f"failed: {error}")
    dropped = estimator.n_components_ < size
    reason = (
        "degenerate: components were dropped" if dropped else _DEGENERATE * estimator.degenerate_
    )
    params = estimator._fitted_params()
    return Candidate(
        estimator, size, params, estimator.log_likelihood_, estimator.n_parameters_, reason, True
    )
