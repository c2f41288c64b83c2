"""The one score that ranks optima: the likelihood, less what accidents of the sample earn.

A stray row costs a bounded amount, a tie earns what its resolution allows, a component on a
handful of rows pays a price, and so do implausible covariances.
"""

from dataclasses import replace

import numpy as np

from skstochem._typing import Array, Params
from skstochem.kernels._capabilities import in_single_precision
from skstochem.kernels._plausibility import Pull
from skstochem.kernels._restraint import Restraint
from skstochem.models._mixture import MixtureModel
from skstochem.rows._source import in_memory

# When the likelihood alone ranks, this share of the pull stays to slow a collapse.
_WEAK_PULL = 0.02
_FEW_STRAYS = 5
_MANY_ROWS = 5000


def search_model(model: MixtureModel, plausible: bool, floor: float | None) -> MixtureModel:
    """The quick variant of a model, whose EM climbs the score."""
    pull = Pull(model.rows.row_weight, 1 if plausible else _WEAK_PULL, _enough(model) + 1)
    kernel = in_single_precision(model.kernel.restrained(Restraint.of_search(pull)))
    return replace(model, kernel=kernel, threshold=model.threshold.lenient(), floor=floor)


def full_price(model: MixtureModel) -> float:
    """What a component on a handful of rows pays: about what a spare one gains by chance."""
    return (6 + _parameters_a_component(model) / 4) * model.rows.row_weight


def stray_floor(model: MixtureModel, log_densities: Array, weights: Array) -> float:
    """The log-density that marks a stray, given those of the model's rows under one component."""
    order = np.argsort(log_densities)
    covered = np.cumsum(weights[order]) / model.rows.row_weight
    low = np.searchsorted(covered, min(max(0.02 * covered[-1], 2.5), covered[-1] / 2))
    # A stray costs enough to take a spare component, but not one that a group needs.
    margin = np.log(covered[-1]) + 10 + _parameters_a_component(model)
    level = log_densities[order[low]]
    # Many far rows are a group or a tail, which the fit must not be let off.
    many = (
        in_memory(model.rows, "The search").dense_weights
        @ (log_densities < level - margin)
        / model.rows.row_weight
    )
    return float(level - margin * max(1, many / _FEW_STRAYS))


def prices(model: MixtureModel, counts: Array, graded: bool) -> Array:
    """What each component pays for having too few rows; in part for nearly enough, if graded."""
    unit = model.rows.row_weight
    enough = min(_enough(model) + 1, model.n_observations / unit / 6)
    lack = (enough - counts / unit) / (max(enough / 2, 1) if graded else 1)
    price = lack.clip(0, 1) * (full_price(model) if model.unbounded else 0)
    # A size that the user demands outweighs anything that the rows could gain.
    return price + (counts < model.threshold.demanded) * (100 * model.n_observations)


def unearned(model: MixtureModel, counts: Array, params: Params, graded: bool = False) -> Array:
    """The part of each component's log-likelihood that ties and few rows account for."""
    excess = model.unbounded.tie_excess(params) if model.unbounded else 0.0
    return counts * excess + prices(model, counts, graded)


def implausibility(model: MixtureModel, counts: Array, params: Params) -> Array | float:
    """What the prior on the components' spreads takes from each run."""
    return model.unbounded.implausibility(counts, params) if model.unbounded else 0.0


def penalty(
    model: MixtureModel, counts: Array, params: Params, plausible: bool, real: Array | bool = True
) -> Array:
    """Each run's floored log-likelihood less its score. Padding is not ``real``."""
    total = (unearned(model, counts, params, plausible) * real).sum(axis=-1)
    if not plausible:
        return total
    return total + implausibility(model, counts, params) + _unevenness(model, counts)


def _unevenness(model: MixtureModel, counts: Array) -> Array:
    """Among many rows, a spare component belongs with a large group, not with half a rare one.

    Either split gains as much by chance, but only the first can gain more on rows yet unseen.
    """
    unit = model.rows.row_weight
    weight = 2 * np.clip(model.n_observations / (unit * _MANY_ROWS) - 1, 0, 1) * unit
    rarity = np.log(model.n_observations / (counts.shape[-1] * np.maximum(counts, unit)))
    # A handful of rows has paid its price already.
    return weight * (rarity * (counts / (5 * unit) - 0.5).clip(0, 1)).sum(axis=-1)


def _parameters_a_component(model: MixtureModel) -> int:
    one, two = (sum(model.kernel.count_parameters(k).values()) for k in (1, 2))
    return 1 + two - one


def _enough(model: MixtureModel) -> float:
    return model.kernel.sizes.significant + 0.5
