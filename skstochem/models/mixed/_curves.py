"""The likelihood of each group's rows given its effects, for many chains at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skstochem._chunks import chunks
from skstochem._typing import Array, Params
from skstochem.kernels._truncated_normal import LOG_ROOT
from skstochem.models.mixed._observations import NormalObservations, Observations
from skstochem.models.mixed._predictors import FunctionPredictor, LinearPredictor, Values

_BATCH_VALUES = 2**16


class Linearised(NamedTuple):
    """Slopes and information in the ``own`` effects, by chain and group, and in the ``fixed``."""

    own_slopes: Array
    own: Array
    cross: Array
    fixed_slopes: Array  # this and the rest are means over chains of sums over rows
    fixed: Array
    squares: float


@dataclass(frozen=True)
class Curves:
    """Rows are in order of their groups, of which ``owners`` holds the index."""

    predictor: LinearPredictor | FunctionPredictor
    observations: Observations
    owners: Array
    weights: Array

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.owners)

    @property
    def n_groups(self) -> int:
        return len(self.sizes)

    @property
    def is_linear(self) -> bool:
        return isinstance(self.predictor, LinearPredictor)

    @property
    def is_linear_gaussian(self) -> bool:
        """Whether each group's effects have a normal posterior in each class."""
        observations = self.observations
        return (
            self.is_linear
            and type(observations) is NormalObservations
            and not observations.censored.size
        )

    @cached_property
    def _starts(self) -> Array:
        return np.cumsum(self.sizes) - self.sizes

    def values(self, effects: Array, fixed: Array) -> Values:
        return [*np.repeat(effects.transpose(2, 0, 1), self.sizes, axis=-1), *fixed]

    def common_values(self, point: Array, n_random: int) -> Values:
        """As ``values``, for one chain in which all groups have the parameters ``point``."""
        effects = np.broadcast_to(point[:n_random], (1, self.n_groups, n_random))
        return self.values(effects, point[n_random:])

    def by_group(self, values: Array) -> Array:
        return np.add.reduceat(values, self._starts, axis=-1)

    def log_likelihoods(self, effects: Array, params: Params) -> Array:
        """Of shape (n_chains, n_groups); minus infinity where the function has no value."""
        parts = []
        with np.errstate(all="ignore"):
            for some in chunks(len(effects), len(self.owners), _BATCH_VALUES):
                predictors = self.predictor(self.values(effects[some], params["fixed"]))
                logs = self.observations.log_densities(predictors, float(params["scale"]))
                parts.append(self.by_group(logs * self.weights))
        totals = np.concatenate(parts)
        return np.where(np.isfinite(totals), totals, -np.inf)

    def by_row(self, effects: Array, params: Params) -> tuple[Array, Array]:
        """The weighted slope and curvature in each predictor, of shape (n_chains, n_rows)."""
        predictors = self.predictor(self.values(effects, params["fixed"]))
        slopes, curvatures = self.observations.exact_derivatives(predictors, float(params["scale"]))
        return slopes * self.weights, curvatures * self.weights

    def linearised(self, effects: Array, params: Params) -> Linearised:
        """Rows at which the function or its derivative has no value are left out."""
        values, (n_chains, _, q) = self.values(effects, params["fixed"]), effects.shape
        with np.errstate(all="ignore"):
            predictors = self.predictor(values)
            jacobian = self.predictor.slopes(values, predictors)
            terms = self.observations.derivatives(predictors, float(params["scale"]))
            valid = np.isfinite(terms[0] + terms[1] + jacobian.sum(axis=0))
        slopes, information, squares = (np.where(valid, each, 0) * self.weights for each in terms)
        jacobian = jacobian if valid.all() else np.where(valid, jacobian, 0)
        products = self.by_group((jacobian[:q] * information)[:, None] * jacobian)
        products, own_slopes = products.transpose(2, 3, 0, 1), self.by_group(jacobian[:q] * slopes)
        if jacobian.shape[1] == 1:
            # Chains that share their derivatives can be added before the costly product.
            slopes, information = slopes.sum(axis=0), information.sum(axis=0)
        fixed = jacobian[q:].reshape(-1, slopes.size)
        return Linearised(
            own_slopes.transpose(1, 2, 0),
            products[..., :q],
            products[..., q:],
            fixed @ slopes.ravel() / n_chains,
            fixed * information.ravel() @ fixed.T / n_chains,
            float(squares.sum()) / n_chains,
        )


def log_priors(effects: Array, means: Array, covariance: Array) -> Array:
    """The normal log-density of effects about the means."""
    whitener = np.linalg.inv(np.linalg.cholesky(covariance))
    Z = (effects - means) @ whitener.T
    return (
        np.log(np.diag(whitener)).sum()
        - len(whitener) * LOG_ROOT
        - 0.5 * np.einsum("...q,...q->...", Z, Z)
    )


def times(matrices: Array, vectors: Array) -> Array:
    """Each matrix times its vector."""
    return np.einsum("...ab,...b->...a", matrices, vectors)
