"""Merges, splits and births in a fitted mixture, valued by their first effect on the score."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skstochem._typing import Array, Params
from skstochem.models._memberships import normalise
from skstochem.models._mixture import take
from skstochem.rows._blocks import Block
from skstochem.search._score import prices
from skstochem.search._space import Space
from skstochem.search._splits import best_splits
from skstochem.search._starts import fit_memberships


class Edit(NamedTuple):
    """Replace some components by others; ``gain`` is the change before any further EM."""

    removed: tuple[int, ...]
    added: Params
    gain: float


def apply(params: Params, edits: list[Edit]) -> Params:
    """The mixture after edits that touch different components."""
    kept = np.ones(len(params["weights"]), dtype=bool)
    kept[[k for edit in edits for k in edit.removed]] = False
    return {
        name: np.concatenate([value[kept], *(edit.added[name] for edit in edits)])
        for name, value in params.items()
    }


class _Groups(NamedTuple):
    """Single components, then pairs."""

    firsts: Array
    seconds: Array

    @classmethod
    def of(cls, groups: Sequence[tuple[int, ...]]) -> "_Groups":
        seconds = [group[1] for group in groups if len(group) > 1]
        return cls(np.array([group[0] for group in groups]), np.array(seconds, dtype=np.intp))

    def sums(self, values: Array) -> Array:
        """Each group's sum over the first axis."""
        sums = values[self.firsts]
        sums[len(sums) - len(self.seconds) :] += values[self.seconds]
        return sums


class Neighbourhood:
    """The edits available to one mixture."""

    def __init__(self, space: Space, params: Params) -> None:
        self.space, self.params = space, params
        log_joint = space.log_joint(params)
        self.posterior = log_joint.copy()
        self.log_density = normalise(self.posterior)
        log_joint -= self.log_density
        floor = -np.inf if space.model.floor is None else space.model.floor - space.unitless_base
        self.strays = self.log_density < floor
        self.posterior[:, self.strays] = 0
        np.maximum(self.log_density, floor, out=self.log_density)
        self.least_ratio = np.exp((floor - self.log_density).clip(-60)).astype(log_joint.dtype)
        self.shares = self.posterior * space.weights.astype(log_joint.dtype)
        self.prices = self._prices(params["weights"])
        counts = self.shares.sum(axis=1, keepdims=True) + 1e-20
        # affinity[i, j]: how readily component j would take over the rows of component i.
        self.affinity = self.shares @ log_joint.clip(-1e12, 0, out=log_joint).T / counts
        space.budget.spend(2 * len(counts) * log_joint.size)
        typical = (self.shares @ self.log_density / counts[:, 0]) @ self.posterior
        self.surprise = 1 + np.clip(typical - self.log_density - 1, 0, 10) ** 2

    def merges(self, n_partners: int = 2) -> list[Edit]:
        """Each component merged with each of its closest partners, best first."""
        affinity = self.affinity - np.diag(np.full(len(self.affinity), np.inf))
        partners = np.argsort(-affinity, axis=1)[:, : min(n_partners, len(affinity) - 1)]
        pairs = sorted({(min(i, j), max(i, j)) for i, row in enumerate(partners) for j in row})
        weights = self.params["weights"]
        heavier = [max(pair, key=lambda k: weights[k]) for pair in pairs]
        near = take(self.params, np.array(heavier)[:, None])
        # A handful of rows would only distort its partner, so the merge sets them free.
        kept = np.where(weights * self.space.model.n_observations < self._handful, 1e-20, 1)
        shares = self.shares * kept[:, None].astype(self.shares.dtype)
        untied = self.space.untied
        statistics = untied.statistics(_Groups.of(pairs).sums(shares)[:, None], near)
        edits = self._priced(list(pairs), untied.model.maximize(statistics, near))
        return sorted(edits, key=lambda edit: -edit.gain)

    def births(self) -> list[Edit]:
        """A component for one stray row and one for all of them, if there are any."""
        strays = self.space.weights * self.strays
        one = strays * (np.arange(len(strays)) == strays.argmax())
        edits = []
        for own in (one, strays)[: self.strays.sum()]:
            born = take(fit_memberships(self.space, np.vstack([self.shares, own])), [-1])
            gain = strays @ np.maximum(self.space.log_joint(born)[0] - self.log_density, 0)
            edits.append(Edit((), born, float(gain - self._prices(born["weights"])[0])))
        return edits

    def splits(self, merges: list[Edit], rng: np.random.Generator) -> list[Edit]:
        """A split of each component and merged pair, best first."""
        groups: list[tuple[int, ...]] = [(k,) for k in range(len(self.posterior))]
        groups += [merge.removed for merge in merges]
        parents = {
            name: np.concatenate([value, *(merge.added[name] for merge in merges)])
            for name, value in self.params.items()
        }
        shares = _Groups.of(groups).sums(self.shares)
        halves = best_splits(self.space, shares, self.surprise, parents, rng)
        return sorted(self._priced(groups, halves), key=lambda edit: -edit.gain)

    @property
    def _handful(self) -> float:
        return 3.5 * self.space.rows.row_weight

    def _prices(self, weights: Array) -> Array:
        model = self.space.model
        return prices(model, weights * model.n_observations, self.space.plausible)

    def _priced(self, groups: list[tuple[int, ...]], replacements: Params) -> list[Edit]:
        """Edits in which each group's weight passes to its row of ``replacements``."""
        members = _Groups.of(groups)
        weights = replacements["weights"] * members.sums(self.params["weights"])[:, None]
        replacements = {**replacements, "weights": np.maximum(weights, 1e-200)}
        model = self.space.untied.model
        sweep = model.sweep(replacements)

        def gain(block: Block) -> tuple[Array]:
            own = block.span
            ratios = sweep.log_joint(block)[0]
            ratios -= self.log_density[own]
            np.exp(ratios.clip(-60, 60, out=ratios), out=ratios)
            # What the other components keep of a row can be far below a float32's last digit.
            posterior = self.posterior[:, own].astype(float)
            ratios = ratios.sum(axis=1)
            ratios += np.maximum(posterior.sum(axis=0) - members.sums(posterior), 0)
            np.maximum(ratios, self.least_ratio[own], out=ratios)
            return (np.log(ratios, out=ratios) @ self.space.weights[own].astype(ratios.dtype),)

        gains = model.blocks.total(gain, sweep.n_densities)[0]
        self.space.budget.spend(model.operations(sweep.n_densities))
        gains = gains + members.sums(self.prices) - self._prices(weights).sum(axis=1)
        return [Edit(g, take(replacements, i), float(gains[i])) for i, g in enumerate(groups)]
