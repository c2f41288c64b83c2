"""What a table's columns were like, so that coded values can take their types again."""

from typing import Any, TypedDict

import narwhals.stable.v2 as nw
import numpy as np

from skstochem._frames import Column, as_frame, as_table
from skstochem._typing import Array

_MICROSECONDS_A_DAY = 86_400e6


class ColumnType(TypedDict):
    """Plain values only, since a fitted Product keeps it."""

    dtype: str  # NumPy's name for it
    whole: bool  # whole numbers, or whole days
    least: float  # 0 if no value was negative, or 1 if all were positive and whole
    time_zone: str | None
    levels: list[Any] | None  # those that the column declared
    ordered: bool
    constant: Any  # its only value, if it had just one


def type_of(column: Column) -> ColumnType:
    """The type of a column of the fitted table."""
    dtype, whole, least = np.dtype(object), False, -np.inf
    is_constant = column.holds == "labels"
    if column.holds in ("numbers", "dates"):
        values = column.days() if column.holds == "dates" else column.numbers()
        present = ~np.isnan(values)
        values = values[present]
        whole = bool((values == np.round(values)).all())
        dtype = column.times().dtype if column.holds == "dates" else column.numeric_dtype
        if dtype.kind != "M" and values.min(initial=0) >= 0:
            least = float(whole and values.min(initial=1) >= 1)
        is_constant = not len(values) or values.min() == values.max()
    return ColumnType(
        dtype=dtype.name,
        whole=whole,
        least=least,
        time_zone=column.time_zone,
        levels=column.declared,
        ordered=column.data.dtype == nw.Enum if column.declared else False,
        constant=column.distinct[0] if is_constant and len(column.distinct) == 1 else None,
    )


def typed_numbers(values: Array, like: ColumnType) -> Array:
    """Numbers or days as the column held them. Integers stay floats if any is missing."""
    dtype = np.dtype(like["dtype"])
    values = np.maximum(np.round(values) if like["whole"] else values, like["least"])
    if dtype.kind in "mM":
        elapsed = np.round(values * _MICROSECONDS_A_DAY).astype("m8[us]")
        return (elapsed + np.datetime64(0, "us") if dtype.kind == "M" else elapsed).astype(dtype)
    if dtype.kind == "O" or (dtype.kind != "f" and np.isnan(values).any()):
        return values
    if dtype.kind in "iu":
        # The largest integer may round up as a float, and would then overflow.
        values = np.clip(values, np.iinfo(dtype).min, np.nextafter(np.iinfo(dtype).max + 1.0, 0))
    return values.astype(dtype)


def typed_levels(codes: Array, levels: Array, like: ColumnType | None) -> Array:
    """The levels that the codes stand for, with None for a missing one."""
    missing = np.isnan(codes)
    values = np.append(levels, np.array([None]))[np.where(missing, -1, codes).astype(int)]
    if like is not None and np.dtype(like["dtype"]).kind in "mM":
        return Column(values).times().astype(like["dtype"])
    plain = like is not None and np.dtype(like["dtype"]).kind in "biuf" and not missing.any()
    return values.astype(like["dtype"]) if like and plain else values


def typed_table(columns: dict[Any, Array], types: list[ColumnType], library: str | None) -> Any:
    """A table of that library, with the time zones and declared levels that NumPy lacks."""
    table = as_table(columns, library)
    if library is None:
        return table
    frame = as_frame(table)
    for name, like in zip(columns, types, strict=True):
        column = frame.get_column(name)
        if like["time_zone"] and column.dtype == nw.Datetime:
            column = column.dt.replace_time_zone("UTC").dt.convert_time_zone(like["time_zone"])
        elif like["levels"]:
            column = column.cast(nw.Enum(like["levels"]))
            if not like["ordered"]:
                # Only pandas declares levels without an order, and narwhals has no such type.
                column = nw.from_native(column.to_native().cat.as_unordered(), series_only=True)
        else:
            continue
        frame = frame.with_columns(column)
    return frame.to_native()
