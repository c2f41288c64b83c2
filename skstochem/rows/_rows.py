"""Rows with their weights and known labels, and bounded samples of them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from skstochem._chunks import chunks
from skstochem._typing import Array, Matrix

_MERGED_VALUES = 2**19


@dataclass(frozen=True)
class Rows:
    """A ``RowSource`` in memory, of any numeric type; never copied whole."""

    X: Matrix
    weights: Array | None = None
    labels: Array | None = None
    has_missing: bool = False

    @property
    def n_rows(self) -> int:
        return self.X.shape[0]

    @property
    def n_columns(self) -> int:
        return self.X.shape[1]

    @property
    def dtype(self) -> np.dtype:
        return self.X.dtype

    @property
    def entries(self) -> float | None:
        return self.X.nnz / self.n_rows if sparse.issparse(self.X) else None

    @cached_property
    def total_weight(self) -> float:
        return float(self.n_rows if self.weights is None else self.weights.sum(dtype=float))

    @cached_property
    def dense_weights(self) -> Array:
        """The weights, or ones."""
        return np.ones(self.n_rows) if self.weights is None else self.weights

    @cached_property
    def n_present(self) -> int:
        return self.n_rows if self.weights is None else int(np.count_nonzero(self.weights))

    @cached_property
    def row_weight(self) -> float:
        return min(1.0, self.total_weight / self.n_present)

    @cached_property
    def notes(self) -> dict[str, object]:
        """Room for what is derived from these very rows and worth keeping."""
        return {}

    def __getitem__(self, index: Array | slice) -> "Rows":
        weights = None if self.weights is None else self.weights[index]
        labels = None if self.labels is None else self.labels[index]
        return Rows(self.X[index], weights, labels, self.has_missing)

    def batches(self, most: int) -> list["Rows"]:
        """Disjoint parts of 50 rows or more; strided, because rows may come sorted."""
        count = min(most, max(1, self.n_rows // 50))
        return [self[first::count] for first in range(count)]

    def weighted(self, weights: Array) -> "Rows":
        """The same rows with other weights."""
        return replace(self, weights=weights)

    def expanded(self, rng: np.random.Generator) -> "Rows":
        """Each row as often as its weight says, with fractions rounded at random."""
        if self.weights is None:
            return self
        counts = np.floor(self.weights + rng.random(self.n_rows)).astype(np.intp)
        return replace(self[np.repeat(np.arange(self.n_rows), counts)], weights=None)

    def in_precision(self, dtype: type) -> "Rows":
        """In float64, unless both the rows and ``dtype`` are float32."""
        if self.dtype == np.float64 or self.dtype == dtype:
            return self
        return replace(self, X=self.X.astype(float))

    def counted(self) -> "Rows":
        """Without the rows of zero weight."""
        return self if self.weights is None or self.weights.all() else self[self.weights > 0]

    def sample(self, size: int, rng: np.random.Generator) -> "Rows":
        if self.n_present <= size:
            return self.counted().collapsed()
        return self.drawn(size, rng).collapsed()

    def drawn(self, size: int, rng: np.random.Generator) -> "Rows":
        """``size`` draws in proportion to weight, spread evenly over the rows."""
        if self.weights is None and size <= self.n_rows:
            return self[_distinct_indices(self.n_rows, size, rng)]
        index, counts = np.unique(self._draw_by_weight(size, rng), return_counts=True)
        return self[index].weighted(counts.astype(float))

    def _draw_by_weight(self, size: int, rng: np.random.Generator) -> Array:
        """One draw from each of ``size`` equal shares of the total weight."""
        marks = (np.arange(size) + rng.random(size)) * (self.total_weight / size)
        drawn, passed = [], 0.0
        for own in chunks(self.n_rows):
            running = passed + np.cumsum(self.dense_weights[own], dtype=float)
            inside = marks[(marks >= passed) & (marks < running[-1])]
            drawn.append(own.start + np.searchsorted(running, inside, side="right"))
            passed = running[-1]
        return np.concatenate(drawn)

    def collapsed(self) -> "Rows":
        """Distinct rows in sorted order, so that weights and repeats give the same fit."""
        if sparse.issparse(self.X):
            return self
        X = np.asarray(self.X, dtype=float)
        order = np.argsort(X[:, 0])
        differs = X[order[1:], 0] > X[order[:-1], 0]
        if differs.all():
            return _without_unit_weights(replace(self, X=X)[order])
        # Only the rows that the first column leaves tied need the other columns.
        keys = X if self.labels is None else np.column_stack([X, self.labels])
        tied = np.r_[~differs, False] | np.r_[False, ~differs]
        order[tied] = order[tied][np.lexsort(keys[order[tied]].T[::-1])]
        pairs = np.flatnonzero(~differs)
        above, below = keys[order[pairs]], keys[order[pairs + 1]]
        differs[pairs] = ((above != below) & ~(np.isnan(above) & np.isnan(below))).any(axis=1)
        firsts = np.flatnonzero(np.concatenate([[True], differs]))
        weights = np.add.reduceat(self.dense_weights[order], firsts, dtype=float)
        return _without_unit_weights(replace(self, X=X)[order[firsts]].weighted(weights))

    def merged_if_few(self) -> "Rows":
        """With repeats merged, unless the distinct rows would take much memory."""
        merged = self[:0]
        for own in chunks(self.n_rows, 2 * self.n_columns, _MERGED_VALUES):
            part = self[own].counted()
            X, weights = (
                np.vstack([merged.X, part.X]),
                np.r_[merged.dense_weights, part.dense_weights],
            )
            merged = Rows(X, weights, None, self.has_missing).collapsed() if len(X) else merged
            if merged.X.size > _MERGED_VALUES:
                return self
        return merged


def _without_unit_weights(rows: Rows) -> Rows:
    return replace(rows, weights=None) if np.all(rows.weights == 1) else rows


def _distinct_indices(n_rows: int, size: int, rng: np.random.Generator) -> Array:
    """One row from each of ``size`` stretches, without an array of ``n_rows`` indices."""
    edges = np.arange(size + 1) * n_rows // size
    return rng.integers(edges[:-1], edges[1:])
