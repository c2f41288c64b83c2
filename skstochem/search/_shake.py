"""Escape from an optimum that differs from a higher one in a minority of its rows."""

import numpy as np

from skstochem._typing import Params
from skstochem.models._memberships import indicators, most_probable
from skstochem.search._race import Candidate, race, stack
from skstochem.search._space import Space

# The shares of rows that change component: drawn at random, and the worst fitted.
_AT_RANDOM = (0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6)
_WORST = (0.05, 0.1, 0.2)
# The shares of the worst fitted that are left out instead, in case they hide each other.
_TRIMMED = (0.25, 0.5, 0.7)
_STAGES = ((10, 6), (80, 1))
_PATIENCE = 3
_LEAST_GAIN = 0.05


def shake(space: Space, best: Candidate, rng: np.random.Generator) -> list[Candidate]:
    """The best mixture reached by relabelling some rows again and again, then the others met."""
    others: list[Candidate] = []
    idle = 0
    while idle < _PATIENCE and space.budget.left > 0:
        rivals = race(space, _relabelled(space, best.params, rng), _STAGES)
        winner = rivals[0]
        # A smaller gain only moves along a ridge, perhaps to its degenerate end.
        if winner.score > best.score + _LEAST_GAIN * space.rows.row_weight:
            best, winner, idle = winner, best, -1
        others, idle = [*others, *rivals[1:], winner], idle + 1
    return [best, *(each for each in others if each.score < best.score)]


def _relabelled(space: Space, params: Params, rng: np.random.Generator) -> Params:
    log_joint = space.log_joint(params)
    (k, n), labels = log_joint.shape, most_probable(log_joint).astype(np.intp)
    ranks = np.argsort(np.argsort(log_joint.max(axis=0) + space.unitless_base)) / n
    moved = np.vstack(
        [rng.random((len(_AT_RANDOM), n)) < np.c_[[*_AT_RANDOM]], ranks < np.c_[[*_WORST]]]
    )
    # Some runs scatter their rows, and the others send them all to one component.
    scattered = rng.integers(k, size=moved.shape)
    targets = np.where(rng.random((len(moved), 1)) < 0.5, scattered, scattered[:, :1])
    trimmed = np.where(
        ranks < np.c_[[*_TRIMMED]] + rng.normal(0, 0.1, (len(_TRIMMED), n)), -1, labels
    )
    shares = indicators(np.vstack([np.where(moved, targets, labels), trimmed]), k)
    shares, stacked = (shares + 1e-6) * space.weights, stack([params] * len(shares))
    for _ in range(1 if space.model.kernel.exact else 2):
        stacked = space.model.maximize(space.statistics(shares, stacked), stacked)
    return stacked
