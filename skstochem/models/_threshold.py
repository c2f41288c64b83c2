"""The papers' threshold c(N) on a component's size, and what happens below it."""

from dataclasses import dataclass
from typing import ClassVar

from skstochem._typing import Array
from skstochem.exceptions import SmallComponentError

POLICIES = ("redraw", "drop", "raise")
_PLAIN_REDRAWS = 3


@dataclass(frozen=True)
class Threshold:
    """``size`` is in units of weight: N times the papers' c(N)."""

    size: float = 0.0
    policy: str = "redraw"
    attempts: ClassVar[int] = 12

    def enforce(self, counts: Array) -> bool:
        """Whether a count is too small; an error instead, unless the policy is to redraw."""
        # The allowance keeps rounding in a sum of whole rows from deciding.
        if counts.min() >= self.size * (1 - 1e-6):
            return False
        if self.policy == "redraw":
            return True
        error = SmallComponentError(
            f"A component shrank to {counts.min():.3g} rows, under min_component_size="
            f"{self.size:.3g}. Use fewer components, or on_small_component='redraw' or 'drop'."
        )
        error.component = int(counts.argmin())
        raise error

    def refill(self, counts: Array, previous: Array | None, attempt: int) -> Array | None:
        """The chance that the next draw hands any row to each starved component.

        The first redraws use the posterior alone. Later ones reseed the starved components from
        all rows, which is the papers' preassigned distribution, and leave the others in place.
        """
        if attempt < _PLAIN_REDRAWS:
            return None
        added = (counts < self.size) * (1.5 * self.size / counts.sum())
        chances = added if previous is None else previous + added
        return chances / max(1.0, chances.sum())
