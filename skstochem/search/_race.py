"""Short runs of EM on a stack of candidates, dropping the laggards as they go."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from skstochem._typing import Params
from skstochem.models._mixture import take
from skstochem.search._space import Space


class Candidate(NamedTuple):
    """Parameters, and their score and log-likelihood one step before."""

    params: Params
    score: float
    log_likelihood: float
    origin: int = 0


def stack(members: Sequence[Params]) -> Params:
    """Parameter sets along a new first axis."""
    return {name: np.stack([member[name] for member in members]) for name in members[0]}


def ranked(candidates: list[Candidate]) -> list[Candidate]:
    """Best first."""
    return sorted(candidates, key=lambda candidate: -candidate.score)


def tempered(space: Space, params: Params, iterations: range) -> Params:
    """Tempered steps at those iterations of the schedule, for a space that calls for them.

    In many columns each row holds its own component in place, until flattening frees it.
    """
    if space.tempering is None:
        return params
    for iteration in iterations:
        step = space.tempering.step(space.model, params, None, iteration, np.random.default_rng(0))
        space.budget.spend(space.model.operations(params["weights"].size))
        params = step.params
    return params


def race(space: Space, params: Params, stages: Sequence[tuple[int, int]]) -> list[Candidate]:
    """Run each stage's ``(iterations, survivors)``; return all entrants, best first."""
    model = space.model
    origins = np.arange(len(params["weights"]))
    settled = 0.02 * model.rows.row_weight
    dropped: list[Candidate] = []
    left = sum(iterations for iterations, _ in stages)
    for iterations, survivors in stages:
        previous = gains = np.full(len(origins), np.inf)
        for _ in range(iterations):
            statistics, values = model.expect(params)
            before, params = params, model.maximize(statistics, params)
            space.budget.spend(len(origins) * model.operations(params["weights"].shape[1]))
            previous, gains = values, np.abs(values - previous)
            if gains.max() < settled:
                break
        scores, left = values - space.penalty(statistics[..., 0], before), left - iterations
        order = np.argsort(-scores, kind="stable")
        field = [Candidate(take(params, i), scores[i], values[i], origins[i]) for i in order]
        # A run that would trail even if it kept up its pace to the end stops here.
        hopeful = (scores + (1 + left) * gains >= scores.max())[order]
        hopeful[survivors:] = False
        dropped = [*compress(field, ~hopeful), *dropped]
        params, origins = take(params, order[hopeful]), origins[order[hopeful]]
    return ranked([*compress(field, hopeful), *dropped])
