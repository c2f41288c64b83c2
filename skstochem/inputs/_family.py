"""Reading X for a family: categories become codes, and the support is checked."""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.validation import check_array

from skstochem._typing import Array, Matrix
from skstochem.families import Categorical, Gaussian
from skstochem.families._kind import FamilyKind
from skstochem.inputs._by_row import read_weights
from skstochem.inputs._columns import Columns, Reader
from skstochem.inputs._numbers import (
    first_offence,
    is_missing,
    read_numbers,
    refuse_empty_columns,
    refuse_text_in,
    scan_for_missing,
)
from skstochem.rows._rows import Rows


@dataclass(frozen=True)
class FamilyReader(Reader):
    """Rows that the family can model; in a new fit it learns its support from them."""

    kind: FamilyKind

    def read(self, X: Any, sample_weight: Any = None, *, reset: bool = False) -> Rows:
        kind, columns, values = self.kind, self.columns, None
        if any(isinstance(leaf.family, Categorical) for leaf, _ in kind.leaves()):
            values = _columns_of(X)
            columns.match(X, reset)
        else:
            X = read_numbers(columns, X, reset=reset, accept_sparse=kind.accepts_sparse)
        n_rows, n_columns = X.shape if values is None else (len(values[0]), len(values))
        weights = read_weights(sample_weight, n_rows)
        if reset:
            kind.bind(n_columns, columns.names)
        if values is not None:
            X = _encode(kind, columns, values, weights, reset)

        missing = scan_for_missing(columns, X, kind.accepts_missing and not sparse.issparse(X))
        if missing and reset:
            refuse_empty_columns(columns, X, weights)
        for leaf, index in kind.leaves():
            own = X if leaf.family is kind.family else X[:, index]
            if reset:
                leaf.learn(own, weights)
            _check_support(columns, leaf, own, np.arange(n_columns)[index])
        return Rows(X, weights, has_missing=missing)


def _check_support(columns: Columns, kind: FamilyKind, X: Matrix, positions: Array) -> None:
    family = kind.family
    if type(family) in (Gaussian, Categorical):
        return

    def outside(part: Array) -> Array:
        absent = np.isnan(part) if part.dtype.kind == "f" else False
        allowed = family.in_support(part) | (absent & kind.accepts_missing)
        return np.broadcast_to(np.logical_not(allowed), part.shape)

    if sparse.issparse(X):
        X = _extremes(X)
    place = first_offence(X, outside)
    if place is not None:
        column = columns.label(positions[place[1]])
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


def _encode(
    kind: FamilyKind, columns: Columns, values: list[list[Any]], weights: Array | None, reset: bool
) -> Array:
    """A table of numbers, in which a category is its index and a missing entry is NaN."""
    X = np.empty((len(values[0]), len(values)))
    counted = np.ones(len(X), dtype=bool) if weights is None else weights > 0
    for leaf, index in kind.leaves():
        family = leaf.family
        positions = np.arange(len(values))[index]
        if not isinstance(family, Categorical):
            for j in positions:
                refuse_text_in(columns.label(j), values[j])
                X[:, j] = [np.nan if is_missing(value) else float(value) for value in values[j]]
            continue
        if reset:
            leaf.learn_categories([_distinct(values[j], counted) for j in positions])
        for j, categories in zip(positions, family.categories_, strict=True):
            codes = {category: code for code, category in enumerate(categories)}
            X[:, j] = [codes.get(value, np.nan) for value in values[j]]
            unknown = _distinct(values[j], counted & np.isnan(X[:, j]))
            if unknown and family.handle_unknown == "error":
                raise ValueError(
                    f"X has the unknown category {unknown[0]!r} in {columns.label(j)}. "
                    "List it in Categorical(categories=...), or use handle_unknown='ignore'."
                )
    return X


def _distinct(values: list[Any], chosen: Array) -> list[Any]:
    return [value for value in dict.fromkeys(compress(values, chosen)) if not is_missing(value)]
