"""The search for promising starts: short runs, then split and merge."""

import numpy as np

from skstochem._typing import Array, Params
from skstochem.engine._algorithms.tempered import Tempered
from skstochem.search._problem import Problem
from skstochem.search._race import Candidate, race, ranked, stack
from skstochem.search._space import Space
from skstochem.search._split_merge import split_and_merge
from skstochem.search._starts import draw_starts

# Stacked starts are nearly free until they amount to this many densities times rows.
_FREE_WORK = 40_000
_TEMPERED_ITERATIONS = 20
_NARROW = 30
_MOST_RIVALS = 5


def explore(space: Space, problem: Problem, start: Params, seed: int) -> list[Candidate]:
    """The best distinct candidates, in order; from ``start`` alone unless that is empty."""
    rng, k = np.random.default_rng(seed), problem.n_components
    n_starts = problem.n_starts or int(np.clip(_FREE_WORK // (k * len(space.weights)), 6, 16))
    if problem.n_starts is None and not space.plausible:
        # The highest optimum is often a narrow one, which few starts lead to.
        n_starts *= 3
    if start:
        starts = stack([start])
    else:
        indices = range(problem.index, problem.index + n_starts)
        starts = draw_starts(space, problem.method, k, indices, rng, problem.hints)
    stages = [(6, max(2, n_starts // 2)), (10, 1)] if problem.split_merge else [(15, 4), (30, 1)]
    found = race(space, starts, stages)
    best, *others = found
    best = _tempered(space, problem, best, rng)
    if problem.split_merge:
        before = best
        best, *met = split_and_merge(space, best, rng)
        others += met
        if best.score > before.score + 1:
            best = _tempered(space, problem, best, rng)
    return distinct(space, [best, *ranked(others)[: 2 * _MOST_RIVALS]])[:_MOST_RIVALS]


def _tempered(
    space: Space, problem: Problem, best: Candidate, rng: np.random.Generator
) -> Candidate:
    """In many columns each row holds its own component in place, until tempering frees it."""
    if space.model.rows.n_columns <= _NARROW or space.model.kernel.pooled_size:
        return best
    params, algorithm = best.params, Tempered(problem.schedule)
    for iteration in range(1, _TEMPERED_ITERATIONS + 1):
        params = algorithm.step(space.model, params, None, iteration, rng).params
    return race(space, stack([best.params, params]), [(4, 1)])[0]


def distinct(space: Space, candidates: list[Candidate]) -> list[Candidate]:
    """Those that group the rows otherwise than every earlier one."""
    kept: list[tuple[Candidate, Array]] = []
    for candidate in candidates:
        labels = space.labels(candidate.params)
        if all(space.regrouped(labels, other) for _, other in kept):
            kept.append((candidate, labels))
    return [candidate for candidate, _ in kept]
