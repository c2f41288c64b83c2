"""The product family, for tables of mixed columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skstochem._arguments import column_positions
from skstochem._typing import Array, Matrix, Params
from skstochem.families._base import Family
from skstochem.families._gaussian import Gaussian
from skstochem.families._registry import make_family
from skstochem.kernels._core import Kernel
from skstochem.kernels._product import Factor, ProductKernel, select


class Product(Family):
    """A family for each group of columns; the groups are independent within a component.

    A group's parameters carry its name: group ``"visits"`` of the Poisson family gives
    ``visits_rates_``, and ``"visits_rates"`` in ``params_init`` and ``fixed``.

    Parameters
    ----------
    groups : list of (str, str or Family, list)
        Each group's name, family, and columns by name or position. Every column belongs to
        exactly one group. Gaussian groups take the estimator's ``covariance_type``.

    Attributes
    ----------
    groups_ : list of (str, Family, ndarray)
        Each group's name, fitted family and column positions.

    Examples
    --------
    >>> from skstochem.families import Product
    >>> family = Product([("size", "gaussian", [0, 1]), ("visits", "poisson", [2])])
    """

    def __init__(self, groups: Sequence[tuple[str, str | Family, Sequence[int | str]]]) -> None:
        self.groups = groups

    def _configure(self, covariance_type: str, reg_covar: float | str) -> None:
        if not self.groups or any(len(g) != 3 or not str(g[0]).isidentifier() for g in self.groups):
            raise ValueError(
                "Product needs a list of (name, family, columns), named as identifiers."
            )
        if len({group[0] for group in self.groups}) < len(self.groups):
            raise ValueError("Two of Product's groups have one name. Give each its own.")
        self.groups_: list[tuple[str, Family, Any]] = [
            (name, make_family(family), columns) for name, family, columns in self.groups
        ]
        families = [family for _, family, _ in self.groups_]
        if any(isinstance(family, Product) for family in families):
            raise ValueError("A Product cannot hold another. List all groups in one.")
        gaussians = [family for family in families if isinstance(family, Gaussian)]
        for family in gaussians or families:
            family._configure(covariance_type, reg_covar)

    def _renumber(self, positions: Sequence[int]) -> None:
        """Count columns among those at ``positions``; any other becomes an unknown name."""
        known: dict[Any, Any] = {old: new for new, old in enumerate(positions)}

        def renumbered(columns: Any) -> list[Any]:
            columns = (
                [j for j in range(max(known) + 1)[columns] if j in known]
                if isinstance(columns, slice)
                else columns
            )
            return [
                known.get(each, str(each))
                for each in ([columns] if np.ndim(columns) == 0 else columns)
            ]

        self.groups_ = [(name, family, renumbered(own)) for name, family, own in self.groups_]

    def _bind(self, n_features: int, names: Array | None) -> None:
        self.groups_ = [
            (
                name,
                family,
                column_positions(columns, n_features, names, f"Product's group {name!r}"),
            )
            for name, family, columns in self.groups_
        ]
        uses = np.bincount(np.concatenate([g[2] for g in self.groups_]), minlength=n_features)
        for position in np.flatnonzero(uses != 1):
            column = int(position) if names is None else str(names[position])
            raise ValueError(
                f"Column {column!r} is in {uses[position]} of Product's groups. Put it in exactly "
                "one, or drop it from X."
            )

    def _adopt(self, params: Params) -> int:
        n_features = sum(f._adopt(self._own(name, params)) for name, f, _ in self.groups_)
        self._bind(n_features, None)
        return n_features

    def _leaves(self) -> list[tuple[Family, Array | slice]]:
        return [(family, columns) for _, family, columns in self.groups_]

    def _values_per_component(self, n_features: int) -> int:
        return sum(family._values_per_component(len(own)) for _, family, own in self.groups_)

    def _kernel(self, X: Matrix, weights: Array | None, missing: bool) -> Kernel:
        return ProductKernel(
            tuple(
                Factor(name, family._kernel(X[:, columns], weights, missing), columns)
                for name, family, columns in self.groups_
            )
        )

    def _own(self, name: str, params: Params) -> Params:
        """A group's parameters; a longer group name that also fits a key takes it."""
        longer = tuple(g[0] + "_" for g in self.groups_ if g[0].startswith(name + "_"))
        keys = [k for k in params if k.startswith(name + "_") and not k.startswith(longer)]
        return {
            "weights": params["weights"],
            **select(name, [k[len(name) + 1 :] for k in keys], params),
        }

    def _fitted_kernel(self, params: Params, missing: bool) -> Kernel:
        return ProductKernel(
            tuple(
                Factor(name, family._fitted_kernel(self._own(name, params), missing), columns)
                for name, family, columns in self.groups_
            )
        )

    def _entry_label(self, name: str, index: tuple[int, ...], columns: list[str]) -> list[str]:
        owners = [group for group in self.groups_ if name.startswith(group[0] + "_")]
        group, family, own = max(owners, key=lambda each: len(each[0]))
        return family._entry_label(name[len(group) + 1 :], index, [columns[j] for j in own])

    def _sample(self, params: Params, labels: Array, rng: np.random.Generator) -> Matrix:
        return self._joined(
            [f._sample(self._own(n, params), labels, rng) for n, f, _ in self.groups_]
        )

    def _sample_codes(self, params: Params, labels: Array, rng: np.random.Generator) -> Matrix:
        return self._joined(
            [f._sample_codes(self._own(n, params), labels, rng) for n, f, _ in self.groups_]
        )

    def _joined(self, parts: list[Array]) -> Array:
        return np.hstack(parts)[:, np.argsort(np.concatenate([g[2] for g in self.groups_]))]
