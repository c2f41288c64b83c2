"""The search for promising starts: short runs, then split and merge."""

from dataclasses import replace

import numpy as np

from skstochem._typing import Array, Params
from skstochem.kernels._capabilities import Coupled, offered
from skstochem.models._mixture import MixtureModel
from skstochem.search._problem import Problem, Scene
from skstochem.search._race import Candidate, race, ranked, stack, tempered
from skstochem.search._shake import shake
from skstochem.search._space import Space
from skstochem.search._split_merge import split_and_merge
from skstochem.search._starts import draw_starts

# Stacked starts are nearly free until they amount to this many densities times rows.
_FREE_WORK = 40_000
_TEMPERED_ITERATIONS = 20
_MOST_RIVALS = 6
# Among more rows than this, optima are few and far apart, and shaking finds no other.
_FEW_ROWS = 500


def explore(space: Space, problem: Problem, start: Params, seed: int) -> list[Candidate]:
    """The best distinct candidates, in order; from ``start`` alone unless that is empty."""
    rng, k = np.random.default_rng(seed), problem.n_components
    n_starts = problem.n_starts or int(np.clip(_FREE_WORK // (k * len(space.weights)), 5, 11))
    if problem.n_starts is None and not space.plausible:
        # The highest optimum is often a narrow one, which few starts lead to.
        n_starts *= 4
    stages = [(5, max(2, n_starts // 2)), (8, 1)] if problem.split_merge else [(15, 4), (30, 1)]
    hints, moves = problem.hints, problem.split_merge
    coupled = offered(problem.sample.kernel, Coupled)
    if coupled and not start:
        hints, n_starts = (
            [*hints, *_uncoupled(space, coupled, problem, seed)],
            max(2, n_starts // 2),
        )
        stages = [(8, 4), (16, 1)]
    if space.dear and not start:
        hints = [*hints, *_on_leading_axes(space, problem, seed)]
        n_starts, stages, moves = 1, [(2, 1), (2, 1)], False
    indices = range(problem.index, problem.index + n_starts)
    starts = stack([start]) if start else draw_starts(space, problem.method, k, indices, rng, hints)
    best, *others = race(space, starts, stages)
    if space.tempering:
        cooled = tempered(space, best.params, range(1, _TEMPERED_ITERATIONS + 1))
        best, other = race(space, stack([best.params, cooled]), [(4, 1)])
        others.append(other)
    if moves and not coupled:
        best, *met = split_and_merge(space, best, rng)
        others += met
    # With nothing implausible to find, a few rows are cheap to search further.
    further = (coupled or not space.model.unbounded) and len(space.weights) <= _FEW_ROWS
    if moves and (further or not space.plausible):
        best, *met = shake(space, best, rng)
        others += met
    return distinct(space, [best, *ranked(others)[:_MOST_RIVALS]])


def _on_leading_axes(space: Space, problem: Problem, seed: int) -> list[Array]:
    return _groupings(space.reduced(problem.n_components), space, problem, seed)


def _uncoupled(space: Space, coupled: Coupled, problem: Problem, seed: int) -> list[Array]:
    kernel, X = coupled.uncoupled(space.rows.X)
    return _groupings(MixtureModel(kernel, replace(space.rows, X=X)), space, problem, seed)


def _groupings(model: MixtureModel, space: Space, problem: Problem, seed: int) -> list[Array]:
    """The best that a search finds under a simpler model of the same rows."""
    small = replace(problem, scene=Scene(model, model))

    def search(reduced: Space) -> list[Array]:
        return [reduced.labels(each.params) for each in explore(reduced, small, {}, seed)[:2]]

    return small.searching(search, space.plausible, shown=True)


def distinct(space: Space, candidates: list[Candidate]) -> list[Candidate]:
    """Those that group the rows otherwise than every earlier one."""
    kept: list[tuple[Candidate, Array]] = []
    for candidate in candidates:
        labels = space.labels(candidate.params)
        if all(space.regrouped(labels, other) for _, other in kept):
            kept.append((candidate, labels))
    return [candidate for candidate, _ in kept]
