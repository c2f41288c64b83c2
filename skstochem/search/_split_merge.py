"""Escape from a local optimum by merging two components and splitting another."""

import numpy as np

from skstochem.search._moves import Edit, Neighbourhood, apply
from skstochem.search._race import Candidate, race, stack, tempered
from skstochem.search._score import full_price
from skstochem.search._space import Space

_MOVES_A_ROUND = 4
_STAGES = ((3, 3), (7, 1))
# Where the search tempers, a move gets these iterations of the schedule and then needs little EM.
_COOLING = range(12, 21, 2)
_COOLED_STAGES = ((3, 1),)
# A smaller gain in log-likelihood is the same optimum, a little further converged.
_LEAST_GAIN = 0.3

Move = tuple[Edit, ...]


def split_and_merge(space: Space, best: Candidate, rng: np.random.Generator) -> list[Candidate]:
    """The best mixture reached from ``best``, then every other one met on the way."""
    n_components = len(best.params["weights"])
    margin = _LEAST_GAIN * space.rows.row_weight
    others: list[Candidate] = []
    tried: set[tuple] = set()
    second_look = False
    for _ in range(10 + 2 * n_components):
        around = Neighbourhood(space, best.params)
        merges = around.merges()
        moves = _promising(around, merges, tried, rng)
        entrants = [apply(best.params, list(move)) for move in moves]
        rivals = [best._replace(origin=0)]
        if moves:
            cooled = tempered(space, stack(entrants), _COOLING)
            field = {
                name: np.concatenate([v[None], cooled[name]]) for name, v in best.params.items()
            }
            rivals = race(space, field, _COOLED_STAGES if space.tempering else _STAGES)
        incumbent = next(each for each in rivals if each.origin == 0)
        winner = rivals[0]
        if winner.score > incumbent.score + margin:
            best, second_look, done = winner, False, False
            tried.clear()
        else:
            # A missed group leaves a spare component elsewhere. Without one, do not look twice.
            done = second_look or -merges[0].gain > full_price(space.model)
            best, second_look = incumbent, True
            tried.update(_name(move) for move in moves)
        others += [each for each in rivals if each is not best]
        if done or space.budget.left < 0:
            break
    return [best, *others]


def _promising(
    around: Neighbourhood, merges: list[Edit], tried: set, rng: np.random.Generator
) -> list[Move]:
    """The few moves worth running on the data, after one that makes all gainful moves at once."""
    splits = around.splits(merges[: max(3, len(around.params["weights"]) // 3)], rng)
    unit = around.space.rows.row_weight
    singles = [split for split in splits if len(split.removed) == 1][:8] + around.births()
    moves: list[Move] = [(s,) for s in splits if len(s.removed) == 2 and s.gain > unit]
    moves += [
        (merge, split)
        for merge in merges
        for split in singles
        # Further EM recovers part of a merge's loss, but not several times the split's gain.
        if not set(split.removed) & set(merge.removed) and -merge.gain < 3 * split.gain + 20 * unit
    ]
    moves.sort(key=lambda move: -_gain(move))
    chosen = _varied([move for move in moves if _name(move) not in tried])
    together = _disjoint([move for move in moves if _gain(move) > 5 * unit])
    if len(together) > 1:
        return [tuple(edit for move in together for edit in move), *chosen[:2]]
    return chosen


def _gain(move: Move) -> float:
    return sum(edit.gain for edit in move)


def _name(move: Move) -> tuple:
    return tuple(edit.removed for edit in move)


def _varied(moves: list[Move]) -> list[Move]:
    """The first few moves, with no edit in more than two of them."""
    chosen: list[Move] = []
    for move in moves:
        used = [removed for each in chosen for removed in _name(each)]
        if all(used.count(removed) < 2 for removed in _name(move)):
            chosen.append(move)
        if len(chosen) == _MOVES_A_ROUND:
            break
    return chosen


def _disjoint(moves: list[Move]) -> list[Move]:
    chosen: list[Move] = []
    touched: set[int] = set()
    for move in moves:
        components = {k for edit in move for k in edit.removed or (-1,)}
        if not components & touched:
            chosen.append(move)
            touched |= components
    return chosen
