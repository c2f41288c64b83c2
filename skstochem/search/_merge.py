"""Merging the components that cost the score least. A merge adds statistics, for any family."""

from dataclasses import replace

import numpy as np

from skstochem._typing import Array, Params
from skstochem.kernels._capabilities import Coupled, offered, untied
from skstochem.kernels._restraint import Restraint
from skstochem.models._mixture import MixtureModel, take
from skstochem.rows._blocks import Block
from skstochem.search import _constants as constants
from skstochem.search._responsibilities import (
    e_step,
    least_log_densities,
    log_joint,
    m_step,
    rows_of,
    statistics_of,
)
from skstochem.search._score import penalties

# The widest exponent that float32 holds with room for a sum.
_RANGE = 60


def merge(model: MixtureModel, params: Params, n_components: int) -> Params:
    """The mixture after merging pairs, or removing single components, until so many are left.

    Each pass makes those of the cheapest moves that have no component in common.
    """
    independent = _independent(model)
    while (surplus := len(params["weights"]) - n_components) > 0:
        logs = log_joint(model, params)
        responsibilities, log_densities = e_step(model, logs.copy())
        pairs = _close_pairs(model, responsibilities, logs - log_densities)
        merging, removing = _losses(independent, params, responsibilities, pairs)
        moves = [*pairs.tolist(), *([each] for each in range(len(removing)))]
        kept, touched = np.ones(len(removing), dtype=bool), set[int]()
        for index in np.argsort(np.r_[merging, removing])[:surplus]:
            if touched.isdisjoint(move := moves[index]):
                touched.update(move)
                responsibilities[move[0]] = responsibilities[move].sum(axis=0)
                kept[move[-1]] = False
        params = m_step(model, responsibilities[kept], take(params, kept))
    return params


def _independent(model: MixtureModel) -> MixtureModel:
    """A like model in which a merge leaves the other components as they are."""
    if coupled := offered(model.kernel, Coupled):
        kernel, X = coupled.uncoupled(model.rows.X)
        return _independent(replace(model, kernel=kernel, rows=replace(rows_of(model), X=X)))
    return replace(model, kernel=untied(model.kernel))


def _close_pairs(model: MixtureModel, responsibilities: Array, logs: Array) -> Array:
    """Each component with those that fit its rows best; shape (n_pairs, 2), the heavier first."""
    weighted = responsibilities * rows_of(model).dense_weights.astype(logs.dtype)
    affinities = weighted @ logs.clip(-1e12, 0, out=logs).T
    np.fill_diagonal(affinities, -np.inf)
    k, counts = len(logs), weighted.sum(axis=1)
    partners = np.argsort(-affinities, axis=1)[:, : min(constants.MERGE_PARTNERS, k - 1)]
    chosen = np.zeros((k, k), dtype=bool)
    np.put_along_axis(chosen, partners, True, axis=1)
    pairs = np.argwhere(np.triu(chosen | chosen.T))
    return np.where(counts[pairs[:, :1]] >= counts[pairs[:, 1:]], pairs, pairs[:, ::-1])


def _losses(
    model: MixtureModel, params: Params, responsibilities: Array, pairs: Array
) -> tuple[Array, Array]:
    """What the score would lose at once by merging each pair, and by removing each component."""
    k, (first, second) = len(responsibilities), pairs.T
    # One M step fits the components as they are, followed by every merged pair.
    apart = statistics_of(model, responsibilities, params)
    joined = apart[first] + model.rebase(apart[second], take(params, second), take(params, first))
    statistics = np.vstack([apart, joined])
    prior = model.kernel.restraint.prior
    proposing = model.restrained(Restraint(prior=prior and replace(prior, n_members=k)))
    fitted = proposing.maximize(statistics, take(params, np.r_[np.arange(k), first]))
    fitted["weights"] = fitted["weights"] / fitted["weights"][:k].sum()
    sweep, weights = model.sweep(fitted), rows_of(model).dense_weights
    least = np.broadcast_to(least_log_densities(model), weights.shape)

    def changes(block: Block) -> tuple[Array]:
        logs = sweep.log_joint(block)[0]
        ratios = _log_ratios(logs, pairs, least[block.span].astype(logs.dtype))
        return (ratios @ weights[block.span].astype(logs.dtype),)

    losses = -model.blocks.total(changes, sweep.n_densities)[0].astype(float)
    paid = penalties(proposing, statistics[:, 0], fitted)
    # The weight of a removed component passes to the others.
    freed = -model.n_observations * np.log1p(-fitted["weights"][:k].clip(0, 1 - 1e-9))
    return losses[k:] + paid[k:] - paid[first] - paid[second], losses[:k] - freed - paid[:k]


def _log_ratios(logs: Array, pairs: Array, least: Array) -> Array:
    """The change in each row's log-density by each removal, and then by each merge.

    ``logs`` is the ``log_joint`` of the components and then the merged pairs, and is overwritten.
    No row falls below ``least``.
    """
    k, (first, second) = len(logs) - len(pairs), pairs.T
    peaks = logs[:k].max(axis=0)
    logs -= peaks
    densities = np.exp(logs.clip(-_RANGE, _RANGE))
    total = densities[:k].sum(axis=0)
    densities[k:] += np.maximum(total - densities[first] - densities[second], 0)
    densities[:k] = total - densities[:k]
    # A row that no other component can take has the merged density alone, however small.
    logs[:k] = -1e20
    np.log(densities, out=logs, where=densities > np.exp(1 - _RANGE))
    return np.maximum(logs, least - peaks, out=logs) - np.maximum(np.log(total), least - peaks)
