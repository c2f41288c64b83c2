"""What is to be fitted, and what came of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from skstochem._typing import Array, Params
from skstochem.engine._loop import Result
from skstochem.kernels._kind import Kind
from skstochem.models._mixture import MixtureModel
from skstochem.search._settings import Settings


@dataclass(frozen=True)
class Problem:
    """A model of some rows, and where and how hard to look for its maximum.

    Parameters are in the kernel's units, but for ``fixed_values``.

    Attributes
    ----------
    model, sample
        The same model on all rows, and on the sample that is searched.
    n_starts, n_rounds
        The short runs that begin one search, and its rounds. With no starts it has only
        ``partitions``.
    splits
        Whether a round splits and merges, or only runs the algorithm.
    effort
        A factor on the length of the short runs, and on the rounds that may pass without a gain.
    given
        The user's initial parameters, some or all.
    partitions
        Further starts, as labels of the sample's rows.
    found
        The outcome of a search that was made elsewhere, and replaces this one.
    least_log_density
        A row below this is an outlier; ``None`` if there is none, or none may be set aside.
    outliers
        The rows of the sample that are outliers from a single component, as booleans.
    trims
        Leave the outliers out of the finished fit, even if they would not change its groups.
    """

    kind: Kind
    settings: Settings
    model: MixtureModel
    sample: MixtureModel
    n_components: int
    n_starts: int
    n_rounds: int
    splits: bool
    effort: int = 1
    given: Params = field(default_factory=dict)
    fixed_values: Params = field(default_factory=dict)
    partitions: Sequence[Array] = ()
    found: Params | None = None
    least_log_density: float | None = None
    outliers: Array | None = None
    trims: bool = False

    @property
    def searches(self) -> bool:
        """Whether a search, here or elsewhere, comes before the run on all rows."""
        explores = self.n_rounds > 0 or self.n_starts > 1 or bool(self.partitions)
        return (explores and self.n_components > 1) or self.found is not None

    @property
    def scale(self) -> float:
        """What turns a sum over the sample into one over all rows."""
        return self.model.n_observations / self.sample.n_observations

    def say(self, message: str) -> None:
        if self.settings.verbose:
            print(message)


@dataclass(frozen=True)
class Fit:
    """A finished run on all rows.

    Attributes
    ----------
    log_likelihood
        The plain one, at ``result.params``.
    adjusted_log_likelihood
        What the selector's criteria use: with outliers at their bound, less ``spike_penalty``.
    spike_penalty
        The score's terms for ties and small components.
    degenerate
        Whether a component has too few rows to be estimated.
    n_outliers
        The rows that were left out of the estimates.
    separation
        What has run off towards infinity, if anything.
    n_failed
        Other runs that failed, or were degenerate and lost to this one.
    optima
        The estimator's ``optima_``.
    labels
        The groups of the sample's rows, from which another model's search can start.
    """

    result: Result
    log_likelihood: float
    adjusted_log_likelihood: float
    spike_penalty: float
    degenerate: bool
    n_outliers: int
    separation: str | None
    n_failed: int = 0
    optima: dict[str, Array] = field(default_factory=dict)
    labels: Array | None = None
