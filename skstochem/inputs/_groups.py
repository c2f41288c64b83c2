"""Rows that belong to subjects."""

from typing import Any, cast

import numpy as np

from skstochem._typing import Array
from skstochem.inputs._containers import is_missing
from skstochem.inputs._table import Table
from skstochem.kernels.structure._groups import packed
from skstochem.rows._rows import Rows
from skstochem.rows._source import RowSource


def read_groups(table: Table, position: int) -> tuple[list[Any], Array]:
    """The distinct groups in order of appearance, and each row's index among them."""
    values = table.values(position)
    index = {value: code for code, value in enumerate(dict.fromkeys(values))}
    if any(map(is_missing, index)):
        raise ValueError(
            f"The group is missing in a row of {table.columns.label(position)}. Drop it, or give "
            "it one."
        )
    return list(index), np.array([index[value] for value in values])


def grouped_rows(X: Array, n_covariates: int, groups: Array, weights: Array | None) -> Rows:
    """A row for each group; the last columns of X are a gate's, and must not vary within one."""
    weights = np.ones(len(X)) if weights is None else weights
    firsts, Z = np.unique(groups, return_index=True)[1], X[:, X.shape[1] - n_covariates :]
    if (varies := (Z[firsts[groups]] != Z).any(axis=1)).any():
        raise ValueError(
            f"A gate's column varies within the group of row {varies.argmax()}, but a group has "
            "one set of weights. Use a column that describes the group."
        )
    # A group with no weight keeps its rows, so that it can be labelled.
    empty = np.bincount(groups, weights) == 0
    weights = np.where(empty[groups], 1.0, weights)
    order = np.argsort(groups, kind="stable")
    order = order[weights[order] > 0]
    table = packed(np.column_stack([X, weights])[order], np.bincount(groups[order]))
    rows = Rows(table, 1.0 - empty if empty.any() else None)
    rows.notes["owners"] = groups
    return rows


def owners_of(rows: RowSource) -> Array | None:
    """Which of these rows holds each of the user's; ``None`` if they are the same."""
    return cast(Array | None, rows.notes.get("owners")) if isinstance(rows, Rows) else None


def by_member(values: Array, rows: RowSource) -> Array:
    """Values for these rows, repeated for the user's."""
    return values if (owners := owners_of(rows)) is None else values[owners]


def by_group(values: Any, rows: RowSource) -> Any:
    """Values for the user's rows, taken from the first of each group."""
    if (owners := owners_of(rows)) is None or values is None or len(values) != len(owners):
        return values
    return np.asarray(values)[np.unique(owners, return_index=True)[1]]
