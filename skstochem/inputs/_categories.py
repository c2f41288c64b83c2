"""Columns of categories: their levels, and each entry's code."""

import unicodedata
import warnings
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from skstochem._serial import check_array
from skstochem._typing import Array
from skstochem.families import Categorical
from skstochem.families._kind import FamilyKind
from skstochem.inputs._columns import Columns
from skstochem.inputs._containers import is_missing
from skstochem.inputs._numbers import refuse_text_in


def columns_of(X: Any) -> list[list[Any]]:
    """The table's columns as lists of plain values."""
    if hasattr(X, "iloc") and X.ndim == 2 and X.size:
        return [X.iloc[:, j].tolist() for j in range(X.shape[1])]
    if hasattr(X, "get_columns") and min(X.shape):
        return [column.to_list() for column in X.get_columns()]
    return check_array(X, dtype=object, ensure_all_finite=False).T.tolist()


def declared_levels(X: Any) -> dict[int, list[Any]]:
    """By position, the levels of each pandas category and polars Enum."""
    # A polars Categorical draws on a pool that other columns share, and declares nothing.
    declaring = ("CategoricalDtype", "Enum")
    dtypes = enumerate(getattr(X, "dtypes", ()))
    return {j: each.categories.to_list() for j, each in dtypes if type(each).__name__ in declaring}


def levels_of(
    values: list[Any], declared: list[Any] | None, counted: Array, column: str
) -> list[Any]:
    """The declared levels, or else the values sorted; it warns of any that look alike."""
    levels = declared
    if levels is None:
        try:
            levels = sorted(_distinct(values, counted), key=lambda v: (isinstance(v, str), v))
        except TypeError:
            kinds = sorted({type(value).__name__ for value in values})
            if "complex" in kinds:
                raise ValueError(f"Complex data not supported, as in {column}.") from None
            raise TypeError(
                f"The categories of {column} are of the types {kinds}, but each argument must be "
                "a string or a number."
            ) from None
    spellings: dict[str, list[Any]] = {}
    for level in levels:
        plain = "".join(unicodedata.normalize("NFKC", str(level)).casefold().split())
        spellings.setdefault(plain, []).append(level)
    if alike := [" and ".join(map(_shown, each)) for each in spellings.values() if len(each) > 1]:
        warnings.warn(
            f"In {column}, {'; '.join(alike[:5])} differ only in case, spaces or the way they are "
            "stored, but count as separate categories. If they are one answer, spell it one way.",
            stacklevel=2,
        )
    return levels


def _shown(level: Any) -> str:
    """Escaped, if it would look like another form of itself."""
    return repr(level) if unicodedata.is_normalized("NFKC", str(level)) else ascii(level)


def codes_of(values: list[Any], levels: Sequence[Any] | Array) -> Array:
    """Each value's index among the levels, or NaN."""
    codes = {level: code for code, level in enumerate(levels)}
    return np.array([codes.get(value, np.nan) for value in values], dtype=float)


def numbers_of(values: list[Any], columns: Columns, position: int) -> list[float]:
    """A numeric column of a table that has categories elsewhere."""
    refuse_text_in(columns, columns.label(position), values)
    return [np.nan if is_missing(value) else float(value) for value in values]


def encode(
    kind: FamilyKind,
    columns: Columns,
    values: list[list[Any]],
    declared: dict[int, list[Any]],
    weights: Array | None,
    reset: bool,
) -> Array:
    """A table of numbers, in which a category is its index and a missing entry is NaN."""
    X = np.empty((len(values[0]), len(values)))
    counted = np.ones(len(X), dtype=bool) if weights is None else weights > 0
    for leaf, index in kind.leaves():
        family, positions = leaf.family, np.arange(len(values))[index]
        if not isinstance(family, Categorical):
            for j in positions:
                X[:, j] = numbers_of(values[j], columns, j)
            continue
        if reset:
            leaf.learn_categories(
                [
                    levels_of(values[j], declared.get(j), counted, columns.label(j))
                    for j in positions
                ]
            )
        for j, categories in zip(positions, family.categories_, strict=True):
            X[:, j] = codes_of(values[j], categories)
            if unknown := _distinct(values[j], counted & np.isnan(X[:, j])):
                _report(family, f"X has the unknown category {unknown[0]!r} in {columns.label(j)}")
    return X


def _report(family: Categorical, finding: str) -> None:
    remedy = "List it in Categorical(categories=...), or use handle_unknown='ignore'."
    if family.handle_unknown == "auto" and isinstance(family.categories, str):
        warnings.warn(f"{finding}, which counts as a missing entry. {remedy}", stacklevel=2)
    elif family.handle_unknown != "ignore":
        raise ValueError(f"{finding}. {remedy}")


def _distinct(values: list[Any], chosen: Array) -> list[Any]:
    return [value for value in dict.fromkeys(compress(values, chosen)) if not is_missing(value)]
