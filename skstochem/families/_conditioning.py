"""Marginal and conditional distributions of a Gaussian mixture with full matrices."""

import numpy as np
from scipy.special import softmax

from skstochem._typing import Array, Params


def marginal(params: Params, kept: Array) -> Params:
    """The mixture of the ``kept`` columns."""
    return {
        "weights": params["weights"],
        "means": params["means"][:, kept],
        "covariances": params["covariances"][:, kept[:, None], kept],
    }


def conditional(params: Params, known: Array, values: Array, others: Array) -> Params:
    """The mixture of the ``others`` columns, given the ``known`` columns' values."""
    given, rest = marginal(params, known), marginal(params, others)
    lower = np.linalg.cholesky(given["covariances"])
    surprise = np.linalg.solve(lower, (values - given["means"])[..., None])
    links = np.linalg.solve(lower, params["covariances"][:, known[:, None], others]).swapaxes(1, 2)
    log_roots = np.log(lower.diagonal(axis1=1, axis2=2)).sum(axis=1)
    weights = softmax(np.log(params["weights"]) - log_roots - 0.5 * (surprise**2).sum(axis=(1, 2)))
    return {
        "weights": np.maximum(weights, 1e-300),
        "means": rest["means"] + (links @ surprise)[..., 0],
        "covariances": rest["covariances"] - links @ links.swapaxes(1, 2),
    }
