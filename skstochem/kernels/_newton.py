"""Newton's method, for the M steps that have no closed form.

Everything here works on a stack of independent problems. ``slopes`` is a gradient, of shape
``(..., p)``, and ``curvatures`` is minus the Hessian, of shape ``(..., p, p)``.
"""

from collections.abc import Callable

import numpy as np

from skstochem._typing import Array

_MOST_STEPS = 40
# Convergence is quadratic, so a step this short leaves an error near the rounding.
_LAST_STEP = 1e-7


def ridged(curvatures: Array, free: Array | bool = True) -> Array:
    """Invertible curvatures, in which a parameter that is not ``free`` stands apart.

    The ridge is on the step and not on the estimate, so it moves no maximum.
    """
    free = np.broadcast_to(free, curvatures.shape[-1])
    result = curvatures * np.outer(free, free)
    diagonal = np.einsum("...ii->...i", result)
    diagonal += 1e-12 * diagonal + 1e-30 * diagonal[..., :1] + 1e-250 + ~free
    return result


def newton_step(slopes: Array, curvatures: Array, free: Array | bool = True) -> Array:
    """The step to the top of the quadratic, shaped like ``slopes``; zero where not ``free``."""
    return np.linalg.solve(ridged(curvatures, free), (slopes * free)[..., None])[..., 0]


def bounded_step(slopes: Array, curvatures: Array) -> Array:
    """The step in one parameter, entry by entry: at most 1, and uphill even on a convex curve."""
    return slopes / np.maximum(np.maximum(curvatures, np.abs(slopes)), 1e-300)


def damping(lengths: Array, longest: Array | float = 1.0) -> Array:
    """The factor that cuts a step to the ``longest`` over which a quadratic can be trusted."""
    return 1 / np.maximum(1, lengths / longest)


def converge(step_at: Callable[[Array], Array], start: Array) -> Array:
    """Where ``step_at`` vanishes. Its steps should be in units where 1 is long, such as logs."""
    point = start
    for _ in range(_MOST_STEPS):
        steps = step_at(point)
        point = point + steps
        if not np.abs(steps).max(initial=0) > _LAST_STEP:
            break
    return point
