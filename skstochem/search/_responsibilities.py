"""E and M steps that hold the responsibilities of every row, which only a sample can afford."""

import numpy as np

from skstochem._typing import Array, Params
from skstochem.models._memberships import normalise
from skstochem.models._mixture import MixtureModel
from skstochem.rows._blocks import Block, for_each
from skstochem.rows._rows import Rows
from skstochem.rows._source import in_memory


def rows_of(model: MixtureModel) -> Rows:
    """The rows of a model on the sample."""
    return in_memory(model.rows, "The search")


def log_joint(model: MixtureModel, params: Params) -> Array:
    """The log of weight times density, less the base measure; shape (n_components, n_rows)."""
    sweep = model.sweep(params)
    result: Array = np.empty((sweep.n_densities, model.rows.n_rows), model.kernel.dtype)

    def fill(block: Block) -> None:
        result[:, block.span] = sweep.log_joint(block)[0]

    for_each(model.blocks, fill, sweep.n_densities)
    return result


def least_log_densities(model: MixtureModel) -> Array | float:
    """The model's bound for outliers, on the scale of ``log_joint``; minus infinity for none."""
    if model.least_log_density is None:
        return -np.inf
    return model.least_log_density - model.kernel.unitless_base(model.rows.X)


def e_step(model: MixtureModel, logs: Array) -> tuple[Array, Array]:
    """Responsibilities, which overwrite the ``log_joint``, and each row's log-density.

    An outlier has no responsibility in any component, and its log-density is the model's bound.
    """
    log_densities, least = normalise(logs), least_log_densities(model)
    logs[:, log_densities < least] = 0
    return logs, np.maximum(log_densities, least).astype(logs.dtype, copy=False)


def statistics_of(model: MixtureModel, responsibilities: Array, near: Params) -> Array:
    """Each component's statistics, with any other latent values expected under ``near``."""
    sweep = model.sweep(near)

    def collect(block: Block) -> tuple[Array]:
        own = responsibilities[:, block.span]
        own = own if block.rows.weights is None else own * block.rows.weights
        return (sweep.statistics(sweep.context(block), own.astype(model.kernel.dtype, copy=False)),)

    return model.blocks.total(collect, sweep.n_densities)[0]


def m_step(model: MixtureModel, responsibilities: Array, near: Params) -> Params:
    """The parameters that fit the responsibilities, in one step from those ``near`` them."""
    return model.maximize(statistics_of(model, responsibilities, near), near)
