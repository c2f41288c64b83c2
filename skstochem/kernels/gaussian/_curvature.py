"""The complete information about Gaussian means and covariances, in closed form."""

import numpy as np

from skstochem._typing import Array, Params


def gaussian_curvature(
    counts: Array, moments: tuple[Array, Array, Array], at: Params, changes: Params
) -> Array:
    """Minus the Hessian of EM's objective along ``m`` tangents; shape (m, m).

    ``moments`` has each component's weight ``w``, its rows' mean, and their scatter about the
    mean in ``at``. The weight is the count ``n``, but for t components. In units where the
    covariance is the identity, let ``e`` be the offset of the rows' mean and ``V`` the scatter.
    A change ``a`` of the mean and ``B`` of the covariance then has the curvature
    ``w a'a + 2 w e'B a + trace(B (w V - n I / 2) B)``.
    """
    size = len(changes["means"])
    result = np.zeros((size, size))
    for k, (count, weight, mean, scatter) in enumerate(zip(counts, *moments, strict=True)):
        covariance, offset = at["covariances"][k], mean - at["means"][k]
        moved = np.flatnonzero(
            changes["means"][:, k].any(axis=1)
            | changes["covariances"][:, k].reshape(size, -1).any(axis=1)
        )
        a, B = changes["means"][moved, k], changes["covariances"][moved, k]
        if covariance.ndim == 1:
            a, B = a / np.sqrt(covariance), B / covariance
            cross = B * (offset / np.sqrt(covariance))
            weighted = B * (weight * scatter / covariance - count / 2)
        else:
            whitener = np.linalg.inv(np.linalg.cholesky(covariance))
            a, B = a @ whitener.T, whitener @ B @ whitener.T
            cross = B @ (whitener @ offset)
            weighted = B @ (
                weight * whitener @ scatter @ whitener.T - count / 2 * np.eye(len(mean))
            )
        B, weighted = B.reshape(-1, covariance.size), weighted.reshape(-1, covariance.size)
        result[np.ix_(moved, moved)] += weight * (a + 2 * cross) @ a.T + weighted @ B.T
    return (result + result.T) / 2
