"""What is to be fitted, and what came of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from skstochem._typing import Array, Params
from skstochem.engine._fit import Plan
from skstochem.engine._loop import Callback, Result
from skstochem.models._mixture import MixtureModel


@dataclass(frozen=True)
class Problem:
    """A model on all rows, the same on a sample of them, and how to start.

    ``n_starts`` is the number of short runs in each restart: ``None`` for the automatic number.
    ``given`` holds initial parameters, some or all, in the kernel's units. ``hints`` are
    partitions of the sample to race beside the starts. ``found`` replaces the whole search.
    """

    model: MixtureModel
    sample: MixtureModel
    n_components: int
    plan: Plan
    method: str = "auto"
    n_starts: int | None = None
    split_merge: bool = True
    given: Params = field(default_factory=dict)
    hints: Sequence[Array] = ()
    found: Params | None = None
    regularise: bool = True
    report: Callable[[str], None] | None = None
    callback: Callback | None = None

    @property
    def searches(self) -> bool:
        """Whether anything comes between the start and the algorithm."""
        explores = self.n_components > 1 and (self.split_merge or self.n_starts != 1)
        return explores or self.found is not None

    def say(self, message: str) -> None:
        if self.report is not None:
            self.report(message)


@dataclass(frozen=True)
class Fit:
    """A finished run, with parameters in the kernel's units."""

    result: Result
    log_likelihood: float
    degenerate: bool
    n_failed: int = 0

    @property
    def rank(self) -> tuple[bool, float]:
        """Higher is better."""
        return not self.degenerate, self.log_likelihood
