"""The search's allowance of work. It counts operations, not seconds, so that results repeat."""

from collections.abc import Callable

import numpy as np

from skstochem.models._mixture import MixtureModel

# The search may cost this many EM iterations on its sample (more, if that is a small part of the
# rows), or else a fraction of a second. Columns that each have a spread of their own get fewer,
# since a plain fit of those is quick and the moves gain it little.
_ITERATIONS = 500
_ITERATIONS_WITH_VARIANCES = 150
_FREE_OPERATIONS = 6e9
# Among more components than this, a round makes many moves at once, so two rounds make most.
_MANY_COMPONENTS = 16
_FEWEST_ITERATIONS = 75


class Budget:
    """A tally; ``report`` is told the share that has been spent, which stays below 1."""

    def __init__(self, limit: float, report: Callable[[float], None] | None = None) -> None:
        self.limit, self.report, self.spent = limit, report, 0.0

    @classmethod
    def for_fit(
        cls, sample: MixtureModel, k: int, n_rows: int, report: Callable[[float], None] | None
    ) -> "Budget":
        """The allowance for ``k`` components on ``n_rows`` like the sample's."""
        n_rows = int(np.clip(n_rows / 4, sample.rows.n_rows, 4 * sample.rows.n_rows))
        variances = sample.unbounded and not sample.kernel.sizes.pooled
        most = _ITERATIONS_WITH_VARIANCES if variances else _ITERATIONS
        count = float(np.clip(most * _MANY_COMPONENTS / k, _FEWEST_ITERATIONS, most))
        return cls(max(_FREE_OPERATIONS, count * sample.operations(k, n_rows)), report)

    @property
    def left(self) -> float:
        return self.limit - self.spent

    def spend(self, operations: float) -> None:
        self.spent += operations
        if self.report is not None:
            self.report(min(0.99, self.spent / self.limit))
