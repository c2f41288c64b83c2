"""Which scores, and which components, are those of ordinary rows."""

import numpy as np
from scipy.special import logsumexp

from skstochem._typing import Array

# Unless told otherwise, up to this share of the rows may be outliers.
SUSPECT = 0.1
# A share that is told is an estimate, and a component takes a few ordinary rows too.
_LEEWAY = 1.25


def quantile(scores: Array, weights: Array, share: float) -> float:
    """As NumPy's of the repeated rows, if the weights are frequencies."""
    order = np.argsort(scores)
    order = order[weights[order] > 0]
    counts = np.cumsum(weights[order]) / min(1, weights[order].mean())
    place = share * (counts[-1] - 1)
    below, above = scores[
        order[np.searchsorted(counts, place // 1 + np.array([0.5, 1.5])).clip(0, len(order) - 1)]
    ]
    return float(below + place % 1 * (above - below))


def fence(scores: Array, weights: Array) -> float:
    """Tukey's far fence. A log-density varies by at least a Gaussian's, though ties hide it."""
    lower, upper = (quantile(scores, weights, share) for share in (0.25, 0.75))
    return lower - 3 * max(upper - lower, 1.0)


def ordinary_components(log_joint: Array, weights: Array, shares: Array, suspect: float) -> Array:
    """All but the small components whose rows are outliers to the large ones."""
    order = np.argsort(shares)
    small = np.zeros(len(shares), dtype=bool)
    # Among many components all are small, so one must be so beside the others too.
    small[order] = (np.cumsum(shares[order]) <= _LEEWAY * suspect) & (
        shares[order] < 0.5 / len(shares)
    )
    scores, labels = logsumexp(log_joint[:, ~small], axis=1), log_joint.argmax(axis=1)
    far = (
        scores < fence(scores, weights * ~small[labels]) if (weights * ~small[labels]).any() else 0
    )
    apart = np.bincount(labels, weights * (2 * far - 1), len(shares)) > 0
    return ~(small & apart)
