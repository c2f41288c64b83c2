"""Anderson acceleration: Aitken's step with the Jacobian inferred from recent EM steps."""

from typing import Any, NamedTuple

import numpy as np

from skstochem._typing import Array
from skstochem.engine._acceleration.safeguard import Trial, attempt, evaluate
from skstochem.engine._step import Algorithm, Transition
from skstochem.engine._trees import flatten, unflatten

_DEPTH = 8


class _Memory(NamedTuple):
    known: Trial | None  # the current point's EM step, if it was made as a trial
    points: tuple[Array, ...]
    images: tuple[Array, ...]
    reach: float  # the longest jump allowed, in EM steps


class Anderson(Algorithm):
    """Jump to where a linear model of the EM map has its fixed point, within a trust region."""

    kind = "deterministic"
    requires = ("expect",)
    patience = 3

    def step(
        self, model: Any, params: Any, memory: Any, iteration: int, rng: np.random.Generator
    ) -> Transition:
        known, points, images, reach = memory or _Memory(None, (), (), 4.0)
        current, spent = known or evaluate(model, params), int(known is None)
        points = (*points[-_DEPTH:], flatten(params))
        images = (*images[-_DEPTH:], flatten(current.following))
        trial = None
        if len(points) > 1:
            jump = _jump(np.array(points), np.array(images))
            step = np.linalg.norm(images[-1] - points[-1])
            length = float(np.linalg.norm(jump) / step) if step > 0 else 0.0
            if length > 0:
                proposal = unflatten(images[-1] + jump * min(1.0, reach / length), params)
                trial, extra = attempt(model, proposal, current)
                spent += extra
                reach = (
                    max(1.0, min(reach, length) / 4)
                    if trial is None
                    else max(reach, 4 * min(reach, length))
                )
        following = current.following if trial is None else trial.params
        return Transition(
            following, current.log_likelihood, _Memory(trial, points, images, reach), 0.0, spent
        )


def _jump(points: Array, images: Array) -> Array:
    residuals = images - points
    changes = np.diff(residuals, axis=0)
    norms = np.linalg.norm(changes, axis=1, keepdims=True)
    norms[norms == 0] = np.inf
    mix = np.linalg.lstsq((changes / norms).T, residuals[-1], rcond=1e-8)[0]
    jump = -mix @ (np.diff(images, axis=0) / norms)
    # Near a saddle the fixed point lies downhill, against EM's own direction.
    return jump if (jump + residuals[-1]) @ residuals[-1] > 0 else -jump
