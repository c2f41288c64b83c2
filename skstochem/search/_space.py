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
from skstochem.models._memberships import most_probable
from skstochem.models._mixture import MixtureModel
from skstochem.models._rows import Rows
from skstochem.search._score import penalty

_MOST_COORDINATES = 30
_QUANTILE_ROWS = 2000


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
    plausible: bool = True

    @cached_property
    def weights(self) -> Array:
        return self.model.rows.dense_weights

    @cached_property
    def unitless_base(self) -> Array | float:
        return self.model.kernel.unitless_base(self.model.rows.X)

    @cached_property
    def _drawn_in(self) -> tuple[Array, Array]:
        points = self.model.kernel.coordinates(self.model.rows.X)
        points = _leading_scores(points) if sparse.issparse(points) else points
        running = np.cumsum(self.weights) / self.model.rows.row_weight
        count = int(np.clip(round(running[-1]), 1, _QUANTILE_ROWS))
        marks = (np.arange(count) + 0.5) * (running[-1] / count)
        return _drawn_in(points, points[np.searchsorted(running, marks)])

    @cached_property
    def _centred(self) -> Array:
        return self._drawn_in[0] - self.weights @ self._drawn_in[0] / self.weights.sum()

    @property
    def far(self) -> Array:
        """Which rows lie well outside the bulk in some column."""
        return self._drawn_in[1]

    @cached_property
    def raw(self) -> Array:
        """The rows as points of few dimensions, with the columns' own relative scales."""
        return _few(self._centred / (np.abs(self._centred).max() or 1.0))

    @cached_property
    def points(self) -> Array:
        """The same with standardised columns."""
        reach = np.abs(self._centred).max(axis=0)
        points = self._centred / np.where(reach > 0, reach, 1.0)
        spread = np.sqrt(self.weights @ points**2 / self.weights.sum())
        return _few(points / np.where(np.ptp(points, axis=0) > 1e-9, spread, np.inf))

    @cached_property
    def whitened(self) -> Array:
        """``points`` with unit covariance."""
        return whiten(self.points, self.weights / self.weights.sum())

    @cached_property
    def half_whitened(self) -> Array:
        """Between the two: long axes count for more, but do not drown the short ones."""
        return whiten(self.points, self.weights / self.weights.sum(), 0.25)

    def log_joint(self, params: Params) -> Array:
        """Log of weight times density, of shape (*stack, n_components, n_rows)."""
        sweep = self.model.sweep(params)
        result = np.empty((*params["weights"].shape, len(self.weights)), self.model.kernel.dtype)

        def fill(block: Block) -> None:
            result[..., block.start : block.start + block.rows.n_rows] = sweep.log_joint(block)[0]

        self.model.blocks.each(fill, sweep.n_densities)
        return result

    def labels(self, params: Params) -> Array:
        return most_probable(self.log_joint(params))

    def statistics(self, shares: Array, near: Params) -> Array:
        """The statistics of weighted memberships, taken at the parameters ``near``."""
        sweep = self.model.sweep(near)
        shares = shares.astype(self.model.kernel.dtype, copy=False)

        def collect(block: Block) -> tuple[Array]:
            own = shares[..., block.start : block.start + block.rows.n_rows]
            return (sweep.statistics(sweep.context(block), own),)

        return self.model.blocks.total(collect, sweep.n_densities)[0]

    def penalty(self, counts: Array, params: Params, real: Array | bool = True) -> Any:
        """What separates each run's score from its log-likelihood."""
        return penalty(self.model, counts, params, self.plausible, real)

    def regrouped(self, first: Array, second: Array) -> bool:
        """Whether two sets of labels differ by more than their numbering and a few rows."""
        k = int(max(first.max(), second.max())) + 1
        table = np.bincount(k * first.astype(int) + second, self.weights, k * k).reshape(k, k)
        kept = min(table.max(axis=0).sum(), table.max(axis=1).sum())
        return bool(table.sum() - kept > max(0.1 * table.sum() / k, 2 * self.model.rows.row_weight))


def whiten(points: Array, shares: Array, power: float = 0.5) -> Array:
    """Centred points, or a stack of them, at unit scale on their axes, shortest first."""
    covariance = (points * shares[..., None]).swapaxes(-1, -2) @ points
    variances, axes = np.linalg.eigh(covariance)
    kept = variances > 1e-10 * variances[..., -1:] + 1e-300
    return points @ (axes * (kept / np.where(kept, variances, 1.0) ** power)[..., None, :])


def _drawn_in(points: Array, typical: Array) -> tuple[Array, Array]:
    """Points whose far values are drawn in, so that they set no scale; and which rows had any."""
    ordered = np.sort(typical, axis=0)
    edge = min(max(2, len(ordered) // 100), len(ordered) // 10)
    low, high = ordered[edge], ordered[-1 - edge]
    width = np.where(high > low, high - low, np.ptp(points, axis=0) + 1e-300)
    inside = points.clip(low - width / 2, high + width / 2)
    beyond = points - inside
    distances = np.abs(beyond)
    return inside + beyond * (width / (width + distances)), (distances > width / 2).any(axis=1)


def _few(points: Array) -> Array:
    return points if points.shape[1] <= _MOST_COORDINATES else _leading_scores(points)


def _leading_scores(points: Array) -> Array:
    rank = min(_MOST_COORDINATES, *points.shape)
    left, values, _ = randomized_svd(points, rank, n_iter=2, random_state=0)
    return left * values
