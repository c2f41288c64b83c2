"""Splitting components at random. A cut divides a component's rows, so it suits any family."""

from functools import partial

import numpy as np

from skstochem._typing import Array, Params
from skstochem.models._mixture import MixtureModel, take
from skstochem.search import _constants as constants
from skstochem.search._points import whiten
from skstochem.search._responsibilities import rows_of
from skstochem.search._score import Run


def split(
    model: MixtureModel, run: Run, points: Array, n_splits: int, rng: np.random.Generator
) -> tuple[MixtureModel, Params]:
    """The mixture after ``n_splits`` cuts, which visit the components in a random order.

    No cut can reach an outlier, which belongs to no component. So up to ``n_splits`` outliers get
    a new component each as well. The model is returned too, since its tiles may have changed.
    """
    labels, weights, k = run.labels.copy(), rows_of(model).dense_weights, len(run.params["weights"])
    parents = list(range(k))
    for parent in np.resize(rng.permutation(k), n_splits):
        if len(own := np.flatnonzero(labels == parent)) > 1:
            moved = own[_cut(points[own], weights[own], rng)]
            if 0 < len(moved) < len(own):
                labels[moved] = len(parents)
                parents.append(int(parent))
    outliers = rng.permutation(np.flatnonzero(labels < 0))[:n_splits]
    labels[outliers] = len(parents) + np.arange(len(outliers))
    ancestry = np.hstack([np.eye(k, dtype=bool)[:, parents], np.ones((k, len(outliers)), bool)])
    model, near = model.descended(ancestry), take(run.params, ancestry.argmax(axis=0))
    sweep = model.sweep(near)
    statistics = model.blocks.total(partial(sweep.assign, labels=labels), sweep.n_densities)[0]
    return model, model.maximize(statistics, near)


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
