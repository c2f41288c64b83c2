"""The one door from the other packages to a family's private side."""

from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from sklearn.utils import InputTags

from skstochem._typing import Array, Matrix, Params
from skstochem.families._base import Family
from skstochem.families._categorical import Categorical
from skstochem.families._exponential_family import ExponentialFamily
from skstochem.families._gaussian import Gaussian
from skstochem.families._product import Product
from skstochem.families._registry import FAMILIES, make_family
from skstochem.kernels._core import Kernel
from skstochem.kernels._kind import Simulating
from skstochem.rows._rows import Rows


@dataclass(frozen=True)
class FamilyKind(Simulating):
    """A family as a kind of component. Only ``bind`` and the ``learn`` methods change it."""

    family: Family

    @classmethod
    def configured(
        cls, family: str | Family, covariance_type: str = "full", reg_covar: float | str = "auto"
    ) -> Self:
        """A fresh family under the estimator's Gaussian settings."""
        fresh = make_family(family)
        fresh._configure(covariance_type, reg_covar)
        return cls(fresh)

    def reconfigured(self, covariance_type: str, reg_covar: float | str) -> Self:
        """A copy that has learnt the same of the data, under other Gaussian settings."""
        other = deepcopy(self.family)
        gaussians = [leaf for leaf, _ in other._leaves() if isinstance(leaf, Gaussian)]
        # A family with no Gaussian part refuses the settings.
        for family in gaussians or [other]:
            family._configure(covariance_type, reg_covar)
        return replace(self, family=other)

    @property
    def accepts_missing(self) -> bool:
        return self.family._accepts_missing

    @property
    def accepts_sparse(self) -> bool:
        return self.family._accepts_sparse

    @property
    def discrete(self) -> bool:
        return isinstance(self.family, ExponentialFamily) and self.family._traits.discrete

    def leaves(self) -> list[tuple["FamilyKind", Array | slice]]:
        """The families that model columns directly, each with an index of its columns."""
        return [(FamilyKind(leaf), index) for leaf, index in self.family._leaves()]

    def bind(self, n_features: int, names: Array | None) -> None:
        self.family._bind(n_features, names)

    def learn(self, X: Matrix, weights: Array | None) -> None:
        self.family._learn(X, weights)

    def learn_categories(self, seen: list[list[Any]]) -> None:
        assert isinstance(self.family, Categorical)
        self.family._learn_categories(seen)

    def kernel(self, sample: Rows, missing: bool, n_components: int) -> Kernel:
        return self.family._kernel(sample.X, sample.weights, missing)

    def fitted_kernel(self, params: Params, missing: bool) -> Kernel:
        return self.family._fitted_kernel(params, missing)

    def size(self, n_columns: int) -> tuple[int, int]:
        return n_columns, self.family._values_per_component(n_columns)

    def derived(self, params: Params) -> Params:
        return self.family._derived_attributes(params)

    def entry_label(self, name: str, index: tuple[int, ...], columns: list[str]) -> list[str]:
        return self.family._entry_label(name, index, columns)

    def sample(self, params: Params, labels: Array, rng: np.random.Generator) -> Matrix:
        """A row from each label's component, in the user's own values."""
        return self.family._sample(params, labels, rng)

    def simulate(self, params: Params, labels: Array, like: Rows, rng: np.random.Generator) -> Rows:
        X = self.family._sample_codes(params, labels, rng)
        if like.has_missing:
            return Rows(np.where(np.isnan(like.X), np.nan, X), has_missing=True)
        return Rows(X)


def sketched(family: Any) -> Family | None:
    """The family that an argument names, which nothing has checked yet."""
    if isinstance(family, str) and family in FAMILIES:
        return make_family(family)
    return family if isinstance(family, Family) else None


def describe_input(family: Any, tags: InputTags) -> None:
    """Set the tags for a ``family`` argument, which nothing has checked yet."""
    family = sketched(family)
    product = isinstance(family, Product)
    groups = family.groups if isinstance(family, Product) else [(None, family, None)]
    parts = [part for group in groups or () if len(group) == 3 and (part := sketched(group[1]))]
    tags.allow_nan = any(part._accepts_missing for part in parts)
    tags.sparse = not product and any(part._accepts_sparse for part in parts)
    tags.positive_only = not all(part._accepts_negative for part in parts)
    # This tag is also scikit-learn's only way to ask for whole numbers.
    tags.categorical = any(part._whole for part in parts)
    tags.string = any(isinstance(part, Categorical) for part in parts)
