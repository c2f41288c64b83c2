"""A start for mixed effects: one curve through all rows, with variances that are too wide."""

import numpy as np
from scipy.optimize import least_squares

from skstochem._typing import Array, Params
from skstochem.models.mixed._curves import Curves
from skstochem.models.mixed._modes import whitening
from skstochem.models.mixed._predictors import FunctionPredictor, Values

# The first deviation of an effect, in multiples of what would explain the pooled misfit alone.
_HEAT = 1.5


def pooled_start(curves: Curves, start: Array, n_random: int, diagonal: bool) -> Params:
    """From the user's values, the random ones first."""
    observations, roots = curves.observations, np.sqrt(curves.weights)

    def values(point: Array) -> Values:
        return [*np.repeat(point[:n_random, None, None], len(roots), axis=-1), *point[n_random:]]

    def misfits(point: Array) -> Array:
        return np.nan_to_num(
            roots * observations.misfits(curves.predictor(values(point))[0]), nan=1e30
        ).clip(-1e30, 1e30)

    with np.errstate(all="ignore"):
        point = least_squares(
            misfits, start, x_scale=np.where(start == 0, 1, np.abs(start)), ftol=1e-12, max_nfev=100
        ).x
        predictors = curves.predictor(values(point))
        scale = 1.0
        if observations.has_scale:
            squares = observations.derivatives(predictors, 1.0)[2]
            scale = np.sqrt(
                np.average(np.nan_to_num(np.ravel(squares), posinf=0), weights=curves.weights)
            )
            scale = min(scale, 1.0) if getattr(observations, "proportional", False) else scale
        params = {
            "weights": np.ones(1),
            "means": point[None, :n_random],
            "fixed": point[n_random:],
            "scale": np.array(scale or 1e-8),
        }
    own = curves.linearised(
        np.broadcast_to(params["means"], (1, curves.n_groups, n_random)), params
    ).own
    # A row of counts may say much or little; its effect is in the link's units either way.
    units = 1.0 if observations.has_scale else observations.derivatives(predictors, 1.0)[1][0]
    precision = own.sum(axis=(0, 1)) / np.sum(units * curves.weights) / _HEAT**2
    if diagonal:
        precision = np.diag(np.diag(precision))
    if isinstance(curves.predictor, FunctionPredictor):
        # A function may all but ignore a parameter at the start.
        precision += np.diag((3 * (np.abs(start) + np.abs(point) + 1)[:n_random]) ** -2)
    axes = whitening(precision)
    return params | {"covariance": axes @ axes.T}
