"""Derivatives at the origin by central differences.

``function`` takes points of shape ``(n_points, size)`` and returns a value for each.
Derivatives are taken along the rows of ``directions``, of shape ``(n_directions, size)``, with
steps of ``step`` times each row.
"""

from collections.abc import Callable

import numpy as np

from skstochem._typing import Array

Function = Callable[[Array], Array]


def slopes(function: Function, directions: Array, step: float) -> Array:
    """The first derivative along each direction."""
    return (function(step * directions) - function(-step * directions)) / (2 * step)


def curvatures(function: Function, directions: Array, step: float, centre: float) -> Array:
    """Minus the second derivative along each direction; ``centre`` is the value at the origin."""
    return (2 * centre - function(step * directions) - function(-step * directions)) / step**2


def negative_hessian(
    function: Function, directions: Array, step: float, centre: float, known: Array | None = None
) -> Array:
    """Minus the Hessian, of shape ``(n_directions, n_directions)``.

    ``known`` is its leading block, if a formula gives that. Each other entry comes from the
    curvature along the sum of two directions, less that along each alone.
    """
    diagonal = curvatures(function, directions, step, centre)
    result, n_known = np.diag(diagonal), 0 if known is None else len(known)
    result[:n_known, :n_known] = 0 if known is None else known
    for j in range(max(n_known, 1), len(directions)):
        joint = curvatures(function, directions[:j] + directions[j], step, centre)
        result[j, :j] = result[:j, j] = (joint - diagonal[:j] - diagonal[j]) / 2
    return result
