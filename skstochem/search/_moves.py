"""Merges and splits of a fitted mixture, priced by their effect on the log-likelihood."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skstochem._typing import Array, Params
from skstochem.models._memberships import normalise
from skstochem.models._mixture import take
from skstochem.search._space import Space
from skstochem.search._splits import best_splits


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


class Neighbourhood:
    """The edits available to one mixture."""

    def __init__(self, space: Space, params: Params) -> None:
        self.space, self.params = space, params
        log_joint = space.log_joint(params)
        self.posterior = log_joint.copy()
        self.log_density = normalise(self.posterior)
        self.shares = self.posterior * space.weights.astype(log_joint.dtype)
        log_joint -= self.log_density
        counts = self.shares.sum(axis=1, keepdims=True) + 1e-20
        # affinity[i, j]: how readily component j would take over the rows of component i.
        self.affinity = self.shares @ log_joint.clip(-1e12, 0).T / counts
        typical = (self.shares @ self.log_density / counts[:, 0]) @ self.posterior
        self.surprise = 1 + np.clip(typical - self.log_density - 1, 0, 10) ** 2

    def merges(self, n_partners: int = 2) -> list[Edit]:
        """Each component merged with each of its closest partners, best first."""
        affinity = self.affinity - np.diag(np.full(len(self.affinity), np.inf))
        partners = np.argsort(-affinity, axis=1)[:, : min(n_partners, len(affinity) - 1)]
        pairs = sorted({(min(i, j), max(i, j)) for i, row in enumerate(partners) for j in row})
        members = self._members(pairs)
        weights = self.params["weights"]
        heavier = [max(pair, key=lambda k: weights[k]) for pair in pairs]
        near = take(self.params, np.array(heavier)[:, None])
        statistics = self.space.statistics((members @ self.shares)[:, None], near)
        untied = replace(self.space.model, kernel=self.space.model.kernel.untied())
        edits = self._priced(list(pairs), untied.maximize(statistics, near))
        return sorted(edits, key=lambda edit: -edit.gain)

    def splits(
        self, merges: list[Edit], rng: np.random.Generator, tolerated: int = 0
    ) -> list[Edit]:
        """A split of each component and merged pair with no worse flaw than that, best first."""
        groups: list[tuple[int, ...]] = [(k,) for k in range(len(self.posterior))]
        groups += [merge.removed for merge in merges]
        parents = {
            name: np.concatenate([value, *(merge.added[name] for merge in merges)])
            for name, value in self.params.items()
        }
        shares = self._members(groups) @ self.shares
        halves, flaws = best_splits(self.space, shares, self.surprise, parents, rng)
        edits = [
            edit
            for edit, flaw in zip(self._priced(groups, halves), flaws, strict=True)
            if flaw <= tolerated
        ]
        return sorted(edits, key=lambda edit: -edit.gain)

    def _members(self, groups: list) -> Array:
        members = np.zeros((len(groups), len(self.posterior)), dtype=self.posterior.dtype)
        for row, group in zip(members, groups, strict=True):
            row[list(group)] = 1
        return members

    def _priced(self, groups: list[tuple[int, ...]], replacements: Params) -> list[Edit]:
        """Edits in which each group's weight passes to its row of ``replacements``."""
        members = self._members(groups)
        weights = replacements["weights"] * (members @ self.params["weights"])[:, None]
        replacements = {**replacements, "weights": np.maximum(weights, 1e-200)}
        ratios = self.space.log_joint(replacements)
        ratios -= self.log_density
        np.exp(ratios.clip(-60, 60, out=ratios), out=ratios)
        ratios = ratios.sum(axis=1) + (1 - members) @ self.posterior
        gains = np.log(ratios, out=ratios) @ self.space.weights.astype(ratios.dtype)
        return [Edit(g, take(replacements, i), float(gains[i])) for i, g in enumerate(groups)]
