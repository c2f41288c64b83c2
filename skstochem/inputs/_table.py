"""Columns that have roles: regressors and covariates, with categories coded against a reference."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from skstochem._arguments import column_positions
from skstochem._typing import Array
from skstochem.inputs._categories import codes_of, columns_of, declared_levels, levels_of
from skstochem.inputs._columns import Columns
from skstochem.inputs._containers import is_missing, unmasked
from skstochem.inputs._numbers import is_number, read_numbers, scan_for_missing

# By position, the levels of each column that is coded. It is plain, since estimators keep it.
Levels = dict[int, list[Any]]
_DECIMAL_COMMA = re.compile(r"\s*[-+]?[\d.]*\d([,.]\d+)?\s*")


def is_frame(X: Any) -> bool:
    """Whether X is a pandas or polars DataFrame."""
    return (hasattr(X, "iloc") and X.ndim == 2) or hasattr(X, "get_columns")


@dataclass(frozen=True)
class Table:
    """An X in memory whose columns have been matched with the fit's."""

    X: Any
    columns: Columns

    @classmethod
    def read(cls, columns: Columns, X: Any, reset: bool, any_text: bool = False) -> "Table":
        """``any_text`` lets an array hold text too; a DataFrame always may."""
        X = unmasked(X)
        if is_frame(X) and min(X.shape):
            columns.match(X, reset)
        elif any_text and not (isinstance(X, np.ndarray) and X.dtype.kind in "biuf"):
            X = columns.checked(X, reset, dtype=object, ensure_all_finite=False)
        else:
            X = read_numbers(columns, X, reset=reset)
        return cls(X, columns)

    def positions(self, chosen: Any, argument: str, single: bool = False) -> list[int]:
        """Those that an argument names; none for ``None`` or an empty list."""
        if chosen is None or (np.ndim(chosen) == 1 and not len(chosen)):
            return []
        found = column_positions(chosen, self.X.shape[1], self.columns.names, argument).tolist()
        if single and len(found) > 1:
            raise ValueError(f"{argument} takes one column, got {chosen!r}.")
        return found

    def part(self, positions: Sequence[int]) -> Any:
        """Some columns, in the same kind of container."""
        return (
            self.X.iloc[:, list(positions)]
            if hasattr(self.X, "iloc")
            else self.X[:, list(positions)]
        )

    def varied(self, rows: Array, position: int, values: Array) -> Any:
        """Some rows in the same kind of container, with other values in one column."""
        if hasattr(self.X, "iloc"):
            part = self.X.iloc[rows].copy()
            part.isetitem(position, values)
            return part
        if hasattr(self.X, "get_columns"):
            column = self.X.to_series(position)
            return self.X[rows].with_columns(type(column)(column.name, values))
        part = self.X[rows].astype(np.result_type(self.X, float))
        part[:, position] = values
        return part

    def values(self, position: int) -> list[Any]:
        return columns_of(self.part([position]))[0]

    def numbers(self, positions: Sequence[int]) -> Array:
        """Finite floats."""
        if not positions:
            return np.zeros((self.X.shape[0], 0))
        columns = self.columns.of(positions)
        X = read_numbers(columns, self.part(positions), reset=False)
        scan_for_missing(columns, X, accept_missing=False)
        return X.astype(float, copy=False)

    def levels(self, positions: Sequence[int], weights: Array | None) -> Levels:
        """Of those columns that hold categories. The first level of each is its reference."""
        if not is_frame(self.X):
            return {}
        declared, found = declared_levels(self.X), {}
        counted = np.ones(self.X.shape[0], dtype=bool) if weights is None else weights > 0
        for j in positions:
            dtype = list(self.X.dtypes)[j]
            if dtype.is_numeric() if hasattr(dtype, "is_numeric") else dtype.kind in "biuf":
                continue
            if j in declared or _holds_words(self.values(j)):
                values = self.values(j)
                used = set(compress(values, counted))
                levels = levels_of(values, declared.get(j), counted, self.columns.label(j))
                found[j] = [level for level in levels if level in used]
        return found

    def coded(self, positions: Sequence[int], levels: Levels) -> Array:
        """Numbers, with an indicator for each level but the reference."""
        if not levels.keys() & set(positions):
            return self.numbers(positions)
        return np.hstack(
            [
                self._indicators(j, levels[j]) if j in levels else self.numbers([j])
                for j in positions
            ]
        )

    def _indicators(self, position: int, levels: list[Any]) -> Array:
        values, label = self.values(position), self.columns.label(position)
        codes = codes_of(values, levels)
        unknown = [values[i] for i in np.flatnonzero(np.isnan(codes))]
        if any(map(is_missing, unknown)):
            raise ValueError(f"X has a missing entry in {label}. Drop the row, or give it a level.")
        if unknown:
            warnings.warn(
                f"X has the unknown category {unknown[0]!r} in {label}, which counts as the "
                f"reference level, {levels[0]!r}.",
                stacklevel=2,
            )
        return (codes[:, None] == np.arange(1, len(levels))).astype(float)


def coded_names(positions: Sequence[int], levels: Levels, names: Array | None) -> tuple[str, ...]:
    """Those of the columns that ``Table.coded`` gives."""
    own = {j: str(j if names is None else names[j]) for j in positions}
    return tuple(
        name
        for j in positions
        for name in ([f"{own[j]}={level}" for level in levels[j][1:]] if j in levels else [own[j]])
    )


def _holds_words(values: list[Any]) -> bool:
    """Text that is mostly numbers is a column of numbers with a fault, such as decimal commas."""
    texts = {value for value in values if isinstance(value, str)}
    numbers = {value for value in values if not is_missing(value)} - texts
    figures = sum(bool(_DECIMAL_COMMA.fullmatch(text)) or is_number(text) for text in texts)
    return 2 * (figures + len(numbers)) < len(texts) + len(numbers) + 1 and figures < len(texts)
