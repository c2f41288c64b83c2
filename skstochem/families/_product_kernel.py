"""Kernels on separate columns, joined into one."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from skstochem._typing import Array, Matrix, Params
from skstochem.families._domains import Chart
from skstochem.families._kernel import Kernel
from skstochem.families._plausibility import Pull


def select(group: str, names: Iterable[str], params: Params) -> Params:
    """Those of a group's parameters that are present, under their own names."""
    return {name: params[f"{group}_{name}"] for name in names if f"{group}_{name}" in params}


class Factor(NamedTuple):
    """One group of columns."""

    name: str
    kernel: Kernel
    columns: Array

    def own(self, params: Params) -> Params:
        """The group's parameters, with weights of one, so that the real ones count only once."""
        own = select(self.name, self.kernel.shapes(1), params)
        return {**own, "weights": np.ones_like(params["weights"])} if "weights" in params else own

    def named(self, values: dict[str, Any]) -> dict[str, Any]:
        """The inverse of ``own``."""
        return {f"{self.name}_{name}": v for name, v in values.items() if name != "weights"}


@dataclass(frozen=True)
class ProductKernel(Kernel):
    """Statistics are the factors' own, end to end.

    Coefficients are the log-weight, then the factors' own, then how many each factor has.
    """

    factors: tuple[Factor, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "n_statistics", sum(f.kernel.n_statistics for f in self.factors))
        object.__setattr__(self, "draws_more", any(f.kernel.draws_more for f in self.factors))

    @cached_property
    def _edges(self) -> Array:
        return np.cumsum([factor.kernel.n_statistics for factor in self.factors])[:-1]

    def _paired(self, statistics: Array) -> Iterator[tuple[Factor, Array]]:
        return zip(self.factors, np.split(statistics, self._edges, axis=-1), strict=True)

    def _merged(self, each: Callable[[Factor], dict[str, Any]]) -> dict[str, Any]:
        return {k: v for factor in self.factors for k, v in factor.named(each(factor)).items()}

    def _variant(self, change: Callable[[Kernel], Kernel]) -> "ProductKernel":
        return ProductKernel(tuple(f._replace(kernel=change(f.kernel)) for f in self.factors))

    @property
    def min_size(self) -> float:
        return max(factor.kernel.min_size for factor in self.factors)

    @property
    def pooled_size(self) -> float:
        return max(factor.kernel.pooled_size for factor in self.factors)

    @property
    def significant_size(self) -> float:
        return max(factor.kernel.significant_size for factor in self.factors)

    @property
    def shared(self) -> tuple[str, ...]:
        return tuple(self._merged(lambda f: dict.fromkeys(f.kernel.shared)))

    def describe(self) -> str:
        return "the Product family"

    def shapes(self, n_components: int) -> dict[str, tuple[int, ...]]:
        return self._merged(lambda f: f.kernel.shapes(n_components))

    def count_parameters(self, n_components: int) -> dict[str, int]:
        return self._merged(lambda f: f.kernel.count_parameters(n_components))

    def encode(self, params: Params, n_components: int) -> Params:
        return {**params, **self._merged(lambda f: f.kernel.encode(f.own(params), n_components))}

    def decode(self, params: Params) -> Params:
        return {**params, **self._merged(lambda f: f.kernel.decode(f.own(params)))}

    def neutral(self) -> Params:
        return self._merged(lambda f: f.kernel.neutral())

    def prepare(self, X: Matrix) -> list[Any]:
        return [factor.kernel.prepare(X[:, factor.columns]) for factor in self.factors]

    def prepared_width(self) -> float:
        return sum(factor.kernel.prepared_width() for factor in self.factors)

    def working_width(self, n_densities: int) -> float:
        return sum(factor.kernel.working_width(n_densities) for factor in self.factors)

    def operations(self, n_densities: int, n_rows: int) -> float:
        return sum(factor.kernel.operations(n_densities, n_rows) for factor in self.factors)

    def coefficients(self, params: Params) -> Array:
        weights = params["weights"]
        parts = [factor.kernel.coefficients(factor.own(params)) for factor in self.factors]
        widths = np.broadcast_to([part.shape[-1] for part in parts], (*weights.shape, len(parts)))
        return np.concatenate([np.log(weights)[..., None], *parts, widths], axis=-1)

    def natural(self, params: Params, at: Params) -> Array:
        parts = [
            factor.kernel.natural(factor.own(params), factor.own(at)) for factor in self.factors
        ]
        natural = np.concatenate(parts, axis=-1)
        natural[..., 0] += np.log(params["weights"])
        return natural

    def evaluate(self, prepared: list[Any], coefficients: Array) -> tuple[Array, list[Any]]:
        edges = np.cumsum(coefficients[0, -len(self.factors) :]).astype(int)
        parts = np.split(coefficients[:, 1:], edges, axis=1)[:-1]
        total, contexts = coefficients[:, :1], []
        for factor, block, part in zip(self.factors, prepared, parts, strict=True):
            log_density, context = factor.kernel.evaluate(block, part)
            total = np.add(log_density, total, out=log_density)
            contexts.append(context)
        return total, contexts

    def log_base(self, X: Matrix) -> Any:
        return sum(factor.kernel.log_base(X[:, factor.columns]) for factor in self.factors)

    def unitless_base(self, X: Matrix) -> Any:
        return sum(factor.kernel.unitless_base(X[:, factor.columns]) for factor in self.factors)

    def statistics(self, context: list[Any], memberships: Array) -> Array:
        pairs = zip(self.factors, context, strict=True)
        return np.hstack([factor.kernel.statistics(own, memberships) for factor, own in pairs])

    def simulated_statistics(
        self, context: list[Any], memberships: Array, trials: Array | int, rng: np.random.Generator
    ) -> Array:
        pairs = zip(self.factors, context, strict=True)
        return np.hstack(
            [f.kernel.simulated_statistics(c, memberships, trials, rng) for f, c in pairs]
        )

    def maximize(self, statistics: Array, params: Params, held: Params) -> Params:
        fitted: Params = {}
        for f, own in self._paired(statistics):
            fitted |= f.named(f.kernel.maximize(own, f.own(params), f.own(held)))
        return fitted

    def draw_parameters(
        self,
        statistics: Array,
        params: Params,
        held: Params,
        start: Params,
        rng: np.random.Generator,
    ) -> Params:
        drawn: Params = {}
        for f, own in self._paired(statistics):
            drawn |= f.named(
                f.kernel.draw_parameters(own, f.own(params), f.own(held), f.own(start), rng)
            )
        return drawn

    def rebase(self, statistics: Array, old: Params, new: Params) -> Array:
        parts = [
            f.kernel.rebase(own, f.own(old), f.own(new)) for f, own in self._paired(statistics)
        ]
        return np.concatenate(parts, axis=-1)

    def admit(self, params: Params, held: Params, fallback: Params | None) -> Params | None:
        admitted = dict(params)
        for f in self.factors:
            own = {**f.own(params), "weights": params["weights"]}
            result = f.kernel.admit(own, f.own(held), fallback and f.own(fallback))
            if result is None:
                return None
            admitted |= f.named(result)
        return admitted

    @property
    def spikes(self) -> bool:
        return any(factor.kernel.spikes for factor in self.factors)

    @property
    def holds_ties(self) -> bool:
        return all(factor.kernel.holds_ties for factor in self.factors)

    def implausibility(self, counts: Array, params: Params) -> Any:
        return sum(f.kernel.implausibility(counts, f.own(params)) for f in self.factors)

    def tie_excess(self, params: Params) -> Any:
        return sum(factor.kernel.tie_excess(factor.own(params)) for factor in self.factors)

    def collapsed(self, statistics: Array, params: Params, held: Params) -> Array:
        pairs = self._paired(statistics)
        return np.logical_or.reduce(
            [f.kernel.collapsed(s, f.own(params), f.own(held)) for f, s in pairs]
        )

    def charts(self, params: Params) -> dict[str, Chart]:
        return self._merged(lambda f: f.kernel.charts(f.own(params)))

    def locations(self, params: Params) -> Array:
        return np.concatenate([f.kernel.locations(f.own(params)) for f in self.factors], axis=-1)

    def coordinates(self, X: Matrix) -> Matrix:
        parts = [factor.kernel.coordinates(X[:, factor.columns]) for factor in self.factors]
        return sparse.hstack(parts, "csr") if any(map(sparse.issparse, parts)) else np.hstack(parts)

    def for_start(self, row_weight: float) -> Kernel:
        return self._variant(lambda kernel: kernel.for_start(row_weight))

    def for_search(self, pull: Pull) -> Kernel:
        def in_double_precision(kernel: Kernel) -> Kernel:
            quick = kernel.for_search(pull)
            return quick if quick.dtype is np.float64 else quick.more_precise()

        return self._variant(in_double_precision)

    def bounded(self, pull: Pull | None) -> Kernel:
        return self._variant(lambda kernel: kernel.bounded(pull))

    def regularised(self, row_weight: float) -> Kernel:
        return self._variant(lambda kernel: kernel.regularised(row_weight))

    def untied(self) -> Kernel:
        return self._variant(lambda kernel: kernel.untied())

    def more_precise(self) -> Kernel:
        return self._variant(lambda kernel: kernel.more_precise())
