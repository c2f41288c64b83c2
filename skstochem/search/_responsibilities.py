"""Passes that hold a value for every row and component, which only a sample can afford."""

import numpy as np

from skstochem._typing import Array, Params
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


def statistics_of(model: MixtureModel, responsibilities: Array, near: Params) -> Array:
    """Each component's statistics, with any other latent values expected under ``near``."""
    sweep = model.sweep(near)

    def collect(block: Block) -> tuple[Array]:
        own = responsibilities[block.place(len(responsibilities))]
        own = own if block.rows.weights is None else own * block.rows.weights
        own = own.astype(model.kernel.dtype, copy=False)
        return (sweep.statistics(block, sweep.context(block), own),)

    return model.blocks.total(collect, sweep.n_densities)[0]
