"""Rows as points of few dimensions, in the several metrics under which groups may show."""

from functools import cached_property

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import randomized_svd

from skstochem._serial import serial
from skstochem._typing import Array, Matrix
from skstochem.kernels._core import Kernel
from skstochem.kernels._resolution import sorted_columns
from skstochem.rows._rows import Rows

MOST_COORDINATES = 30
_QUANTILE_ROWS = 1000


class Points:
    """``far`` marks the rows that lie well outside the bulk; if ``robust``, they set no scale."""

    def __init__(self, coordinates: Matrix, rows: Rows, robust: bool) -> None:
        values = _leading_scores(coordinates) if sparse.issparse(coordinates) else coordinates
        running = np.cumsum(rows.dense_weights) / rows.row_weight
        count = int(np.clip(round(running[-1]), 1, _QUANTILE_ROWS))
        typical = values[np.searchsorted(running, (np.arange(count) + 0.5) * running[-1] / count)]
        self._shares = rows.dense_weights / rows.dense_weights.sum()
        self._centred, self.far = _drawn_in(values, sorted_columns(typical))
        if not robust:
            self._centred = np.array(values, dtype=float)
        self._centred -= self._centred[0].copy()
        self._centred /= np.abs(self._centred).max() or 1.0
        self._centred -= self._shares @ self._centred

    @cached_property
    def raw(self) -> Array:
        """With the columns' own relative scales."""
        return _few(self._centred)

    @cached_property
    def standard(self) -> Array:
        """With standardised columns."""
        spread = np.sqrt(self._shares @ self._centred**2)
        return _few(self._centred / np.where(spread > 0, spread, np.inf))

    @cached_property
    def whitened(self) -> Array:
        """With unit covariance."""
        return whiten(self.standard, self._shares)

    @cached_property
    def half_whitened(self) -> Array:
        """Between the last two: long axes count for more, but do not drown the short ones."""
        return whiten(self.standard, self._shares, 0.25)

    def leading_axes(self, count: int) -> Array:
        """So many standardised principal axes, and any raw ones that standardising hid."""
        if self._centred.shape[1] <= MOST_COORDINATES:
            return self.standard
        axes, raw = self.standard[:, :count], self.raw[:, : count // 2]
        rest = raw - axes @ np.linalg.lstsq(axes, raw, rcond=None)[0]
        hidden = (rest**2).sum(axis=0) > 0.5 * (raw**2).sum(axis=0)
        return np.hstack([axes, rest[:, hidden] * (axes.std() / (raw.std() or 1.0))])


def points_of(rows: Rows, kernel: Kernel, robust: bool) -> Points:
    """The rows' points, which serve every kernel that one fit or selection uses."""
    points = rows.notes.get(key := f"points, {robust=}")
    if not isinstance(points, Points):
        points = rows.notes[key] = Points(kernel.coordinates(rows.X), rows, robust)
    return points


def whiten(points: Array, shares: Array, power: float = 0.5) -> Array:
    """Centred points, or a stack of them, at unit scale on their axes, shortest first."""
    covariance = (points * shares[..., None]).swapaxes(-1, -2) @ points
    variances, axes = np.linalg.eigh(covariance)
    kept = variances > 1e-10 * variances[..., -1:] + 1e-300
    return points @ (axes * (kept / np.where(kept, variances, 1.0) ** power)[..., None, :])


def _drawn_in(values: Array, ordered: Array) -> tuple[Array, Array]:
    """A copy with outlying values brought to within a few widths of the bulk, and their rows."""
    edge = min(max(2, len(ordered) // 100), len(ordered) // 10)
    low, high = ordered[edge], ordered[-1 - edge]
    width = np.where(high > low, high - low, np.inf)
    low, high, values = low - width / 2, high + width / 2, np.array(values, dtype=float)
    rows, columns = np.nonzero((values < low) | (values > high))
    inside, width = values[rows, columns].clip(low[columns], high[columns]), width[columns]
    beyond = values[rows, columns] - inside
    values[rows, columns] = inside + beyond * (width / (width + np.abs(beyond)))
    return values, np.bincount(rows[np.abs(beyond) > width / 2], minlength=len(values)) > 0


def _few(values: Array) -> Array:
    return values if values.shape[1] <= MOST_COORDINATES else _leading_scores(values)


@serial
def _leading_scores(values: Matrix) -> Array:
    rank = min(MOST_COORDINATES, *values.shape)
    left, lengths, _ = randomized_svd(values.astype(np.float32), rank, n_iter=2, random_state=0)
    return left * lengths.astype(float)
