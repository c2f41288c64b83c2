"""A bounded sample of the rows, with the operations that the search needs on it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from skstochem._typing import Array, Params
from skstochem.engine._algorithms.tempered import Tempered
from skstochem.families import Uniform
from skstochem.families._kind import FamilyKind
from skstochem.kernels._capabilities import Backed, untied
from skstochem.kernels._kind import Simulating
from skstochem.kernels.background._kind import WithBackground
from skstochem.models._memberships import most_probable
from skstochem.models._mixture import MixtureModel
from skstochem.rows._blocks import Block, for_each
from skstochem.rows._rows import Rows
from skstochem.rows._source import in_memory
from skstochem.search._budget import Budget
from skstochem.search._points import Points, points_of
from skstochem.search._score import penalty

_MOST_AXES = 16
# The operations for one row and component of about 33 columns with full covariances.
_DEAREST = 2500


@dataclass(frozen=True)
class Space:
    """A model on the sample. Only here do arrays of components by rows exist."""

    model: MixtureModel
    plausible: bool = True
    budget: Budget = field(default_factory=lambda: Budget(np.inf))
    tempering: Tempered | None = None
    robust: bool = True

    @cached_property
    def rows(self) -> Rows:
        return in_memory(self.model.rows, "The search")

    @cached_property
    def weights(self) -> Array:
        return self.rows.dense_weights

    @property
    def points(self) -> Points:
        return points_of(self.rows, self.model.kernel, self.robust)

    @cached_property
    def unitless_base(self) -> Array | float:
        return self.model.kernel.unitless_base(self.rows.X)

    @cached_property
    def untied(self) -> "Space":
        """The same rows, prepared once, under components that share no parameter."""
        model = replace(self.model, kernel=untied(self.model.kernel))
        model.__dict__["blocks"] = self.model.blocks
        return replace(self, model=model)

    @property
    def dear(self) -> bool:
        """Whether the covariances are too large, or too slow to condition, to search with."""
        per_row = untied(self.model.kernel).cost.operations(1, 10_000) / 10_000
        return self.model.kernel.sizes.pooled > 0 and per_row > _DEAREST

    def reduced(self, n_components: int) -> MixtureModel:
        """A Gaussian mixture of the rows' leading axes, no more than its components can show."""
        count = int(np.clip(len(self.weights) / (4 * n_components), 4, _MOST_AXES))
        rows = replace(self.rows, X=self.points.leading_axes(count), has_missing=False)
        kind: Simulating = FamilyKind.configured("gaussian")
        if self.model.kernel.offers(Backed):
            # Otherwise the background's rows would take a component.
            noise = FamilyKind(Uniform(float(np.prod(np.ptp(rows.X, axis=0).clip(1e-3)))))
            noise.learn(rows.X, None)
            kind = WithBackground(kind, noise, (0, rows.n_columns))
        return MixtureModel(kind.kernel(rows, False, n_components), rows)

    def log_joint(self, params: Params) -> Array:
        """Log of weight times density, of shape (*stack, n_components, n_rows)."""
        sweep = self.model.sweep(params)
        shape = (*params["weights"].shape, len(self.weights))
        result: Array = np.empty(shape, self.model.kernel.dtype)

        def fill(block: Block) -> None:
            result[..., block.span] = sweep.log_joint(block)[0]

        for_each(self.model.blocks, fill, sweep.n_densities)
        self.budget.spend(self.model.operations(sweep.n_densities))
        return result

    def labels(self, params: Params) -> Array:
        return most_probable(self.log_joint(params))

    def statistics(self, shares: Array, near: Params) -> Array:
        """The statistics of weighted memberships, taken at the parameters ``near``."""
        sweep = self.model.sweep(near)
        shares = shares.astype(self.model.kernel.dtype, copy=False)

        def collect(block: Block) -> tuple[Array]:
            own = shares[..., block.span]
            return (sweep.statistics(sweep.context(block), own),)

        return self.model.blocks.total(collect, sweep.n_densities)[0]

    def penalty(self, counts: Array, params: Params, real: Array | bool = True) -> Array:
        """What separates each run's score from its log-likelihood."""
        return penalty(self.model, counts, params, self.plausible, real)

    def regrouped(self, first: Array, second: Array) -> bool:
        """Whether two sets of labels differ by more than their numbering and a few rows."""
        k = int(max(first.max(), second.max())) + 1
        table = np.bincount(k * first.astype(int) + second, self.weights, k * k).reshape(k, k)
        kept = min(table.max(axis=0).sum(), table.max(axis=1).sum())
        return bool(table.sum() - kept > max(0.1 * table.sum() / k, 2 * self.model.rows.row_weight))
