"""Free coordinates on the covariances of one model."""

import numpy as np

from skstochem._typing import Array
from skstochem.kernels._domains import Chart
from skstochem.kernels._statistics import pool
from skstochem.kernels.gaussian._covariance import CovarianceModel
from skstochem.kernels.gaussian._orientation import compose, rotation, variances_along


def covariance_chart(model: CovarianceModel, covariances: Array) -> Chart:
    """Log-volumes, then log-shapes that sum to zero, then angles or shears."""
    k, d = covariances.shape[:2]
    copies = [
        {"I": 0, "E": 1, "V": k}[part] for part in (model.volume, model.shape, model.orientation)
    ]
    widths = [1, d - 1, d * (d - 1) // 2]
    edges = np.cumsum(np.multiply(copies, widths))
    upper = np.triu_indices(d, 1)

    def move(offsets: Array) -> Array:
        stack = offsets.shape[:-1]
        volume, shape, turn = (
            part.reshape(*stack, n, width) if n else np.zeros((*stack, 1, width))
            for part, n, width in zip(
                np.split(offsets, edges[:-1], -1), copies, widths, strict=True
            )
        )
        stretch = np.exp(volume + np.concatenate([shape, -shape.sum(-1, keepdims=True)], axis=-1))
        if model.diagonal:
            return covariances * stretch
        triangle = np.zeros((*turn.shape[:-1], d, d))
        triangle[..., upper[0], upper[1]] = turn
        if model.scale_free:
            # A shear keeps the determinant, and unlike an angle it suits round components too.
            return compose(
                np.linalg.cholesky(covariances) @ (np.eye(d) + triangle.swapaxes(-1, -2)), stretch
            )
        own = covariances if model.orientation == "V" else pool(covariances, 1.0 + np.arange(k))
        axes = np.linalg.eigh(own)[1]
        turned = axes @ rotation(triangle - triangle.swapaxes(-1, -2))
        return compose(turned, variances_along(axes, covariances) * stretch)

    return Chart(int(edges[-1]), move)
