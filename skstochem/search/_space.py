"""A bounded sample of the rows, with the operations that the search needs on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import randomized_svd

from skstochem._arguments import draw_seed
from skstochem._typing import Array, Params
from skstochem.models._blocks import Block
from skstochem.models._mixture import MixtureModel
from skstochem.models._rows import Rows

_MOST_COORDINATES = 30


def _sample_size(n_components: int, n_columns: int) -> int:
    """Rows enough to hold a recognisable group of 0.3%, within a bounded memory."""
    wanted = min(1500 * (n_columns + 5), 30_000, max(4000, 2**20 // n_columns))
    return max(wanted, 200 * n_components)


def take_sample(rows: Any, n_components: int, rng: np.random.Generator) -> tuple[Rows, bool]:
    """The rows to search on, and whether they are all of them with repeats merged."""
    size = _sample_size(n_components, rows.n_columns)
    # Its own stream, so that the rest of a fit does not depend on how the rows are stored.
    return rows.sample(size, np.random.default_rng(draw_seed(rng))), rows.n_present <= size


@dataclass(frozen=True)
class Space:
    """A model on the sample. Only here do arrays of components by rows exist."""

    model: MixtureModel

    @cached_property
    def weights(self) -> Array:
        return self.model.rows.dense_weights

    @cached_property
    def points(self) -> Array:
        """The rows as standardised points of few dimensions."""
        points = self.model.kernel.coordinates(self.model.rows.X)
        if sparse.issparse(points):
            points = _leading_scores(points)
        shares = self.weights / self.weights.sum()
        points = points - shares @ points
        spread = np.sqrt(shares @ points**2)
        points /= np.where(spread > 1e-12 * spread.max(), spread, np.inf)
        return points if points.shape[1] <= _MOST_COORDINATES else _leading_scores(points)

    @cached_property
    def whitened(self) -> Array:
        """``points`` with unit covariance."""
        return whiten(self.points, self.weights / self.weights.sum())

    def log_joint(self, params: Params) -> Array:
        """Log of weight times density, of shape (*stack, n_components, n_rows)."""
        sweep = self.model.sweep(params)
        result = np.empty((*params["weights"].shape, len(self.weights)), self.model.kernel.dtype)

        def fill(block: Block) -> None:
            result[..., block.start : block.start + block.rows.n_rows] = sweep.log_joint(block)[0]

        self.model.blocks.each(fill, sweep.n_densities)
        return result

    def statistics(self, shares: Array, near: Params) -> Array:
        """The statistics of weighted memberships, taken at the parameters ``near``."""
        sweep = self.model.sweep(near)
        shares = shares.astype(self.model.kernel.dtype, copy=False)

        def collect(block: Block) -> tuple[Array]:
            own = shares[..., block.start : block.start + block.rows.n_rows]
            return (sweep.statistics(sweep.context(block), own),)

        return self.model.blocks.total(collect, sweep.n_densities)[0]

    def flawed(self, statistics: Array, params: Params) -> Array:
        """For each component: 2 if it is too small, 1 if it has collapsed, and otherwise 0."""
        small = statistics[..., 0] < self.model.significant_size
        return np.where(small, 2, self.model.kernel.collapsed(statistics, params, self.model.held))


def whiten(points: Array, shares: Array) -> Array:
    """Centred points, or a stack of them, at unit scale on their axes, shortest first."""
    covariance = (points * shares[..., None]).swapaxes(-1, -2) @ points
    variances, axes = np.linalg.eigh(covariance)
    kept = variances > 1e-10 * variances[..., -1:] + 1e-300
    return points @ (axes * (kept / np.sqrt(np.where(kept, variances, 1.0)))[..., None, :])


def _leading_scores(points: Array) -> Array:
    rank = min(_MOST_COORDINATES, *points.shape)
    left, values, _ = randomized_svd(points, rank, n_iter=2, random_state=0)
    return left * values
