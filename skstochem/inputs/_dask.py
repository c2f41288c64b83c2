"""Dask arrays as input. Dask itself is imported only once one has been passed."""

import sys
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from skstochem._typing import Array
from skstochem.families import Binomial, Categorical
from skstochem.families._kind import FamilyKind
from skstochem.inputs._by_row import check_some_weight
from skstochem.inputs._columns import Columns, Reader
from skstochem.inputs._family import FamilyReader
from skstochem.inputs._numbers import empty_column_error, read_numbers
from skstochem.rows._rows import Rows
from skstochem.rows._source import RowSource

if TYPE_CHECKING:
    from dask.array import Array as DaskArray


def is_dask(X: Any) -> bool:
    """Whether X is a Dask array."""
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(X, module.Array)


def _by_rows(columns: Columns, X: "DaskArray", reset: bool) -> "DaskArray":
    """X with whole rows in each chunk and known chunk sizes, its columns checked."""
    read_numbers(columns, np.zeros((1, *X.shape[1:])) if X.ndim > 1 else np.zeros(2), reset=reset)
    if np.isnan(X.shape[0]):
        X = X.copy().compute_chunk_sizes()
    if X.shape[0] == 0:
        raise ValueError("X has no rows. Pass at least one.")
    return X.rechunk((tuple(size for size in X.chunks[0] if size), -1))


def lazily(
    reader: Reader, output: Callable[[Rows], Array], X: "DaskArray", width: int | None, dtype: type
) -> "DaskArray":
    """``output`` of the rows as a Dask array: a vector, or a matrix of ``width`` columns."""
    X = _by_rows(reader.columns, X, reset=False)
    shape = {"drop_axis": 1} if width is None else {"chunks": (X.chunks[0], (width,))}
    meta: Array = np.empty((0,) * (1 if width is None else 2), dtype)
    return X.map_blocks(partial(_call, reader.detached(), output, dtype), meta=meta, **shape)


def _call(reader: Reader, output: Callable[[Rows], Array], dtype: type, X: Array) -> Array:
    return np.asarray(output(reader.read(X)), dtype=dtype)


def read_dask(
    reader: FamilyReader, X: "DaskArray", sample_weight: Any, *, reset: bool
) -> RowSource:
    """Checked rows that stay on the workers."""
    import dask
    import dask.array

    from skstochem.rows._dask import DaskRows, delayed_chunks

    X = _by_rows(reader.columns, X, reset)
    if reset:
        _learn_without_data(reader.kind, X.shape[1])
    weights = None
    if sample_weight is not None:
        weights = dask.array.asarray(sample_weight).astype(float)
        if weights.shape != X.shape[:1]:
            raise ValueError(f"sample_weight has shape {weights.shape}; it needs one weight a row.")
        weights = weights.rechunk(X.chunks[:1])
    inspect = dask.delayed(partial(_inspect, reader.detached()))
    reports = dask.compute(*(inspect(*chunk) for chunk in delayed_chunks(X, weights)))
    totals, present, missing, seen = map(np.array, zip(*reports, strict=True))
    check_some_weight(totals)
    if reset and not seen.any(axis=0).all():
        raise empty_column_error(reader.columns, int(seen.any(axis=0).argmin()))
    return DaskRows(X, weights, totals, int(present.sum()), bool(missing.any()))


def _learn_without_data(kind: FamilyKind, n_features: int) -> None:
    kind.bind(n_features, None)
    for part, index in kind.leaves():
        leaf = part.family
        if isinstance(leaf, Categorical) or (isinstance(leaf, Binomial) and leaf.n_trials is None):
            raise ValueError(
                f"{leaf!r} learns its values from the data, which needs X in memory. Compute X, "
                "or for binomial counts give n_trials."
            )
        part.learn(np.ones((1, n_features))[:, index], None)


def _inspect(reader: Reader, X: Array, weights: Array | None) -> tuple[float, int, bool, Array]:
    """A chunk's total weight, rows that count, any gap, and which columns have a value."""
    if weights is not None and not weights.any():
        return 0.0, 0, False, np.zeros(X.shape[1], dtype=bool)
    rows = reader.read(X, weights)
    seen = (
        ~np.isnan(rows.counted().X).all(axis=0) if rows.has_missing else np.ones(X.shape[1], bool)
    )
    return rows.total_weight, rows.n_present, rows.has_missing, seen
