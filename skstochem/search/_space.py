"""A bounded sample of the rows, with the operations that the search needs on it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from skstochem._arguments import draw_seed
from skstochem._typing import Array, Params
from skstochem.engine._algorithms.tempered import Tempered
from skstochem.families import Gaussian
from skstochem.models._blocks import Block
from skstochem.models._memberships import most_probable
from skstochem.models._mixture import MixtureModel
from skstochem.models._points import Points, points_of
from skstochem.models._rows import Rows
from skstochem.search._budget import Budget
from skstochem.search._score import penalty

_MOST_AXES = 16
# The operations for one row and component of about 33 columns with full covariances.
_DEAREST = 2500


def _sample_size(n_components: int, n_columns: int) -> int:
    """Rows enough to hold a recognisable group of 0.3%, within a bounded memory."""
    wanted = min(1500 * (n_columns + 5), 30_000, max(4000, 2**20 // n_columns))
    return max(wanted, 60 * n_components)


def take_sample(rows: Any, n_components: int, rng: np.random.Generator) -> tuple[Rows, bool]:
    """The rows to search on, and whether they are all of them with repeats merged."""
    size = _sample_size(n_components, rows.n_columns)
    # Its own stream, so that the rest of a fit does not depend on how the rows are stored.
    return rows.sample(size, np.random.default_rng(draw_seed(rng))), rows.n_present <= size


@dataclass(frozen=True)
class Space:
    """A model on the sample. Only here do arrays of components by rows exist."""

    model: MixtureModel
    plausible: bool = True
    budget: Budget = field(default_factory=lambda: Budget(np.inf))
    tempering: Tempered | None = None
    robust: bool = True

    @cached_property
    def weights(self) -> Array:
        return self.model.rows.dense_weights

    @property
    def points(self) -> Points:
        return points_of(self.model.rows, self.model.kernel, self.robust)

    @cached_property
    def unitless_base(self) -> Array | float:
        return self.model.kernel.unitless_base(self.model.rows.X)

    @cached_property
    def untied(self) -> "Space":
        """The same rows, prepared once, under components that share no parameter."""
        model = replace(self.model, kernel=self.model.kernel.untied())
        model.__dict__["blocks"] = self.model.blocks
        return replace(self, model=model)

    @property
    def dear(self) -> bool:
        """Whether the covariances are too large, or too slow to condition, to search with."""
        per_row = self.model.kernel.untied().operations(1, 10_000) / 10_000
        return self.model.kernel.pooled_size > 0 and per_row > _DEAREST

    def reduced(self, n_components: int) -> MixtureModel:
        """A Gaussian mixture of the rows' leading axes, no more than its components can show."""
        count = int(np.clip(len(self.weights) / (4 * n_components), 4, _MOST_AXES))
        rows = replace(self.model.rows, X=self.points.leading_axes(count), has_missing=False)
        family = Gaussian()
        family._configure("full", "auto")
        return MixtureModel(family._kernel(rows.X, rows.weights, False), rows)

    def log_joint(self, params: Params) -> Array:
        """Log of weight times density, of shape (*stack, n_components, n_rows)."""
        sweep = self.model.sweep(params)
        result = np.empty((*params["weights"].shape, len(self.weights)), self.model.kernel.dtype)

        def fill(block: Block) -> None:
            result[..., block.start : block.start + block.rows.n_rows] = sweep.log_joint(block)[0]

        self.model.blocks.each(fill, sweep.n_densities)
        self.budget.spend(self.model.operations(sweep.n_densities))
        return result

    def labels(self, params: Params) -> Array:
        return most_probable(self.log_joint(params))

    def statistics(self, shares: Array, near: Params) -> Array:
        """The statistics of weighted memberships, taken at the parameters ``near``."""
        sweep = self.model.sweep(near)
        shares = shares.astype(self.model.kernel.dtype, copy=False)

        def collect(block: Block) -> tuple[Array]:
            own = shares[..., block.start : block.start + block.rows.n_rows]
            return (sweep.statistics(sweep.context(block), own),)

        return self.model.blocks.total(collect, sweep.n_densities)[0]

    def penalty(self, counts: Array, params: Params, real: Array | bool = True) -> Any:
        """What separates each run's score from its log-likelihood."""
        return penalty(self.model, counts, params, self.plausible, real)

    def regrouped(self, first: Array, second: Array) -> bool:
        """Whether two sets of labels differ by more than their numbering and a few rows."""
        k = int(max(first.max(), second.max())) + 1
        table = np.bincount(k * first.astype(int) + second, self.weights, k * k).reshape(k, k)
        kept = min(table.max(axis=0).sum(), table.max(axis=1).sum())
        return bool(table.sum() - kept > max(0.1 * table.sum() / k, 2 * self.model.rows.row_weight))
