"""The axes that several covariance matrices come closest to sharing."""

import numpy as np

from skstochem._typing import Array

_STEP_SIZES = np.array([1.0, 0.4, 0.1, 0.01, 0.0])


def variances_along(axes: Array, covariances: Array) -> Array:
    """The variance of each matrix along each column of ``axes``."""
    return ((covariances @ axes) * axes).sum(axis=-2)


def compose(axes: Array, variances: Array) -> Array:
    """The matrices with these eigenvectors and eigenvalues."""
    half = axes * np.sqrt(variances)[..., None, :]
    return half @ half.swapaxes(-1, -2)


def rotation(skew: Array) -> Array:
    """The Cayley transform: a rotation that equals ``I + skew`` to first order."""
    identity = np.eye(skew.shape[-1])
    return np.linalg.solve(identity - skew / 2, identity + skew / 2)


def turn_axes(axes: Array, covariances: Array, penalties: Array) -> Array:
    """Common axes that do not raise ``sum(penalties * variances_along(axes, covariances))``.

    Each pair of axes has a best angle in closed form. All pairs turn at once, by the best of a
    few fractions of their angles. ``axes`` has length one along the component axis.
    """
    seen = axes.swapaxes(-1, -2) @ covariances @ axes
    variances = seen.diagonal(axis1=-2, axis2=-1)
    contrast = penalties[..., :, None] - penalties[..., None, :]
    cosine = (contrast * (variances[..., None, :] - variances[..., :, None])).sum(axis=-3)
    angles = np.triu(0.5 * np.arctan2(2 * (contrast * seen).sum(axis=-3), cosine), 1)
    skew = (angles - angles.swapaxes(-1, -2))[..., None, :, :]
    trials = axes @ rotation(np.multiply.outer(_STEP_SIZES, skew))
    costs = (penalties * variances_along(trials, covariances)).sum(axis=(-1, -2))
    # Close to the optimum the costs differ by rounding alone, and the full step is right.
    costs[0] *= 1 - 1e-14
    return np.take_along_axis(trials, costs.argmin(axis=0)[None, ..., None, None, None], 0)[0]
