"""Dask arrays as input. Dask itself is imported only once one has been passed."""

import sys
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from skstochem._typing import Array
from skstochem.estimators._family_input import read_for_family
from skstochem.estimators._input import empty_column_error, read_numbers
from skstochem.families import Binomial, Categorical


def is_dask(X: Any) -> bool:
    """Whether X is a Dask array."""
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(X, module.Array)


def _by_rows(estimator: Any, X: Any, reset: bool) -> Any:
    """X with whole rows in each chunk and known chunk sizes, its columns checked."""
    read_numbers(estimator, np.zeros((1, *X.shape[1:])) if X.ndim > 1 else np.zeros(2), reset=reset)
    if np.isnan(X.shape[0]):
        X = X.copy().compute_chunk_sizes()
    if X.shape[0] == 0:
        raise ValueError("X has no rows. Pass at least one.")
    return X.rechunk((tuple(size for size in X.chunks[0] if size), -1))


def _snapshot(estimator: Any) -> Any:
    """A light copy for the workers, which a later refit leaves alone."""
    light = copy(estimator)
    light.schedule, light.init_params = None, "auto"
    for name in ("labels_", "chain_", "_stream", "feature_names_in_"):
        light.__dict__.pop(name, None)
    return light


def lazily(estimator: Any, method: str, X: Any, width: int | None, dtype: type) -> Any:
    """The method's result as a Dask array: a vector, or a matrix of ``width`` columns."""
    X = _by_rows(estimator, X, reset=False)
    shape: dict[str, Any] = (
        {"drop_axis": 1} if width is None else {"chunks": (X.chunks[0], (width,))}
    )
    meta: Array = np.empty((0,) * (1 if width is None else 2), dtype)
    return X.map_blocks(partial(_call, _snapshot(estimator), method, dtype), meta=meta, **shape)


def _call(estimator: Any, method: str, dtype: type, X: Array) -> Array:
    return np.asarray(getattr(estimator, method)(X), dtype=dtype)


def read_dask(estimator: Any, X: Any, sample_weight: Any, *, reset: bool) -> Any:
    """Checked rows that stay on the workers."""
    import dask
    import dask.array

    from skstochem.models._dask_rows import DaskRows, delayed_chunks

    X = _by_rows(estimator, X, reset)
    if reset:
        _learn_without_data(estimator.family_, X.shape[1])
    weights = None
    if sample_weight is not None:
        weights = dask.array.asarray(sample_weight).astype(float)
        if weights.shape != X.shape[:1]:
            raise ValueError(f"sample_weight has shape {weights.shape}; it needs one weight a row.")
        weights = weights.rechunk(X.chunks[:1])
    inspect = dask.delayed(partial(_inspect, _snapshot(estimator)))
    reports = dask.compute(*(inspect(*chunk) for chunk in delayed_chunks(X, weights)))
    totals, present, missing, seen = map(np.array, zip(*reports, strict=True))
    if not totals.any():
        raise ValueError("Every sample_weight is zero. At least one weight must be positive.")
    if reset and not seen.any(axis=0).all():
        raise empty_column_error(estimator, int(seen.any(axis=0).argmin()))
    return DaskRows(X, weights, totals, int(present.sum()), bool(missing.any()))


def _learn_without_data(family: Any, n_features: int) -> None:
    family._bind(n_features, None)
    for leaf, index in family._leaves():
        if isinstance(leaf, Categorical) or (isinstance(leaf, Binomial) and leaf.n_trials is None):
            raise ValueError(
                f"{leaf!r} learns its values from the data, which needs X in memory. Compute X, "
                "or for binomial counts give n_trials."
            )
        leaf._learn(np.ones((1, n_features))[:, index], None)


def _inspect(estimator: Any, X: Array, weights: Array | None) -> tuple[float, int, bool, Array]:
    """A chunk's total weight, rows that count, any gap, and which columns have a value."""
    if weights is not None and not weights.any():
        return 0.0, 0, False, np.zeros(X.shape[1], dtype=bool)
    rows = read_for_family(estimator, X, weights, reset=False)
    seen = (
        ~np.isnan(rows.counted().X).all(axis=0) if rows.has_missing else np.ones(X.shape[1], bool)
    )
    return rows.total_weight, rows.n_present, rows.has_missing, seen
