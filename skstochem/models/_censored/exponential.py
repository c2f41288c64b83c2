"""Censored exponential components."""

from typing import Any

import numpy as np
from scipy import stats
from scipy.special import exprel

from skstochem._typing import Array, Matrix, Params
from skstochem.families._exponential import Exponential
from skstochem.families._exponential_kernel import ExponentialKernel
from skstochem.families._kernel import Kernel
from skstochem.models._censored.base import (
    Lifetime,
    observed_resolution,
    representatives,
    towards_expectation,
)


class CensoredExponentialKernel(ExponentialKernel):
    """Having no memory, a censored lifetime is its lower bound plus a truncated exponential."""

    draws_more = True

    def prepare(self, X: Matrix) -> Any:
        lower = np.maximum(X[:, 0], 0, dtype=float)
        censored = np.flatnonzero(X[:, 1] > lower)
        return lower, X[censored, 1] - lower[censored], censored

    def log_base(self, X: Matrix) -> Array:
        return np.zeros(len(X))

    def coefficients(self, params: Params) -> Array:
        return np.stack([np.log(params["weights"]), params["rates"][..., 0]], axis=-1)

    def evaluate(self, prepared: Any, coefficients: Array) -> tuple[Array, Any]:
        lower, widths, censored = prepared
        log_weights, rates = coefficients.T[..., None]
        spans = (rates * widths).clip(1e-300, 700)
        log_joint = log_weights + np.log(rates) - rates * lower
        log_joint[:, censored] += np.log(-np.expm1(-spans)) - np.log(rates)
        return log_joint, (lower, censored, rates, spans)

    def context(self, prepared: Any, coefficients: Array) -> Any:
        return Kernel.context(self, prepared, coefficients)

    def statistics(self, context: Any, memberships: Array) -> Array:
        return _sums(context, memberships, _expected_excess(context[-1]))

    def simulated_statistics(
        self, context: Any, memberships: Array, trials: Array | int, rng: np.random.Generator
    ) -> Array:
        _, censored, _, spans = context
        drawn = -np.log1p(rng.random(spans.shape) * np.expm1(-spans))
        counts = (memberships * trials)[:, censored]
        return _sums(
            context, memberships, towards_expectation(drawn, _expected_excess(spans), counts)
        )

    def coordinates(self, X: Matrix) -> Matrix:
        return super().coordinates(representatives(np.maximum(X, 0)))


def _expected_excess(spans: Array) -> Array:
    """The mean of a unit exponential below ``spans``."""
    return np.where(spans < 1e-6, spans / 2, 1 - 1 / exprel(spans))


def _sums(context: Any, memberships: Array, excess: Array) -> Array:
    lower, censored, rates, _ = context
    total = memberships @ lower + (memberships[:, censored] * excess).sum(axis=1) / rates[:, 0]
    return np.column_stack([memberships.sum(axis=1), total])


class ExponentialLifetime(Lifetime):
    """``rates_``, of shape (n_components, 1)."""

    allows_zero = True
    has_spread = False

    def kernel(self, bounds: Array, weights: Array | None) -> Kernel:
        mean = np.average(representatives(np.maximum(bounds, 0))[:, 0], weights=weights) or 1.0
        overall, resolution = (
            {"rates": np.array([[1 / mean]])},
            observed_resolution(bounds, weights),
        )
        return CensoredExponentialKernel(Exponential(), overall, False, mean, resolution=resolution)

    def fitted_kernel(self, params: Params) -> Kernel:
        return CensoredExponentialKernel(Exponential(), {"rates": params["rates"][:1]}, False)

    def distribution(self, params: Params) -> Any:
        return stats.expon(scale=1 / params["rates"].ravel())

    def hazards(self, params: Params, times: Array) -> Array:
        return params["rates"].ravel() * (times >= 0)
