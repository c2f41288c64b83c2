"""Censored data as rows of two bounds: making them, checking them, and judging them."""

from typing import Any

import numpy as np

from skstochem._arguments import check_choice
from skstochem._typing import Array
from skstochem.models._censored.base import Lifetime, log_bounds
from skstochem.models._rows import Rows


def censoring_bounds(time: Any, event: Any, side: str = "right") -> Array:
    """Turn times and event indicators into the two columns that ``CensoredMixture`` takes.

    Parameters
    ----------
    time : array-like of shape (n_samples,)
        The time of the event, or of censoring.
    event : array-like of shape (n_samples,)
        True or 1 where the event was observed; False or 0 where the row is censored.
    side : {"right", "left"}, default="right"
        Whether a censored value lies above its time or below it.

    Returns
    -------
    ndarray of shape (n_samples, 2)
        Lower and upper bounds.

    Examples
    --------
    >>> from skstochem import censoring_bounds
    >>> censoring_bounds([3, 5], [1, 0])
    array([[ 3.,  3.], [ 5., inf]])
    """
    check_choice(side, "side", ["right", "left"])
    time, event = np.asarray(time, dtype=float), np.asarray(event)
    if time.ndim != 1 or time.shape != event.shape:
        raise ValueError(
            f"time and event must be vectors of one length; their shapes are {time.shape} and "
            f"{event.shape}."
        )
    odd = np.flatnonzero((event != 0) & (event != 1))
    if odd.size:
        raise ValueError(
            f"event holds {event.tolist()[odd[0]]!r} in row {odd[0]}. Use 1 for an observed event "
            "and 0 for a censored row."
        )
    if side == "right":
        return np.column_stack([time, np.where(event == 1, time, np.inf)])
    return np.column_stack([np.where(event == 1, time, -np.inf), time])


def check_bounds(X: Array, lifetime: Lifetime, family: str) -> None:
    """Name the first row whose bounds hold no possible value."""
    if X.shape[1] != 2:
        raise ValueError(
            f"X needs two columns, the lower and the upper bound, but has {X.shape[1]}. For times "
            "and event indicators, use skstochem.censoring_bounds(time, event)."
        )
    lower, upper = X.T
    faults = {
        "contains NaN. Use -inf or inf for an open end": np.isnan(X).any(axis=1),
        "has its lower bound above its upper bound. Swap or correct them": lower > upper,
        "holds no finite value. Correct or drop it": np.isposinf(lower) | np.isneginf(upper),
    }
    if lifetime.positive:
        zero = (upper == 0) & ((lower < 0) | (not lifetime.allows_zero))
        outside = (upper < 0) | zero | ((lower < 0) & np.isfinite(lower))
        faults[f"lies outside the positive values of the {family} family. Correct it"] = outside
    for fault, found in faults.items():
        if found.any():
            row = int(found.argmax())
            raise ValueError(f"Row {row} of X, ({lower[row]}, {upper[row]}), {fault}.")


def why_no_maximum(
    rows: Rows, lifetime: Lifetime, probabilities: Array, fixed: tuple[str, ...]
) -> str | None:
    """The reason that the likelihood keeps rising towards a limit, if it does."""
    if {"means", "scales", "rates"} & set(fixed):
        return None
    free_spread = lifetime.has_spread and not {"covariances", "shapes"} & set(fixed)
    probabilities = probabilities[rows.dense_weights > 0]
    rows = rows.counted()
    lower, upper = (log_bounds(rows.X) if lifetime.positive else rows.X).T
    has_lower, has_upper, weights = lower > -np.inf, upper < np.inf, rows.dense_weights
    if not has_upper.any() or not has_lower.any():
        return f"every row is {'left' if has_upper.any() else 'right'}-censored"
    if free_spread and lower.max() <= upper.min():
        return "one value lies within every row's bounds"
    if free_spread and not (has_lower & has_upper).any():
        above = np.average(lower[has_lower], weights=weights[has_lower])
        if np.average(upper[has_upper], weights=weights[has_upper]) <= above:
            return "no row is bounded on both sides, and the bounds set no limit to the spread"
    for side, bounded in (("right", has_upper), ("left", has_lower)):
        counts = (weights * bounded) @ probabilities
        if counts.min() < 0.01 * rows.row_weight:
            return f"component {counts.argmin()} holds only {side}-censored rows"
    return None
