"""The gamma family."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from scipy.special import digamma, gammaln, zeta

from skstochem._typing import Array, Params
from skstochem.families._exponential_family import ExponentialFamily
from skstochem.families._plausibility import Pull

# A component with this shape varies by 3 parts in 100,000: it sits on one value.
_LARGEST_SHAPE = 1e9


class Gamma(ExponentialFamily):
    """Positive values, with ``shapes_`` and ``scales_`` of shape (n_components, n_features)."""

    parameters: ClassVar = {"shapes": "positive", "scales": "positive"}
    support = "numbers above 0"
    _spikes = True

    def in_support(self, X: Array) -> Array:
        return X > 0

    def statistics(self, X: Array) -> Sequence[Array]:
        return [X, np.log(X)]

    def natural_parameters(self, params: Params) -> Sequence[Array]:
        return [-1 / params["scales"], params["shapes"] - 1]

    def log_normalizer(self, params: Params) -> Array:
        return gammaln(params["shapes"]) + params["shapes"] * np.log(params["scales"])

    def estimate(self, means: Sequence[Array], held: Params) -> Params:
        mean, mean_log = means
        if "shapes" in held:
            shapes = np.broadcast_to(held["shapes"], mean.shape)
        elif "scales" in held:
            shapes = _inverse_digamma(mean_log - np.log(held["scales"]))
        else:
            shapes = _shape_for(np.log(mean) - mean_log)
        return {"shapes": shapes, "scales": mean / shapes}

    def sample(self, params: Params, rng: np.random.Generator) -> Array:
        return np.maximum(rng.gamma(params["shapes"], params["scales"]), np.finfo(float).tiny)

    def _coordinates(self, X: Array) -> Array:
        return np.log(X)

    def _collapsed(self, params: Params, overall: Params) -> Array:
        return (params["shapes"] > 0.1 * _LARGEST_SHAPE) & (overall["shapes"] < 1e6)

    def _variances(self, params: Params) -> Array:
        return params["shapes"] * params["scales"] ** 2

    def _widened(
        self, params: Params, resolution: Array, pull: Pull | None, counts: Array
    ) -> Params:
        means, spreads = self._location(params), 1 / params["shapes"]
        # Next to zero a skewed component holds most of its mass within one step, and rightly.
        least = np.minimum((resolution / means) ** 2 / 12, 1)
        if pull is not None:
            least = np.maximum(least, pull.least_variances(spreads, counts))
        spreads = np.maximum(spreads, least)
        return {"shapes": 1 / spreads, "scales": means * spreads}

    def _location(self, params: Params) -> Array:
        return params["shapes"] * params["scales"]


def _shape_for(gap: Array) -> Array:
    """Solve ``log(a) - digamma(a) = gap`` by Newton's method in ``1 / a``."""
    gap = np.maximum(gap, 0.5 / _LARGEST_SHAPE)
    start = shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    for _ in range(3):
        excess = np.log(shape) - digamma(shape) - gap
        shape = 1 / (1 / shape + excess / (shape - shape**2 * zeta(2, shape)))
    # For large shapes the closed form is exact to rounding, and Newton's residual is noise.
    return np.where(start > 1e5, start, shape)


def _inverse_digamma(value: Array) -> Array:
    shape = np.where(
        value > -2.22, np.exp(value) + 0.5, -1 / np.minimum(value + np.euler_gamma, -1)
    )
    for _ in range(6):
        shape = shape - (digamma(shape) - value) / zeta(2, shape)
    return shape
