"""Splitting components at random. A cut divides responsibilities, so it suits any family."""

import numpy as np

from skstochem._typing import Array, Params
from skstochem.models._mixture import MixtureModel, take
from skstochem.search import _constants as constants
from skstochem.search._points import whiten
from skstochem.search._responsibilities import e_step, log_joint, m_step, rows_of


def split(
    model: MixtureModel, params: Params, points: Array, n_splits: int, rng: np.random.Generator
) -> Params:
    """The mixture after ``n_splits`` cuts, which visit the components in a random order.

    No cut can reach an outlier, which belongs to no component. So up to ``n_splits`` outliers get
    a new component each as well.
    """
    responsibilities = e_step(model, log_joint(model, params))[0]
    (k, n_rows), weights = responsibilities.shape, rows_of(model).dense_weights
    outliers = rng.permutation(np.flatnonzero(~responsibilities.any(axis=0)))[:n_splits]
    parents = np.resize(rng.permutation(k), n_splits + len(outliers))
    added = np.zeros((len(parents), n_rows), responsibilities.dtype)
    added[n_splits + np.arange(len(outliers)), outliers] = 1
    for piece, parent in zip(added[:n_splits], parents, strict=False):
        whole = responsibilities[parent]
        own = np.flatnonzero(whole > constants.LEAST_RESPONSIBILITY)
        if len(own) > 1:
            moved = own[_cut(points[own], whole[own] * weights[own], rng)]
            piece[moved], whole[moved] = whole[moved], 0
    filled = added.any(axis=1)
    near = take(params, np.r_[np.arange(k), parents[filled]])
    return m_step(model, np.vstack([responsibilities, added[filled]]), near)


def _cut(points: Array, weights: Array, rng: np.random.Generator) -> Array:
    """One side of a cut through a component's points, as booleans; its kind is drawn at random."""
    shares = weights / weights.sum()
    centred = points - shares @ points
    white = whiten(centred, shares)
    # Each point's part in the component's mean squared distance.
    outlying = shares * np.einsum("nd,nd->n", white, white) + 1e-200
    if constants.CUTS[rng.integers(len(constants.CUTS))] == "flattest":
        # Two groups side by side have the least kurtosis along the line that joins them. Fourth
        # moments give that line if rows are many; else it may be a principal axis or a column.
        direction = np.linalg.eigh((white.T * outlying) @ white)[1][:, :1]
        heights = np.hstack([white @ direction, white, centred])
        squares = heights * heights
        kurtoses = (shares @ (squares * squares) + 1e-100) / ((shares @ squares) ** 2 + 1e-200)
        return heights[:, kurtoses.argmin()] > 0
    # A ball round a point, more often a far one, finds a small group beside or within a large one.
    offsets = white - white[rng.choice(len(white), p=outlying / outlying.sum())]
    order = np.argsort(np.einsum("nd,nd->n", offsets, offsets))
    size = 1 + np.searchsorted(np.cumsum(shares[order]), rng.choice(constants.BALL_SHARES))
    return np.argsort(order) < size
