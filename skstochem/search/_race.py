"""Short runs of EM on a stack of candidates, dropping the laggards as they go."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skstochem._typing import Array, Params
from skstochem.models._mixture import take
from skstochem.search._space import Space


class Candidate(NamedTuple):
    """Parameters, the log-likelihood one step before them, and their flawed components."""

    params: Params
    score: float
    flawed: Array
    origin: int = 0

    @property
    def healthy(self) -> bool:
        return not self.flawed.any()

    @property
    def rank(self) -> tuple[int, float]:
        """Higher is better. The highest likelihood is often a spike, so health comes first."""
        return -int(self.flawed.max()), self.score


def stack(members: Sequence[Params]) -> Params:
    """Parameter sets along a new first axis."""
    return {name: np.stack([member[name] for member in members]) for name in members[0]}


def race(space: Space, params: Params, stages: Sequence[tuple[int, int]]) -> list[Candidate]:
    """Run each stage's ``(iterations, survivors)``; return all entrants, best first."""
    model = space.model
    origins = np.arange(len(params["weights"]))
    settled = 0.02 * model.rows.row_weight
    dropped: list[Candidate] = []
    for iterations, survivors in stages:
        previous = -np.inf
        for _ in range(iterations):
            statistics, scores = model.expect(params)
            before, params = params, model.maximize(statistics, params)
            if (np.abs(scores - previous) < settled).all():
                break
            previous = scores
        flawed = space.flawed(statistics, before)
        order = np.lexsort((-scores, flawed.max(axis=-1)))
        ranked = [Candidate(take(params, i), scores[i], flawed[i], origins[i]) for i in order]
        dropped = ranked[survivors:] + dropped
        params, origins = take(params, order[:survivors]), origins[order[:survivors]]
    return sorted(ranked[:survivors] + dropped, key=lambda each: each.rank, reverse=True)
