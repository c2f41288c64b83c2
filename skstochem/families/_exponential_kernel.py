"""The kernel that serves every ``ExponentialFamily``."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from skstochem._typing import Array, Matrix, Params
from skstochem.families._domains import (
    DOMAINS,
    MARGIN,
    Chart,
    contains,
    entrywise_chart,
    pull_inside,
)
from skstochem.families._kernel import LEAST_COUNT, Kernel, split_counts
from skstochem.families._linear_kernel import LinearKernel, with_entries
from skstochem.families._plausibility import Pull
from skstochem.families._resolution import resolutions, tie_excess


@dataclass(frozen=True)
class ExponentialKernel(LinearKernel):
    """Statistics: the count, each statistic's sum by column, then the observed count by column.

    The last part exists only with ``missing``. ``overall`` and ``overall_means`` describe one
    component fitted to all rows. With ``resolves``, no component is narrower than ``resolution``.
    """

    family: Any
    overall: Params
    missing: bool
    overall_means: Array | float = 0.0
    prior: float = 0.0
    resolution: Array = field(default_factory=lambda: np.zeros(1))
    resolves: bool = False
    pull: Pull | None = None

    def __post_init__(self) -> None:
        n_blocks = len(self.family.natural_parameters(self.overall)) + self.missing
        object.__setattr__(self, "n_statistics", 1 + n_blocks * self.n_features)

    @classmethod
    def from_rows(
        cls, family: Any, X: Matrix, weights: Array | None, missing: bool
    ) -> "ExponentialKernel":
        """The kernel for data like ``X``."""
        domains = getattr(family, "parameters", None)
        if not domains or not set(domains.values()) <= set(DOMAINS):
            raise TypeError(
                f"{type(family).__name__} needs a class attribute 'parameters' that maps each "
                f"parameter's name to one of {DOMAINS}."
            )
        placeholder = {name: np.full((1, X.shape[1]), 0.5) for name in domains}
        kernel = cls(family, placeholder, missing)
        if family._spikes:
            kernel = replace(kernel, resolution=resolutions(np.sort(X, axis=0), weights))
        weights = np.ones(X.shape[0]) if weights is None else weights
        sums, counts = kernel._split(kernel.statistics(kernel.prepare(X), weights[None]))
        means = sums / np.maximum(counts, LEAST_COUNT)
        return replace(kernel, overall=kernel._estimate(means, {}), overall_means=means[0])

    @property
    def n_features(self) -> int:
        return next(iter(self.overall.values())).shape[-1]

    @property
    def min_size(self) -> float:
        return len(self.overall)

    def describe(self) -> str:
        return f"the {type(self.family).__name__} family"

    def shapes(self, n_components: int) -> dict[str, tuple[int, ...]]:
        return dict.fromkeys(self.overall, (n_components, self.n_features))

    def count_parameters(self, n_components: int) -> dict[str, int]:
        return dict.fromkeys(self.overall, n_components * self.n_features)

    def encode(self, params: Params, n_components: int) -> Params:
        # A given value may lie on the boundary, such as a rate held at zero.
        encoded = dict(params)
        for name, domain in self.family.parameters.items():
            if name in params and domain != "real":
                edge = (params[name] == 0) | (params[name] == 1)
                encoded[name] = np.where(edge, pull_inside(domain, params[name]), params[name])
        return encoded

    def neutral(self) -> Params:
        return self.overall

    def table(self, X: Matrix) -> Matrix:
        if sparse.issparse(X):
            return X
        blocks = list(self.family.statistics(X))
        if self.missing:
            observed = ~np.isnan(X)
            blocks = [*(np.where(observed, block, 0.0) for block in blocks), observed]
        return blocks[0] if len(blocks) == 1 else np.hstack(blocks)

    def natural(self, params: Params, at: Params) -> Array:
        normalizers = self.family.log_normalizer(params)
        constant = np.log(params["weights"])[..., None]
        blocks = list(self.family.natural_parameters(params))
        if self.missing:
            return np.concatenate([constant, *blocks, -normalizers], axis=-1)
        return np.concatenate([constant - normalizers.sum(axis=-1, keepdims=True), *blocks], -1)

    def log_base(self, X: Matrix) -> Array:
        X = X.astype(float, copy=False)
        if sparse.issparse(X):
            return with_entries(X, self.family._sparse_log_base(X.data, X.indices)).sum(axis=1)
        values = self.family.log_base(X)
        return values.sum(axis=1, where=~np.isnan(X)) if self.missing else values.sum(axis=1)

    def _split(self, statistics: Array) -> tuple[Array, Array]:
        """Sums of shape (..., n_blocks, n_features), and the counts behind them."""
        blocks = statistics[..., 1:].reshape(*statistics.shape[:-1], -1, self.n_features)
        if self.missing:
            return blocks[..., :-1, :], blocks[..., -1:, :]
        return blocks, statistics[..., :1, None]

    def _estimate(self, means: Array, held: Params) -> Params:
        with np.errstate(divide="ignore"):
            params = self.family.estimate(list(np.moveaxis(means, -2, 0)), held)
        return {
            name: pull_inside(domain, np.minimum(params[name], 1e300))
            for name, domain in self.family.parameters.items()
        }

    def maximize(self, statistics: Array, params: Params, held: Params) -> Params:
        sums, counts = self._split(statistics)
        # A trace of the whole data keeps estimates off the boundary, whatever their units.
        prior: Array | float = self.prior
        if self.pull is not None and prior:
            # The search's prior is there to lift means off zero, not to move large ones.
            largest = np.maximum(sums / (counts + LEAST_COUNT), self.overall_means)
            prior = prior / np.maximum(largest, 1)
        prior = prior + MARGIN * counts + LEAST_COUNT
        fitted = self._estimate((sums + prior * self.overall_means) / (counts + prior), held)
        if not self.resolves or held.keys() & fitted.keys():
            return fitted
        return self.family._widened(fitted, self.resolution, self.pull, split_counts(statistics)[0])

    def draw_parameters(
        self,
        statistics: Array,
        params: Params,
        held: Params,
        start: Params,
        rng: np.random.Generator,
    ) -> Params:
        sums, counts = self._split(statistics)
        try:
            drawn = self.family.draw_posterior(
                list(sums.swapaxes(0, 1)),
                counts[:, 0],
                {name: start[name].max(axis=0) for name in self.overall},
                rng,
            )
        except NotImplementedError:
            return super().draw_parameters(statistics, params, held, start, rng)
        return {n: pull_inside(domain, drawn[n]) for n, domain in self.family.parameters.items()}

    def admit(self, params: Params, held: Params, fallback: Params | None) -> Params | None:
        admitted = dict(params)
        for name, domain in self.family.parameters.items():
            inside = contains(domain, params[name])
            if not inside.all():
                if fallback is None:
                    return None
                admitted[name] = np.where(inside, params[name], fallback[name])
        return admitted

    @property
    def spikes(self) -> bool:
        return self.family._spikes

    def tie_excess(self, params: Params) -> Array | float:
        if not self.spikes:
            return 0.0
        return tie_excess(self.family._variances(params), self.resolution**2 / 12)

    def collapsed(self, statistics: Array, params: Params, held: Params) -> Array:
        entries = self.family._collapsed(params, self.overall)
        return np.asarray(
            np.broadcast_to(entries, (*statistics.shape[:-1], self.n_features)).any(-1)
        )

    def charts(self, params: Params) -> dict[str, Chart]:
        return {
            name: entrywise_chart(domain, params[name], np.abs(params[name]).max(axis=0) + 1e-300)
            for name, domain in self.family.parameters.items()
        }

    def locations(self, params: Params) -> Array:
        return self.family._location(params)

    def coordinates(self, X: Matrix) -> Matrix:
        if sparse.issparse(X):
            return with_entries(X, self.family._coordinates(X.data.astype(float)))
        return fill_with_means(self.family._coordinates(np.asarray(X, dtype=float)))

    def for_start(self, row_weight: float) -> Kernel:
        return self.with_search_prior(row_weight) if self.family._discrete else self

    def for_search(self, pull: Pull) -> Kernel:
        return replace(super().for_search(pull), pull=pull)  # type: ignore[type-var]

    def bounded(self, pull: Pull | None) -> Kernel:
        return replace(self, pull=pull or self.pull, resolves=True) if self.spikes else self


def fill_with_means(points: Array) -> Array:
    """Each column's mean in place of its missing entries."""
    missing = np.isnan(points)
    means = np.nansum(points, axis=0) / np.maximum((~missing).sum(axis=0), 1)
    return np.where(missing, means, points)
