"""Quick fits for many numbers of components at once, each start grown from the one below."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from skstochem._typing import Array, Params
from skstochem.kernels._plausibility import Pull
from skstochem.kernels._restraint import Restraint
from skstochem.models._memberships import indicators, most_probable
from skstochem.models._mixture import MixtureModel, take
from skstochem.models._precision import with_enough_precision
from skstochem.search._moves import Neighbourhood, apply
from skstochem.search._problem import Figures, Problem, Scene
from skstochem.search._race import race, stack
from skstochem.search._space import Space
from skstochem.search._starts import fit_memberships, partition

# Mixtures of different sizes share a stack, padded with components of this weight.
_PADDING = 1e-300
_STACKED_VALUES = 2**19
_TRIAL_ITERATIONS = 4
_MOST_ITERATIONS = 40
_FINAL_ITERATIONS = 2
_VIEWS = ("standard", "half_whitened")

# One mixture, in the kernel's units, and the mean entropy of its memberships.
Rung = tuple[Params, Figures, float]


def seed_partitions(problem: Problem, sizes: Sequence[int], rng: np.random.Generator) -> Array:
    """Three partitions of the sample for each size: one grown by splits, two by k-means."""

    def build(space: Space) -> Array:
        if space.dear:
            model = space.reduced(max(sizes))
            return seed_partitions(replace(problem, scene=Scene(model, model)), sizes, rng)
        fresh = [[partition(space, "lloyd", view, size, rng) for size in sizes] for view in _VIEWS]
        return np.stack([list(_grown(space, sizes, rng)), *fresh], axis=1).astype(np.int32)

    return problem.searching(build)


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
            yield partition(space, "random_from_data", "standard", size, rng)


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
    params = problem.searching(lambda space: _trial(space, real, seeds))
    params = problem.searching(lambda space: _climb(space.model, real, params), plausible=False)
    model = problem.model
    pull = Pull(model.rows.row_weight, 0.0, model.kernel.sizes.significant + 1.5)
    exact = replace(
        model,
        kernel=model.kernel.restrained(Restraint.of_ties(pull)),
        threshold=model.threshold.lenient(),
        floor=problem.floor,
    )

    def settle(model: MixtureModel) -> list[Rung]:
        current = params
        for _ in range(_FINAL_ITERATIONS * (1 if problem.scale == 1 else 4)):
            current = _padded(model.maximize(model.expect(current)[0], current), real)
        sweep = model.sweep(current)
        entropies = model.blocks.total(sweep.entropy, sweep.n_densities)[0] / model.n_observations
        figures = problem.judge(model, current, real)[1].tolist()
        return [
            (take(current, (i, slice(sizes[i]))), Figures(*row), entropies[i])
            for i, row in enumerate(figures)
        ]

    return with_enough_precision(exact, settle)


def _trial(space: Space, real: Array, seeds: Array) -> Params:
    """The best of each size's seeds after a few steps."""
    model, (n_sizes, n_seeds) = space.model, seeds.shape[:2]
    every = np.repeat(real, n_seeds, axis=0)
    shares = indicators(seeds.reshape(n_sizes * n_seeds, -1), real.shape[1], model.kernel.dtype)
    params = _padded(
        fit_memberships(space, (shares + 1e-20) * space.weights.astype(shares.dtype)), every
    )
    for _ in range(_TRIAL_ITERATIONS):
        statistics, scores = model.expect(params)
        before, params = params, _padded(model.maximize(statistics, params), every)
    scores = scores - space.penalty(statistics[..., 0], before, every)
    return take(params, scores.reshape(n_sizes, -1).argmax(axis=1) + n_seeds * np.arange(n_sizes))


def _climb(model: MixtureModel, real: Array, params: Params) -> Params:
    result = {name: value.copy() for name, value in params.items()}
    active, previous = np.arange(len(real)), np.full(len(real), -np.inf)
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
