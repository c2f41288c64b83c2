"""Each group's likeliest effects under each class, and the information about them."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from skstochem._typing import Array, Params
from skstochem.kernels._newton import newton_step
from skstochem.models.mixed._curves import Curves, log_priors

_TRIALS = 16
_MOST_STEPS = 40


class Modes(NamedTuple):
    """All have leading axes for the classes and the groups."""

    effects: Array
    own: Array
    cross: Array
    fixed: Array  # the information in the fixed parameters, summed over groups


def find_modes(curves: Curves, params: Params, near: Array | None = None) -> Modes:
    """By Gauss-Newton steps that each group halves for itself, from the best of a few trials."""
    means, covariance = params["means"][:, None], params["covariance"]
    precision = np.linalg.inv(covariance)

    def heights(effects: Array) -> Array:
        return curves.log_likelihoods(effects, params) + log_priors(effects, means, covariance)

    def better(effects: Array, height: Array, rivals: Array) -> tuple[Array, Array, Array]:
        wins = (other := heights(rivals)) > height
        return np.where(wins[..., None], rivals, effects), np.maximum(height, other), wins

    effects = np.repeat(means, curves.n_groups, axis=1)
    height = heights(effects)
    noise = (
        np.random.default_rng(0).normal(size=(_TRIALS, len(precision)))
        @ np.linalg.cholesky(covariance).T
    )
    for rivals in [effects + each for each in noise] if near is None else [near]:
        effects, height, _ = better(effects, height, np.broadcast_to(rivals, effects.shape))
    lengths = np.ones(height.shape)
    for n_steps in range(_MOST_STEPS):
        local = curves.linearised(effects, params)
        slopes = local.own_slopes - (effects - means) @ precision
        steps = newton_step(slopes, local.own + precision) * lengths[..., None]
        # The first step is always taken, since it is exact in a linear Gaussian model.
        if n_steps and (steps * slopes).sum(axis=-1).max() < 1e-3:
            break
        effects, height, wins = better(effects, height, effects + steps)
        lengths = np.where(wins, np.minimum(2 * lengths, 1), lengths / 3)
    return Modes(effects, local.own, local.cross, local.fixed)


def marginal_information(
    own: Array, cross: Array, fixed: Array, shares: Array, precision: Array
) -> Array:
    """About the classes' means and the fixed parameters, end to end, were the model linear.

    ``own`` and ``cross`` are by group, and ``shares`` holds each class's part of each group.
    """
    spread = np.linalg.inv(own + precision)
    links, (k, q) = spread @ cross, (len(shares), len(precision))
    blocks = np.einsum("kn,nab->kab", shares, precision @ spread @ own)
    mixed = (precision @ np.einsum("kn,nab->kab", shares, links)).reshape(k * q, -1)
    rest = fixed - np.tensordot(cross, links, axes=([0, 1], [0, 1]))
    information = np.block([[block_diag(*blocks), mixed], [mixed.T, rest]])
    return (information + information.T) / 2


def locations(params: Params) -> Array:
    """The parameters that ``marginal_information`` is about."""
    return np.r_[params["means"].ravel(), params["fixed"]]


def relocated(params: Params, values: Array) -> Params:
    """The inverse of ``locations``."""
    means, fixed = np.split(values, [params["means"].size])
    return {**params, "means": means.reshape(params["means"].shape), "fixed": fixed}


def whitening(information: Array) -> Array:
    """Columns that are each one standard error long, where that is finite; whatever the units."""
    diagonal = np.diag(information)
    scale = np.sqrt(np.where(diagonal > 1e-300, diagonal, np.inf))
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    return vectors / np.sqrt(np.abs(values).clip(1e-12)) / scale[:, None]
