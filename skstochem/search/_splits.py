"""The best two-way split of each of several groups of rows."""

import numpy as np

from skstochem._typing import Array, Params
from skstochem.models._memberships import normalise
from skstochem.models._mixture import take
from skstochem.search._points import whiten
from skstochem.search._space import Space

# (iterations, proposals kept afterwards)
_STAGES = ((2, 3), (4, 1))
_HELD_VALUES = 2**21


def best_splits(
    space: Space, shares: Array, surprise: Array, parents: Params, rng: np.random.Generator
) -> Params:
    """Two halves for each group, of shape (n_groups, 2).

    ``shares`` holds each group's weighted memberships, and ``surprise`` how badly each row is
    fitted. The halves' weights sum to one.
    """
    index, weights = _own_rows(space, shares, surprise, rng)
    kernel = space.model.kernel
    size = index.size * kernel.cost.prepared + 100 * len(index) * kernel.n_statistics
    batches = np.array_split(np.arange(len(index)), min(len(index), 1 + int(size // _HELD_VALUES)))
    halves = [_split(space, index[own], weights[own], take(parents, own), rng) for own in batches]
    return {name: np.concatenate([each[name] for each in halves]) for name in parents}


def _split(
    space: Space, index: Array, weights: Array, parents: Params, rng: np.random.Generator
) -> Params:
    sides = _proposals(space.points.standard[index], space.points.raw[index], weights, rng)
    local = _LocalFits(space, index, weights)
    memberships = np.stack([sides, ~sides], axis=2).astype(local.weights.dtype) + 1e-12
    shape = memberships.shape[:-1]
    params = {
        name: np.broadcast_to(value[:, None, None], shape + value.shape[1:])
        for name, value in parents.items()
    }
    params = local.step(params, memberships)[0]
    groups = np.arange(len(index))[:, None]
    for iterations, kept in _STAGES:
        for _ in range(iterations):
            before = params
            params, statistics, scores = local.step(params)
        scores = scores - space.penalty(statistics[..., 0], before)
        params = take(params, (groups, np.argsort(-scores, kind="stable")[:, :kept]))
    return take(params, (slice(None), 0))


class _LocalFits:
    """Stacked two-component fits, each group on its own rows."""

    def __init__(self, space: Space, index: Array, weights: Array) -> None:
        kernel = space.model.kernel
        self.model, self.budget = space.untied.model, space.budget
        self.weights: Array = weights.astype(kernel.dtype)
        self.prepared = [kernel.prepare(space.rows.X[own]) for own in index]

    def step(self, params: Params, memberships: Array | None = None) -> tuple[Params, Array, Array]:
        """One EM step, or one M step for given memberships."""
        kernel = self.model.kernel
        coefficients = kernel.coefficients(params)
        n_groups, n_proposals = coefficients.shape[:2]
        # Small products, and the proposals that came before them, take about twice their share.
        self.budget.spend(self.model.operations(4 * n_groups * n_proposals, self.weights.shape[1]))
        flat = coefficients.reshape(n_groups, 2 * n_proposals, -1)
        log_joints, contexts = zip(*map(kernel.evaluate, self.prepared, flat), strict=True)
        scores = np.zeros((n_groups, n_proposals))
        if memberships is None:
            memberships = np.stack(log_joints).reshape(n_groups, n_proposals, 2, -1)
            scores = (normalise(memberships) @ self.weights[..., None])[..., 0]
        memberships *= self.weights[:, None, None]
        by_group = memberships.reshape(n_groups, 2 * n_proposals, -1)
        statistics = np.array(list(map(kernel.statistics, contexts, by_group)), dtype=float)
        statistics = statistics.reshape(n_groups, n_proposals, 2, -1)
        return self.model.maximize(statistics, params), statistics, scores


def _own_rows(
    space: Space, shares: Array, surprise: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """A sample of each group's rows that favours badly fitted ones, with unbiased weights."""
    n_rows = shares.shape[1]
    sizes = np.sort(np.count_nonzero(shares > 0.05 * space.weights, axis=1))
    enough = min(max(200 + 25 * space.points.standard.shape[1], sizes[-1] / 4), 1500)
    size = int(min(n_rows, enough, 20 + 1.3 * sizes[-1 - len(sizes) // 8]))
    if size == n_rows:
        return np.broadcast_to(np.arange(n_rows), shares.shape), shares + 1e-20
    # Priority sampling: Duffield, Lund and Thorup (2007).
    luck = (surprise / (1 - rng.random(n_rows))).astype(shares.dtype)
    order = np.empty((len(shares), size + 1), np.intp)
    for own, chosen in zip(shares, order, strict=True):
        priorities = own * luck
        chosen[:] = np.argpartition(priorities, -size - 1)[-size - 1 :]
    index, last = np.sort(order[:, 1:], axis=1), order[:, :1]
    cutoff = np.take_along_axis(shares, last, axis=1) * luck[last]
    own = np.take_along_axis(shares, index, axis=1)
    return index, np.maximum(own, cutoff / surprise[index]) + 1e-20


def _proposals(points: Array, raw: Array, weights: Array, rng: np.random.Generator) -> Array:
    """Ways to cut each group in two, as booleans of shape (n_groups, n_proposals, n_rows)."""
    n_groups, n_rows, n_axes = points.shape
    shares = weights / weights.sum(axis=1, keepdims=True, dtype=float)
    points, raw = points - shares[:, None] @ points, raw - shares[:, None] @ raw
    Y = whiten(points, shares)
    radii = np.einsum("gnq,gnq->gn", Y, Y)
    tilted = Y * (shares * radii)[..., None]

    flattest = np.linalg.eigh(tilted.swapaxes(1, 2) @ Y)[1][..., :2].swapaxes(1, 2)
    skew = tilted.sum(axis=1, keepdims=True)
    principal = np.broadcast_to(np.eye(n_axes)[-1], skew.shape)
    random = rng.normal(size=(n_groups, 1, n_axes))
    heights = np.concatenate([principal, flattest, random, skew], axis=1) @ Y.swapaxes(1, 2)
    # A small group off to one side shows as a long tail in the direction of skew.
    tail = heights[:, -1:] > 2.3 * np.linalg.norm(skew, axis=-1, keepdims=True)

    # Balls round random rows, the outermost row and the mean find small and nested groups.
    picks = (rng.exponential(size=(n_groups, 3, n_rows)) / shares[:, None]).argmin(axis=-1)
    belongs = shares > 0.1 * np.einsum("gn,gn->g", shares, shares)[:, None] / 20
    picks = np.column_stack([picks, (radii * belongs).argmax(axis=1)])
    centres = np.concatenate([np.take_along_axis(Y, picks[..., None], 1), 0 * skew], axis=1)
    distances = radii[:, None] - 2 * centres @ Y.swapaxes(1, 2)
    order = np.argsort(distances, axis=-1)
    covered = np.take_along_axis(shares[:, None], order, axis=-1).cumsum(axis=-1)
    sizes = (covered < np.array([0.3, 0.15, 0.08, 0.02, 0.5])[:, None]).sum(axis=-1, keepdims=True)
    edge = np.take_along_axis(order, sizes.clip(min(n_axes + 2, n_rows - 1), n_rows - 1), axis=-1)
    balls = distances <= np.take_along_axis(distances, edge, axis=-1)

    # Among many noisy columns, whitening hides the one that is wide or has two humps.
    squares = points * points
    kurtosis = (shares[:, None] @ (squares * squares) + 1e-100) / (
        (shares[:, None] @ squares) ** 2 + 1e-200
    )
    humped = np.take_along_axis(points, kurtosis.argmin(axis=-1)[..., None], axis=-1)
    widest = raw @ np.linalg.eigh((raw * shares[..., None]).swapaxes(1, 2) @ raw)[1][..., -1:]
    heights = np.concatenate([heights, humped.swapaxes(1, 2), widest.swapaxes(1, 2)], axis=1)
    return np.concatenate([heights > 0, tail, balls], axis=1)
