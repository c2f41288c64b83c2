"""The categorical family: latent classes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skstochem._arguments import check_choice
from skstochem._typing import Array, Matrix, Params
from skstochem.families._base import Family
from skstochem.kernels._core import Kernel
from skstochem.kernels.exponential._categorical import CategoricalKernel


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

    def _uniform(self) -> CategoricalKernel:
        sizes = np.array([len(each) for each in self.categories_])[:, None]
        return CategoricalKernel((np.arange(sizes.max()) < sizes) / sizes)

    def _kernel(self, X: Matrix, weights: Array | None, missing: bool) -> Kernel:
        return self._uniform().centred_on(X, weights)

    def _fitted_kernel(self, params: Params, missing: bool) -> Kernel:
        return self._uniform()

    def _sample_codes(self, params: Params, labels: Array, rng: np.random.Generator) -> Matrix:
        sizes = enumerate(map(len, self.categories_))
        chances = (params["probabilities"][labels, j, :size] for j, size in sizes)
        return np.column_stack([rng.multinomial(1, each).argmax(axis=1) for each in chances])

    def _sample(self, params: Params, labels: Array, rng: np.random.Generator) -> Matrix:
        columns = zip(self.categories_, self._sample_codes(params, labels, rng).T, strict=True)
        return np.column_stack([categories[codes] for categories, codes in columns])
