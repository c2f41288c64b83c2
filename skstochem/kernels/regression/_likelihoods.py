"""The log-likelihood of each row given its predictor, with its slope and curvature in that.

Rows lie along the last axis. A log-likelihood leaves out the terms with no parameter, and adds
``base`` in their place: those terms, or a mixture's log-weights. It also returns what its
derivatives need, so that no exponential is taken twice. A curvature is minus the second derivative.
"""

import numpy as np
from scipy.special import gammaln

from skstochem._typing import Array
from skstochem.kernels._truncated_normal import TruncatedNormal

# Means and odds are capped at the exponential of this, where a row is already impossible.
LARGEST_LOG = 100.0
# So many deviations stand for an open end, whose infinity would turn into NaN.
_OPEN_END = 1e60


def poisson_log_base(counts: Array) -> Array:
    """``-log(y!)``."""
    return -gammaln(counts + 1)


def poisson_log_likelihoods(counts: Array, logs: Array, base: Array) -> tuple[Array, Array]:
    """``y log(mean) - mean``, and the means."""
    result = logs.clip(-LARGEST_LOG, LARGEST_LOG)
    means = np.exp(result)
    result *= counts
    result -= means
    result += base
    return result, means


def poisson_derivatives(counts: Array, means: Array) -> tuple[Array, Array]:
    """The slopes and curvatures in the log of the mean."""
    return counts - means, means


def binomial_log_base(counts: Array, trials: Array) -> Array:
    """The log of the binomial coefficient."""
    return gammaln(trials + 1) - gammaln(counts + 1) - gammaln(trials - counts + 1)


def binomial_log_likelihoods(
    counts: Array, trials: Array, logits: Array, base: Array
) -> tuple[Array, Array]:
    """``y log(odds) - n log(1 + odds)``, and the odds."""
    result = logits.clip(-LARGEST_LOG, LARGEST_LOG)
    odds = np.exp(result)
    result *= counts
    result -= trials * np.log1p(odds)
    result += base
    return result, odds


def binomial_derivatives(counts: Array, trials: Array, odds: Array) -> tuple[Array, Array]:
    """The slopes and curvatures in the logit."""
    failing = 1 / (1 + odds)
    means = trials * odds * failing
    return counts - means, means * failing


def normal_log_likelihoods(residuals: Array, scales: Array, base: Array | float) -> Array:
    """``-log(scale) - (residual / scale)**2 / 2``."""
    return base - np.log(scales) - residuals**2 * (0.5 / scales**2)


def censored_log_likelihoods(
    lower: Array, upper: Array, censored: Array, means: Array, scales: Array, base: Array | float
) -> tuple[Array, Array, TruncatedNormal]:
    """The normal's, with the log of its interval's probability for each ``censored`` row.

    ``lower`` holds every row's value or lower bound, and ``upper`` the censored rows' upper bounds.
    Also returns the standardised residuals, and the distribution of the censored ones.
    """
    Z = (lower - means) / scales
    own = scales if scales.shape[-1:] != lower.shape else scales[..., censored]
    cut = TruncatedNormal.between(
        Z[..., censored].clip(-_OPEN_END, _OPEN_END),
        ((upper - means[..., censored]) / own).clip(-_OPEN_END, _OPEN_END),
        (upper - lower[censored]) / own,
    )
    result = base - np.log(scales) - 0.5 * Z**2
    result[..., censored] = base + cut.log_mass
    return result, Z, cut


def censored_derivatives(
    Z: Array, censored: Array, cut: TruncatedNormal
) -> tuple[Array, Array, Array]:
    """The slopes and curvatures in the mean, at a scale of 1, and the expected squares of Z."""
    slopes, curvatures, squares = Z.copy(), np.ones_like(Z), Z**2
    slopes[..., censored], squares[..., censored] = first, second = cut.moments()
    curvatures[..., censored] = 1 - (second - first**2)
    return slopes, curvatures, squares
