"""Quick fits for many numbers of components at once, each start grown from the one below."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skstochem._typing import Array, Params
from skstochem.models._memberships import indicators, most_probable
from skstochem.models._mixture import MixtureModel, take
from skstochem.models._precision import with_enough_precision
from skstochem.models._threshold import Threshold
from skstochem.search._explore import search_model
from skstochem.search._moves import Neighbourhood, apply
from skstochem.search._problem import Problem
from skstochem.search._race import race, stack
from skstochem.search._space import Space
from skstochem.search._starts import fit_memberships, lloyd_partition, partition

# Mixtures of different sizes share a stack, padded with components of this weight.
_PADDING = 1e-300
_STACKED_VALUES = 2**19
_TRIAL_ITERATIONS = 4
_MOST_ITERATIONS = 40
_FINAL_ITERATIONS = 2


class Rung(NamedTuple):
    """One mixture, in the kernel's units."""

    params: Params
    log_likelihood: float
    degenerate: bool


def seed_partitions(problem: Problem, sizes: Sequence[int], rng: np.random.Generator) -> Array:
    """Three partitions of the sample for each size: one grown by splits, two by k-means."""

    def build(model: MixtureModel) -> Array:
        space = Space(model)
        fresh = [
            [lloyd_partition(points, space.weights, size, rng) for size in sizes]
            for points in (space.points, space.whitened)
        ]
        return np.stack([list(_grown(space, sizes, rng)), *fresh], axis=1).astype(np.int32)

    return with_enough_precision(search_model(problem.sample), build)


def _grown(space: Space, sizes: Sequence[int], rng: np.random.Generator) -> Iterator[Array]:
    params = fit_memberships(space, space.weights[None])
    for size in sizes:
        while (lacking := size - len(params["weights"])) > 0:
            splits = Neighbourhood(space, params).splits([], rng)
            if not splits:
                break
            params = race(space, stack([apply(params, splits[:lacking])]), [(4, 1)])[0].params
        if len(params["weights"]) == size:
            yield most_probable(space.log_joint(params))
        else:
            yield partition(space, "random_from_data", size, 0, rng)


def fit_ladder(problem: Problem, sizes: Sequence[int], seeds: Array) -> list[Rung]:
    """For each of the ascending ``sizes``, a run from the better of its seed partitions."""
    rungs: list[Rung] = []
    for part in _stackable(sizes, seeds[0].size):
        rungs += _fit_stack(problem, np.array(sizes[part]), seeds[part])
    return rungs


def _stackable(sizes: Sequence[int], values_a_size: int) -> Iterator[slice]:
    first = 0
    for last in range(1, len(sizes)):
        if (last - first + 1) * sizes[last] * values_a_size > _STACKED_VALUES:
            yield slice(first, last)
            first = last
    yield slice(first, None)


def _fit_stack(problem: Problem, sizes: Array, seeds: Array) -> list[Rung]:
    real = np.arange(sizes.max()) < sizes[:, None]
    params = with_enough_precision(
        search_model(problem.sample), lambda model: _climb(Space(model), real, seeds)
    )
    exact = replace(problem.model, threshold=Threshold(problem.model.threshold.size))
    whole = problem.model.rows is problem.sample.rows

    def settle(model: MixtureModel) -> list[Rung]:
        current = params
        for _ in range(_FINAL_ITERATIONS if whole else 4 * _FINAL_ITERATIONS):
            statistics = model.expect(current)[0]
            following = _padded(model.maximize(statistics, current), real)
            # A collapsing member stays put, so that it cannot spoil the arithmetic of the stack.
            stuck = _any_degenerate(model, statistics, current, real)
            current = {n: np.where(stuck, current[n].T, v.T).T for n, v in following.items()}
        statistics, scores = model.expect(current)
        degenerate = _any_degenerate(model, statistics, current, real)
        return [
            Rung(take(current, (i, slice(size))), float(scores[i]), bool(degenerate[i]))
            for i, size in enumerate(sizes)
        ]

    return with_enough_precision(exact, settle)


def _any_degenerate(model: MixtureModel, statistics: Array, params: Params, real: Array) -> Array:
    return np.asarray((model.degenerate(statistics, params) & real).any(axis=1))


def _climb(space: Space, real: Array, seeds: Array) -> Params:
    model, (n_sizes, n_seeds) = space.model, seeds.shape[:2]
    every = np.repeat(real, n_seeds, axis=0)
    shares = indicators(seeds.reshape(n_sizes * n_seeds, -1), real.shape[1], model.kernel.dtype)
    params = _padded(
        fit_memberships(space, (shares + 1e-20) * space.weights.astype(shares.dtype)), every
    )
    for _ in range(_TRIAL_ITERATIONS):
        statistics, scores = model.expect(params)
        before, params = params, _padded(model.maximize(statistics, params), every)
    flawed = np.reshape((space.flawed(statistics, before) * every).max(axis=1), (n_sizes, -1))
    winners = np.lexsort((-scores.reshape(n_sizes, -1), flawed))[:, 0] + n_seeds * np.arange(
        n_sizes
    )
    params, previous = take(params, winners), scores[winners]

    result = {name: value.copy() for name, value in params.items()}
    active = np.arange(n_sizes)
    for _ in range(_MOST_ITERATIONS):
        statistics, scores = model.expect(params)
        params = _padded(model.maximize(statistics, params), real[active])
        for name, value in params.items():
            result[name][active] = value
        moving = scores - previous > 0.05 * model.rows.row_weight
        if not moving.any():
            break
        params, previous, active = take(params, moving), scores[moving], active[moving]
    return result


def _padded(params: Params, real: Array) -> Params:
    """Padding copies the first component, so that it never outbids a real one for a row."""
    if real.all():
        return params
    padded = take(params, (np.arange(len(real))[:, None], np.arange(real.shape[1]) * real))
    padded["weights"] = np.where(real, padded["weights"], _PADDING)
    return padded
