"""Initial parameters."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import fcluster, ward
from sklearn.cluster import KMeans

from skstochem._serial import serial
from skstochem._typing import Array, Params
from skstochem.kernels._capabilities import Completing
from skstochem.kernels._restraint import Restraint
from skstochem.models._memberships import indicators, most_probable
from skstochem.models._mixture import MixtureModel, take
from skstochem.search._space import Space

METHODS = ("auto", "kmeans", "k-means++", "random", "random_from_data", "random_partition")
_SEEDING_ROWS = 2000
_WARD_ROWS = 220
_CACHED_VALUES = 2**17
# Whitening undoes stretched groups, but in many dimensions it also hides separated ones; and
# standardising hides a few wide, informative columns among many narrow ones.
_RECIPES = (
    ("lloyd", "raw"),
    ("ward", "standard"),
    ("k-means++", "whitened"),
    ("lloyd", "standard"),
    ("random", "whitened"),
    ("ward", "half_whitened"),
    ("ward", "raw"),
    ("lloyd", "half_whitened"),
    ("ward", "whitened"),
    ("random", "whitened"),
    ("k-means++", "whitened"),
    ("random", "whitened"),
    ("k-means++", "standard"),
)
_FIRST_PLAIN_RECIPE = 2


def draw_starts(
    space: Space,
    method: str,
    n_components: int,
    indices: range,
    rng: np.random.Generator,
    hints: Sequence[Array] = (),
) -> Params:
    """A stack of starts, each fitted to a random grouping of the rows."""
    if method == "random":
        shares = rng.random((len(indices), n_components, len(space.weights)))
        shares /= shares.sum(axis=1, keepdims=True)
    else:
        labels = [partition(space, *_recipe(method, i), n_components, rng) for i in indices]
        shares = indicators(np.stack([*labels, *hints]), n_components, space.model.kernel.dtype)
    known = space.rows.labels
    if known is not None:
        shares = np.where(known >= 0, indicators(known, n_components), shares)
    if space.model.floor is not None and space.points.far.any():
        # A far row would stretch any component but one of its like.
        shares[..., space.points.far] *= (shares @ space.points.far > shares @ ~space.points.far)[
            ..., None
        ]
    return fit_memberships(space, shares * space.weights.astype(shares.dtype))


def fit_memberships(space: Space, shares: Array) -> Params:
    """Parameters for weighted memberships of shape (*stack, n_components, n_rows)."""
    model = space.model.restrained(Restraint.of_start(space.rows.row_weight))
    params = model.neutral(shares.shape[:-1])
    for _ in range(_passes(model)):
        params = _safe_maximize(model, space.statistics(shares, params), params)
    return params


def fit_labels(model: MixtureModel, n_components: int) -> Params:
    """Parameters for the labels of the model's rows; rows labelled -1 are left out."""
    params = model.neutral((n_components,))
    # A second pass takes moments about the groups' own means, if the first lost digits.
    for _ in range(1 + _passes(model)):
        sweep = model.sweep(params)
        params = _safe_maximize(model, model.blocks.total(sweep.assign, n_components)[0], params)
    return params


def complete(
    space: Space, given: Params, method: str, k: int, index: int, rng: np.random.Generator
) -> Params:
    """A start that has the ``given`` parameters, and others that suit them."""
    neutral = space.model.neutral((k,))
    if given.keys() == neutral.keys():
        return {name: given[name] for name in neutral}
    locations = space.model.kernel.locations({**neutral, **given})
    space = replace(space, model=replace(space.model, held=given))
    if np.ptp(locations, axis=0).any():
        log_joint = space.log_joint({**neutral, **given, "weights": neutral["weights"]})
        nearest = indicators(most_probable(log_joint), k)
        # A trace of every row keeps a component that attracts none from being empty.
        fitted = fit_memberships(space, (nearest + 1e-30) * space.weights)
        fitted["weights"] = np.maximum(fitted["weights"], 1 / len(space.weights))
        fitted["weights"] /= fitted["weights"].sum()
    else:
        index += _FIRST_PLAIN_RECIPE
        fitted = take(draw_starts(space, method, k, range(index, index + 1), rng), 0)
    return {**fitted, **given}


def _passes(model: MixtureModel) -> int:
    """Latent values and partial M steps need a few passes even when the labels are known."""
    return 4 if not model.kernel.exact else 3 if model.kernel.offers(Completing) else 1


def _safe_maximize(model: MixtureModel, statistics: Array, params: Params) -> Params:
    if model.collapsed(statistics, params).any():
        model = model.restrained(Restraint.of_few_rows(model.rows.row_weight))
    return model.maximize(statistics, params)


def _recipe(method: str, index: int) -> tuple[str, str]:
    return _RECIPES[index % len(_RECIPES)] if method == "auto" else (method, "standard")


def partition(
    space: Space, how: str, view: str, n_components: int, rng: np.random.Generator
) -> Array:
    """Labels from one way of clustering one view of the ``Points``."""
    if how == "kmeans":
        return _kmeans(space, n_components, rng)
    points, known = getattr(space.points, view), space.rows.labels
    if how == "ward" and len(points) > n_components:
        centres = _ward_centres(points, space.weights, n_components, rng)
    else:
        centres = _centres(points, space.weights, n_components, how in ("k-means++", "lloyd"), rng)
    if known is not None:
        for label in np.unique(known[known >= 0]):
            own = known == label
            centres[label] = np.average(points[own], axis=0, weights=space.weights[own])
    return _lloyd(points, space.weights, centres, 6 * (how == "lloyd"))


def _lloyd(points: Array, weights: Array, centres: Array, n_steps: int) -> Array:
    """A few steps of k-means, without the overhead of a scikit-learn estimator."""
    labels = _nearest(points, centres)
    for _ in range(n_steps):
        before, labels = labels, _nearest(points, _means(points, weights, labels, len(centres)))
        if np.array_equal(before, labels):
            break
    return labels


def _ward_centres(points: Array, weights: Array, count: int, rng: np.random.Generator) -> Array:
    """The means of Ward's clusters of a few hundred rows."""
    kept = np.argsort(rng.exponential(size=len(points)) / weights)[: max(_WARD_ROWS, 3 * count)]
    labels = fcluster(ward(points[kept]), count, "maxclust") - 1
    return _means(points[kept], weights[kept], labels, count)


def _means(points: Array, weights: Array, labels: Array, count: int) -> Array:
    width = points.shape[1]
    places = labels.astype(np.intp)[:, None] * width + np.arange(width)
    sums = np.bincount(places.ravel(), (points * weights[:, None]).ravel(), count * width)
    return sums.reshape(count, width) / (np.bincount(labels, weights, count)[:, None] + 1e-300)


def _nearest(points: Array, centres: Array) -> Array:
    halves, step = 0.5 * (centres**2).sum(axis=1, keepdims=True), _CACHED_VALUES // len(centres)
    stretches = (points[start : start + step] for start in range(0, len(points), step))
    return np.concatenate([most_probable(centres @ part.T - halves) for part in stretches])


def _centres(
    points: Array, weights: Array, count: int, spread_out: bool, rng: np.random.Generator
) -> Array:
    """Distinct rows drawn by weight, or by greedy k-means++."""
    order = np.argsort(rng.exponential(size=len(points)) / weights)
    if not spread_out or len(points) <= count:
        return points[np.resize(order, count)]
    kept = order[: max(_SEEDING_ROWS, 10 * count)]
    points, weights = points[kept], weights[kept]
    norms = (points**2).sum(axis=1)
    chosen, gaps = [0], ((points - points[0]) ** 2).sum(axis=1)
    for marks in rng.random((count - 1, 2 + int(np.log(count)))):
        running = np.cumsum(weights * gaps)
        rivals = np.searchsorted(running, marks * running[-1]).clip(0, len(points) - 1)
        distances = norms + norms[rivals, None] - 2 * points[rivals] @ points.T
        remaining = np.minimum(gaps, np.abs(distances))
        best = np.argmin(remaining @ weights)
        chosen.append(rivals[best])
        gaps = remaining[best]
    return points[chosen]


@serial
def _kmeans(space: Space, n_components: int, rng: np.random.Generator) -> Array:
    points = space.points.standard
    # With more clusters than points that it can tell apart, KMeans would warn.
    n_clusters = min(n_components, len(np.unique(points.round(6), axis=0)))
    clusterer = KMeans(n_clusters, n_init=1, random_state=int(rng.integers(2**31)))
    return clusterer.fit(points, sample_weight=space.weights).labels_
