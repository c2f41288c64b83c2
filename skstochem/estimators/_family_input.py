"""Reading X for a family: categories become codes, and the support is checked."""

from itertools import compress
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.validation import check_array, validate_data

from skstochem._typing import Array, Matrix
from skstochem.estimators._input import (
    column_name,
    first_offence,
    is_missing,
    read_numbers,
    refuse_empty_columns,
    refuse_text_in,
    scan_for_missing,
)
from skstochem.estimators._row_input import read_weights
from skstochem.families import Categorical, Family, Gaussian
from skstochem.models._rows import Rows


def read_for_family(estimator: Any, X: Any, sample_weight: Any, *, reset: bool) -> Rows:
    """Rows that the estimator's ``family_`` can model; with ``reset`` it learns its support."""
    family = estimator.family_
    columns = None
    if any(isinstance(leaf, Categorical) for leaf, _ in family._leaves()):
        columns = _columns_of(X)
        validate_data(estimator, X, reset=reset, skip_check_array=True)
    else:
        X = read_numbers(estimator, X, reset=reset, accept_sparse=family._accepts_sparse)
    weights = read_weights(sample_weight, X.shape[0] if columns is None else len(columns[0]))
    if reset:
        family._bind(estimator.n_features_in_, getattr(estimator, "feature_names_in_", None))
    if columns is not None:
        X = _encode(estimator, columns, weights, reset)

    missing = scan_for_missing(estimator, X, family._accepts_missing and not sparse.issparse(X))
    if missing and reset:
        refuse_empty_columns(estimator, X, weights)
    for leaf, index in family._leaves():
        own = X if leaf is family else X[:, index]
        if reset:
            leaf._learn(own, weights)
        _check_support(estimator, leaf, own, np.arange(X.shape[1])[index])
    return Rows(X, weights, has_missing=missing)


def _check_support(estimator: Any, family: Family, X: Matrix, positions: Array) -> None:
    if type(family) in (Gaussian, Categorical):
        return

    def outside(part: Array) -> Array:
        absent = np.isnan(part) if part.dtype.kind == "f" else False
        allowed = family.in_support(part) | (absent & family._accepts_missing)
        return np.broadcast_to(np.logical_not(allowed), part.shape)

    if sparse.issparse(X):
        X = _extremes(X)
    place = first_offence(X, outside)
    if place is not None:
        column = column_name(estimator, positions[place[1]])
        raise ValueError(
            f"X has the value {X[place].item()!r} in {column}, "
            f"but the {type(family).__name__} family takes only {family.support}. Correct the "
            "value, or choose another family."
        )


def _extremes(X: Matrix) -> Array:
    """For each sparse column: its least entry, its greatest, and a fractional one if any."""
    extremes = np.zeros((3, X.shape[1]))
    np.minimum.at(extremes[0], X.indices, X.data)
    np.maximum.at(extremes[1], X.indices, X.data)
    if X.dtype.kind == "f":
        fractional = X.data != np.floor(X.data)
        extremes[2, X.indices[fractional]] = X.data[fractional]
    return extremes


def _columns_of(X: Any) -> list[list[Any]]:
    """The table's columns as lists of plain values."""
    if hasattr(X, "iloc") and X.ndim == 2 and X.size:
        return [X.iloc[:, j].tolist() for j in range(X.shape[1])]
    if hasattr(X, "get_columns") and min(X.shape):
        return [column.to_list() for column in X.get_columns()]
    return check_array(X, dtype=object, ensure_all_finite=False).T.tolist()


def _encode(estimator: Any, columns: list[list[Any]], weights: Array | None, reset: bool) -> Array:
    """A table of numbers, in which a category is its index and a missing entry is NaN."""
    X = np.empty((len(columns[0]), len(columns)))
    counted = np.ones(len(X), dtype=bool) if weights is None else weights > 0
    for family, index in estimator.family_._leaves():
        positions = np.arange(len(columns))[index]
        if not isinstance(family, Categorical):
            for j in positions:
                refuse_text_in(column_name(estimator, j), columns[j])
                X[:, j] = [np.nan if is_missing(value) else float(value) for value in columns[j]]
            continue
        if reset:
            family._learn_categories([_distinct(columns[j], counted) for j in positions])
        for j, categories in zip(positions, family.categories_, strict=True):
            codes = {category: code for code, category in enumerate(categories)}
            X[:, j] = [codes.get(value, np.nan) for value in columns[j]]
            unknown = _distinct(columns[j], counted & np.isnan(X[:, j]))
            if unknown and family.handle_unknown == "error":
                raise ValueError(
                    f"X has the unknown category {unknown[0]!r} in {column_name(estimator, j)}. "
                    "List it in Categorical(categories=...), or use handle_unknown='ignore'."
                )
    return X


def _distinct(values: list[Any], chosen: Array) -> list[Any]:
    return [value for value in dict.fromkeys(compress(values, chosen)) if not is_missing(value)]
