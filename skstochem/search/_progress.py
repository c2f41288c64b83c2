"""What ``verbose`` shows."""

from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tqdm.auto import tqdm


class SearchBar:
    """Shows the share of the search's budget that is spent; as text, if tqdm is missing."""

    def __init__(self) -> None:
        self.shown = 0
        self.bar: tqdm | None = None

    def __call__(self, share: float) -> None:
        percent = int(100 * share)
        if self.shown == 0 and self.bar is None:
            with suppress(ImportError):
                from tqdm.auto import tqdm

                self.bar = tqdm(total=100, desc="Searching", unit="%")
        if self.bar is not None:
            self.bar.update(max(percent - self.shown, 0))
        elif percent // 10 > self.shown // 10:
            print(f"Searching: {percent}%")
        self.shown = max(self.shown, percent)
        if share >= 1:
            if self.bar is not None:
                self.bar.close()
            self.shown, self.bar = 0, None


@dataclass(frozen=True)
class IterationLog:
    """Prints the first iteration, and then one in every ``interval``."""

    interval: int

    def __call__(self, iteration: int, log_likelihood: float, temperature: float) -> None:
        if iteration == 1 or iteration % self.interval == 0:
            print(
                f"  Iteration {iteration}: log-likelihood {log_likelihood:.6f}, "
                f"temperature {temperature:.3f}"
            )
