"""The categorical family: latent classes."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from skstochem._arguments import check_choice
from skstochem._typing import Array, Matrix, Params
from skstochem.families._base import Family
from skstochem.families._kernel import Kernel
from skstochem.families._simplex_kernel import SimplexKernel

# With more categories a column than this, the table of indicators is kept sparse.
_DENSE_CATEGORIES = 20


class Categorical(Family):
    """Columns of numbers, strings or pandas categories: latent class analysis.

    ``probabilities_`` has shape (n_components, n_features, most categories in a column). It
    follows the order of ``categories_``, and is padded with zeros.

    Parameters
    ----------
    categories : "auto" or list of lists, default="auto"
        Each column's categories. ``"auto"`` takes the values in the training data, sorted.
    handle_unknown : {"error", "ignore"}, default="error"
        Refuse any other value, or treat it as missing.

    Attributes
    ----------
    categories_ : list of ndarray
        Each column's categories.
    """

    def __init__(
        self, categories: str | Sequence[Sequence[Any]] = "auto", handle_unknown: str = "error"
    ) -> None:
        self.categories = categories
        self.handle_unknown = handle_unknown

    def _learn_categories(self, seen: list[list[Any]]) -> None:
        check_choice(self.handle_unknown, "handle_unknown", ["error", "ignore"])
        if isinstance(self.categories, str):
            check_choice(self.categories, "categories", ["auto"])
            chosen: Any = [sorted(each, key=lambda v: (isinstance(v, str), v)) for each in seen]
        else:
            chosen = self.categories
        if len(chosen) != len(seen) or any(len(set(each)) != len(each) for each in chosen):
            raise ValueError(
                f"categories needs one list of distinct values for each of the {len(seen)} columns."
            )
        self.categories_ = [np.array(list(each), dtype=object) for each in chosen]

    def _values_per_component(self, n_features: int) -> int:
        return n_features * max(map(len, self.categories_))

    def _uniform(self) -> "_CategoricalKernel":
        sizes = np.array([len(each) for each in self.categories_])[:, None]
        return _CategoricalKernel((np.arange(sizes.max()) < sizes) / sizes)

    def _kernel(self, X: Matrix, weights: Array | None, missing: bool) -> Kernel:
        return self._uniform().centred_on(X, weights)

    def _fitted_kernel(self, params: Params, missing: bool) -> Kernel:
        return self._uniform()

    def _sample(self, params: Params, labels: Array, rng: np.random.Generator) -> Matrix:
        X = np.empty((len(labels), len(self.categories_)), dtype=object)
        for j, categories in enumerate(self.categories_):
            chances = params["probabilities"][labels, j, : len(categories)]
            X[:, j] = categories[rng.multinomial(1, chances).argmax(axis=1)]
        return X


class _CategoricalKernel(SimplexKernel):
    """X holds each entry's index among its column's categories, or NaN."""

    def describe(self) -> str:
        return "the Categorical family"

    @cached_property
    def _offsets(self) -> Array:
        sizes = self.real.sum(axis=1)
        return np.cumsum(sizes) - sizes

    def table(self, X: Matrix) -> Matrix:
        rows, columns = np.nonzero(~np.isnan(X))
        places = self._offsets[columns] + X[rows, columns].astype(np.intp)
        shape = (len(X), self.n_statistics - 1)
        if shape[1] > _DENSE_CATEGORIES * X.shape[1]:
            return sparse.csr_array((np.ones(len(rows)), (rows, places)), shape=shape)
        table = np.zeros(shape)
        table[rows, places] = 1
        return table

    def coordinates(self, X: Matrix) -> Matrix:
        return self.table(np.asarray(X, dtype=float))
