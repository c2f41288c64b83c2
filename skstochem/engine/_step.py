"""What the loop asks of an algorithm."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np


class Transition(NamedTuple):
    """One iteration's outcome. ``log_likelihood`` belongs to the parameters it began with.

    ``gain_left`` is what the log-likelihood can still gain from those, if the algorithm knows.
    """

    params: Any
    log_likelihood: float | None
    memory: Any = None
    temperature: float = 0.0
    n_evaluations: int = 1
    gain_left: float = np.inf


class Algorithm(ABC):
    """A pure step; whatever it must remember travels in ``Transition.memory``."""

    kind: ClassVar[Literal["deterministic", "annealed", "chain"]]
    requires: ClassVar[tuple[str, ...]]
    # How many successive changes below tol count as convergence.
    patience: ClassVar[int] = 1
    # Whether the estimate is the mean of the later iterates, though they are no chain.
    averages: ClassVar[bool] = False

    @abstractmethod
    def step(
        self, model: Any, params: Any, memory: Any, iteration: int, rng: np.random.Generator
    ) -> Transition:
        """Make iteration number ``iteration``, counted from 1; ``memory`` starts as ``None``."""


@dataclass(frozen=True)
class AnnealedAlgorithm(Algorithm):
    """An algorithm whose noise follows a cooling schedule."""

    kind = "annealed"
    schedule: Callable[[int], float]

    def temperature(self, iteration: int) -> float:
        """The schedule's value, checked."""
        return temperature_at(self.schedule, iteration)


def temperature_at(schedule: Callable[[int], float], iteration: int) -> float:
    """The schedule's value, or an error if that is no temperature."""
    gamma = schedule(iteration)
    if not isinstance(gamma, Real) or not 0 <= float(gamma) <= 1:
        raise ValueError(
            f"The schedule gave {gamma!r} at iteration {iteration}; it must return a number "
            "in [0, 1]. See skstochem.schedules."
        )
    return float(gamma)
