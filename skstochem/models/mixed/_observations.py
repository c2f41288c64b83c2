"""How a response scatters about its curve. The ``predictor`` is the link of its mean."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, gammaln, logit

from skstochem._typing import Array
from skstochem.kernels._truncated_normal import LOG_ROOT, TruncatedNormal


@dataclass(frozen=True)
class Observations(ABC):
    """The responses of all rows."""

    y: Array

    has_scale = False

    def link(self, means: Array) -> Array:
        return means

    def inverse(self, predictors: Array) -> Array:
        return predictors

    def misfits(self, predictors: Array) -> Array:
        """Residuals of roughly even spread, for a first fit by least squares."""
        return self.inverse(predictors) - self.y

    @abstractmethod
    def log_densities(self, predictors: Array, scale: float) -> Array:
        """With every constant."""

    @abstractmethod
    def derivatives(self, predictors: Array, scale: float) -> tuple[Array, Array, Array | float]:
        """The slope and the information in the predictor, and the squared error for the scale."""


@dataclass(frozen=True)
class NormalObservations(Observations):
    """A value at or beyond one of the ``limits`` is known only to lie beyond it."""

    proportional: bool
    limits: tuple[float, float]

    has_scale = True

    @cached_property
    def _censored(self) -> tuple[Array, Array, Array]:
        low, high = self.limits
        rows = np.flatnonzero((self.y <= low) | (self.y >= high))
        below = self.y[rows] <= low
        return rows, np.where(below, -np.inf, high), np.where(below, low, np.inf)

    def misfits(self, predictors: Array) -> Array:
        return predictors.clip(*self.limits) - self.y.clip(*self.limits)

    def _standardised(
        self, predictors: Array, scale: float
    ) -> tuple[Array, Array, TruncatedNormal | None]:
        deviations = scale * np.abs(predictors) if self.proportional else np.array(scale)
        Z, (rows, *bounds) = (self.y - predictors) / deviations, self._censored
        if not rows.size:
            return Z, deviations, None
        own = np.broadcast_to(deviations, Z.shape)[..., rows]
        lower, upper = (((each - predictors[..., rows]) / own).clip(-1e60, 1e60) for each in bounds)
        return Z, deviations, TruncatedNormal.between(lower, upper, upper - lower)

    def log_densities(self, predictors: Array, scale: float) -> Array:
        Z, deviations, cut = self._standardised(predictors, scale)
        logs = -0.5 * Z * Z - (np.log(deviations) + LOG_ROOT)
        if cut is not None:
            logs[..., self._censored[0]] = cut.log_mass
        return logs

    def derivatives(self, predictors: Array, scale: float) -> tuple[Array, Array, Array | float]:
        Z, deviations, cut = self._standardised(predictors, scale)
        squares, shares = Z * Z, np.ones_like(Z)
        if cut is not None:
            rows = self._censored[0]
            Z[..., rows], squares[..., rows] = first, second = cut.moments()
            shares[..., rows] = 1 - (second - first**2)
        slopes, information = Z / deviations, shares / deviations**2
        if self.proportional:
            slopes, information = (
                slopes + (squares - 1) / predictors,
                information * (1 + 2 * scale**2),
            )
        return slopes, information, squares * scale**2


class PoissonObservations(Observations):
    def link(self, means: Array) -> Array:
        return np.log(means).clip(-700)

    def inverse(self, predictors: Array) -> Array:
        return np.exp(predictors)

    def misfits(self, predictors: Array) -> Array:
        return np.exp(predictors / 2) - np.sqrt(self.y + 0.25)

    @cached_property
    def _constants(self) -> Array:
        return -gammaln(self.y + 1)

    def log_densities(self, predictors: Array, scale: float) -> Array:
        return self.y * predictors - np.exp(predictors) + self._constants

    def derivatives(self, predictors: Array, scale: float) -> tuple[Array, Array, Array | float]:
        means = np.exp(predictors)
        return self.y - means, means, 1.0


@dataclass(frozen=True)
class BinomialObservations(Observations):
    """The mean is that of one trial."""

    trials: Array

    def link(self, means: Array) -> Array:
        return logit(means).clip(-700, 700)

    def inverse(self, predictors: Array) -> Array:
        return expit(predictors)

    def misfits(self, predictors: Array) -> Array:
        return expit(predictors) - (self.y + 0.01) / (self.trials + 0.02)

    @cached_property
    def _constants(self) -> Array:
        return gammaln(self.trials + 1) - gammaln(self.y + 1) - gammaln(self.trials - self.y + 1)

    def log_densities(self, predictors: Array, scale: float) -> Array:
        totals = np.maximum(predictors, 0) + np.log1p(np.exp(-np.abs(predictors)))
        return self.y * predictors - self.trials * totals + self._constants

    def derivatives(self, predictors: Array, scale: float) -> tuple[Array, Array, Array | float]:
        chances = expit(predictors)
        return self.y - self.trials * chances, self.trials * chances * (1 - chances), 1.0
