"""Censored data whose likelihood has no finite maximum."""

import numpy as np

from skstochem._typing import Array
from skstochem.kernels.lifetimes._base import Lifetime, log_bounds
from skstochem.rows._rows import Rows


def why_no_maximum(
    rows: Rows, lifetime: Lifetime, probabilities: Array, fixed: tuple[str | int, ...]
) -> str | None:
    """The reason that the likelihood keeps rising towards a limit, if it does."""
    if {"means", "scales", "rates"} & set(fixed):
        return None
    free_spread = lifetime.has_spread and not {"covariances", "shapes"} & set(fixed)
    probabilities = probabilities[rows.dense_weights > 0]
    rows = rows.counted()
    lower, upper = (log_bounds(rows.X) if lifetime.positive else rows.X).T[:2]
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
