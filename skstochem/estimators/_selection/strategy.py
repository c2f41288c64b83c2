"""Which candidates get how much effort."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from skstochem.estimators._selection.candidate import Candidate, better, fit_alone, kind_of
from skstochem.estimators._selection.table import Table
from skstochem.models._threads import own_threads

_CONTENDERS = 2
_RETRIED_MODELS = 6
_CONVERGED_LEADERS = 6
_DEFAULT_SEARCH = {
    "n_init": "auto",
    "init_params": "auto",
    "split_merge": "auto",
    "on_small_component": "redraw",
    "min_component_size": "auto",
    "polish": True,
}

Run = Callable[[Iterable[Callable[[], Any]]], list[Any]]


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
    table = Table.of(rows, [size for size in sizes if size <= rows.n_present], seed)
    with own_threads():
        seeds = table.seeds(probes)
    found = [c for part in run(partial(table.ladder, p, seeds) for p in probes) for c in part]
    if judge is not None and len(probes) > 1:
        found = _cross_seeded(table, found, judge, run)
        close = _leaders(found, judge)[:_CONVERGED_LEADERS]
        for index, candidate in zip(
            close, run(partial(table.converge, found[i]) for i in close), strict=True
        ):
            found[index] = candidate
    while pending := _contenders(found, judge):
        jobs = (partial(table.search, found[i], _rivals(found, found[i], judge)) for i in pending)
        for index, candidate in zip(pending, run(jobs), strict=True):
            found[index] = candidate
    too_large = [size for size in sizes if size > rows.n_present]
    reason = "failed: fewer rows than components"
    found += [Candidate(p, size, reason=reason) for p in probes for size in too_large]
    kinds = [kind_of(probe) for probe in probes]
    return sorted(found, key=lambda candidate: kinds.index(kind_of(candidate.probe)))


def _cross_seeded(
    table: Table, found: list[Candidate], judge: Callable[[Candidate], float], run: Run
) -> list[Candidate]:
    """Near the best size, rerun the leading models from the best partitions that any has found."""
    ranked = sorted((candidate for candidate in found if not candidate.reason), key=judge)
    if not ranked:
        return found
    donors = {size: [c for c in ranked if c.size == size] for size in table.sizes}
    near = [size for size in donors if donors[size] and 0 <= size - ranked[0].size <= 1]
    seeds = np.array([table.partitions((donors[size] * 2)[:2]) for size in near])
    probes = list({kind_of(c.probe): c.probe for c in ranked}.values())[:_RETRIED_MODELS]
    parts = run(partial(replace(table, sizes=near).ladder, probe, seeds) for probe in probes)
    retried = {(kind_of(c.probe), c.size): c for part in parts for c in part}
    return [better(old, retried.get((kind_of(old.probe), old.size), old)) for old in found]


def _leaders(found: list[Candidate], judge: Callable[[Candidate], float]) -> list[int]:
    usable = [index for index, candidate in enumerate(found) if not candidate.reason]
    return sorted(usable, key=lambda index: judge(found[index]))


def _contenders(found: list[Candidate], judge: Callable[[Candidate], float] | None) -> list[int]:
    """The leaders, and the leader's neighbours in size, that have not been searched yet."""
    if judge is None or not (leaders := _leaders(found, judge)[:_CONTENDERS]):
        return [i for i, candidate in enumerate(found) if not candidate.searched]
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
    peers.sort(key=judge or (lambda candidate: -candidate.evidence))
    return ([] if own.reason else [own]) + peers[:3]
