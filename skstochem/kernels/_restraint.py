"""How far an M step may depart from the plain maximum, and why."""

from dataclasses import dataclass

from skstochem.kernels._covariance_prior import CovariancePrior


@dataclass(frozen=True)
class Restraint:
    """A kernel heeds the requests that mean something to it. ``unit`` is what one row weighs."""

    unit: float = 0.0
    # Keep probabilities and rates off zero, which EM could never leave.
    smoothed: bool = False
    # Keep each spread above that of the data's rounding, and leave other maxima alone.
    resolved: bool = False
    # Give a usable component for any rows, however few.
    propped: bool = False
    # Accuracy may be traded for speed.
    searching: bool = False
    prior: CovariancePrior | None = None
    # The user's own shrinkage of each covariance, in units of weight.
    shrinkage: float = 0.0

    @classmethod
    def of_start(cls, unit: float) -> "Restraint":
        return cls(unit, smoothed=True)

    @classmethod
    def of_ties(cls, prior: CovariancePrior | None = None) -> "Restraint":
        return cls(resolved=True, prior=prior)

    @classmethod
    def of_few_rows(cls, unit: float) -> "Restraint":
        return cls(unit, resolved=True, propped=True)

    @classmethod
    def of_search(cls, prior: CovariancePrior) -> "Restraint":
        return cls(prior.unit, smoothed=True, resolved=True, searching=True, prior=prior)

    def __or__(self, later: "Restraint") -> "Restraint":
        own = vars(self)
        return Restraint(**{name: value or own[name] for name, value in vars(later).items()})
