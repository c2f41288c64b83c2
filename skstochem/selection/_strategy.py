"""Which candidates get how much effort."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from skstochem.inputs._settings import Spec
from skstochem.rows._source import RowSource
from skstochem.rows._threads import own_threads
from skstochem.selection._candidate import Candidate, better, fit_alone
from skstochem.selection._jobs import Runner
from skstochem.selection._table import Table

_CONTENDERS = 2
_RETRIED_MODELS = 6
_CONVERGED_LEADERS = 6


def shares_work(spec: Spec) -> bool:
    """Whether the search is left to us, so that candidates can seed each other."""
    settings = spec.settings
    chosen = settings.n_init, settings.split_merge, settings.min_component_size
    return (
        all(value is None for value in (*chosen, settings.initial_labels, spec.n_classes))
        and (settings.method, settings.on_small_component) == ("auto", "redraw")
        and settings.plan.name != "cem"
        and settings.polish
        and not spec.kind.coupled
    )


def fit_candidates(
    specs: Sequence[Spec],
    sizes: Sequence[int],
    rows: RowSource,
    seed: int,
    judge: Callable[[Candidate], float] | None,
    run: Runner,
) -> list[Candidate]:
    """Every size under every spec. The best by ``judge``, or all, get the full search."""
    if not shares_work(specs[0]):
        return run(partial(fit_alone, p, size, rows, seed) for p in specs for size in sizes)
    if sizes[0] > rows.n_present:
        raise ValueError(f"Too few rows: n_samples={rows.n_present} for n_components={sizes[0]}.")
    table = Table.of(rows, [size for size in sizes if size <= rows.n_present], seed)
    with own_threads():
        seeds = table.seeds(specs)
    found = [c for part in run(partial(table.ladder, p, seeds) for p in specs) for c in part]
    if judge is not None and len(specs) > 1:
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
    found += [Candidate(p, size, reason=reason) for p in specs for size in too_large]
    kinds = [spec.model for spec in specs]
    return sorted(found, key=lambda candidate: kinds.index(candidate.model))


def _cross_seeded(
    table: Table, found: list[Candidate], judge: Callable[[Candidate], float], run: Runner
) -> list[Candidate]:
    """Near the best size, rerun the leading models from the best partitions that any has found."""
    ranked = sorted((candidate for candidate in found if not candidate.reason), key=judge)
    if not ranked:
        return found
    donors = {size: [c for c in ranked if c.size == size] for size in table.sizes}
    near = [size for size in donors if donors[size] and 0 <= size - ranked[0].size <= 1]
    seeds = np.array([table.partitions((donors[size] * 2)[:2]) for size in near])
    specs = list({c.model: c.spec for c in ranked}.values())[:_RETRIED_MODELS]
    parts = run(partial(replace(table, sizes=near).ladder, spec, seeds) for spec in specs)
    retried = {(c.model, c.size): c for part in parts for c in part}
    return [better(old, retried.get((old.model, old.size), old)) for old in found]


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
        if candidate.model == best.model and abs(candidate.size - best.size) == 1
    ]
    return [i for i in dict.fromkeys(leaders + near) if not found[i].searched]


def _rivals(
    found: list[Candidate], own: Candidate, judge: Callable[[Candidate], float] | None
) -> list[Candidate]:
    """The best fits of the same size, whose partitions are worth starting from."""
    peers = [c for c in found if c.size == own.size and not c.reason and c is not own]
    peers.sort(key=judge or (lambda candidate: -candidate.figures.evidence))
    return ([] if own.reason else [own]) + peers[:3]
