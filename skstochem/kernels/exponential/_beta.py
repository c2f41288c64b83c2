"""The shape equations of the beta family, and the bound on its spread."""

from collections.abc import Sequence

import numpy as np
from scipy.special import digamma, logit, zeta

from skstochem._typing import Array, Params
from skstochem.kernels._covariance_prior import CovariancePrior
from skstochem.kernels.exponential._law import Spread, Traits

# A component whose shapes add up to this sits on one value.
_LARGEST_TOTAL = 1e9
NAMES = ("alphas", "betas")


def shapes_for(mean_logs: Sequence[Array], held: Params) -> Params:
    """Newton's method in the logarithms of the shapes, from the geometric means' estimate."""
    logs, means = np.array(mean_logs), np.exp(mean_logs)
    gap = np.maximum(1 - means.sum(axis=0), 0.5 / _LARGEST_TOTAL)
    free = np.array([name not in held for name in NAMES]).reshape(2, *[1] * gap.ndim)
    start = shapes = np.array(
        [
            np.broadcast_to(held.get(name, 0.5 + m / (2 * gap)), gap.shape)
            for name, m in zip(NAMES, means, strict=True)
        ]
    )
    for _ in range(40):
        total = shapes.sum(axis=0)
        slopes, own = (logs - digamma(shapes) + digamma(total)) * free, zeta(2, shapes)
        common = zeta(2, total)
        coupling = (slopes / own).sum(axis=0) / np.maximum(
            1 / common - (free / own).sum(axis=0), 1e-12 / common
        )
        # For very large shapes the start is exact to rounding, and Newton's residual is noise.
        steps = (slopes + coupling) / own / shapes * free * (start.sum(axis=0) < 1e6)
        shapes = shapes * np.exp(steps / np.maximum(np.abs(steps).max(axis=0), 1))
        if np.abs(steps).max() < 1e-7:
            break
    return dict(zip(NAMES, shapes, strict=True))


def _means(params: Params) -> Array:
    return params["alphas"] / (params["alphas"] + params["betas"])


class _BetaSpread(Spread):
    def collapsed(self, params: Params, overall: Params) -> Array:
        totals = [each["alphas"] + each["betas"] for each in (params, overall)]
        return (totals[0] > 0.1 * _LARGEST_TOTAL) & (totals[1] < 1e6)

    def variances(self, params: Params) -> Array:
        means = _means(params)
        return means * (1 - means) / (1 + params["alphas"] + params["betas"])

    def widened(
        self, params: Params, resolution: Array, prior: CovariancePrior | None, counts: Array
    ) -> Params:
        means, spreads = _means(params), 1 / (params["alphas"] + params["betas"])
        # Next to either end a skewed component holds most of its mass within one step.
        least = np.minimum(resolution**2 / 12 / (means * (1 - means)), np.minimum(means, 1 - means))
        if prior is not None:
            least = np.maximum(least, prior.least_variances(spreads, counts))
        spreads = np.maximum(spreads, least)
        return {"alphas": means / spreads, "betas": (1 - means) / spreads}


BETA_TRAITS = Traits(coordinates=logit, location=_means, spread=_BetaSpread())
