"""The search for promising starts: short runs, then split and merge."""

from dataclasses import replace

import numpy as np

from skstochem.models._mixture import MixtureModel
from skstochem.models._threshold import Threshold
from skstochem.search._problem import Problem
from skstochem.search._race import Candidate, race, stack
from skstochem.search._space import Space
from skstochem.search._split_merge import split_and_merge
from skstochem.search._starts import draw_starts

# Stacked starts are nearly free until they amount to this many densities times rows.
_FREE_WORK = 40_000


def search_model(model: MixtureModel, shrink: bool = True) -> MixtureModel:
    """The quick, collapse-resistant variant of a model on the sample."""
    kernel = model.kernel.for_search(model.rows.row_weight * (1 if shrink else 1e-9))
    return replace(model, kernel=kernel, threshold=Threshold(model.threshold.size))


def automatic_starts(n_components: int, n_rows: int) -> int:
    """How many starts ``n_init="auto"`` makes."""
    return int(np.clip(_FREE_WORK // (n_components * n_rows), 4, 16))


def explore(
    model: MixtureModel, problem: Problem, n_starts: int, rng: np.random.Generator
) -> tuple[list[Candidate], int]:
    """Candidates, best first, and the number of starts that collapsed."""
    space, split_merge = Space(model), problem.split_merge
    if problem.given:
        starts = stack([problem.given])
    else:
        starts = draw_starts(
            space, problem.method, problem.n_components, n_starts, rng, problem.hints
        )
    stages = [(6, max(2, n_starts // 2)), (10, 1)] if split_merge else [(15, 4), (30, 1)]
    found = race(space, starts, stages)
    n_failed = sum(not candidate.healthy for candidate in found)
    if not split_merge:
        return found, n_failed
    best, *others = split_and_merge(space, found[0], rng)
    others = sorted(others + found[1:], key=lambda candidate: candidate.rank, reverse=True)
    return [best, *others], n_failed
