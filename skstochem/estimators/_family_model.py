"""The hooks of an estimator whose components come from a family."""

from copy import copy, deepcopy
from typing import Any, Self

from sklearn.utils import Tags

from skstochem._typing import Params
from skstochem.estimators._dask import is_dask, read_dask
from skstochem.estimators._family_input import read_for_family
from skstochem.estimators._memory import check_model_size
from skstochem.families._base import Family
from skstochem.families._gaussian import Gaussian
from skstochem.families._kernel import Kernel
from skstochem.families._registry import FAMILIES, make_family
from skstochem.models._rows import Rows


class FamilyModelMixin:
    """Reads ``family`` (Gaussian if there is none), ``covariance_type`` and ``reg_covar``."""

    covariance_type: str
    reg_covar: float | str
    family_: Family

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        # Tags are read before fit has had the chance to refuse a bad family.
        family: Any = getattr(self, "family", "gaussian")
        family = FAMILIES.get(family) if isinstance(family, str) else family
        tags.input_tags.allow_nan = getattr(family, "_accepts_missing", False)
        tags.input_tags.sparse = getattr(family, "_accepts_sparse", False)
        return tags

    def _read(self, X: Any, y: Any, sample_weight: Any, *, reset: bool = False) -> Any:
        if reset:
            self.family_ = make_family(getattr(self, "family", "gaussian"))
            self.family_._configure(self.covariance_type, self.reg_covar)
        read = read_dask if is_dask(X) else read_for_family
        return read(self, X, sample_weight, reset=reset)

    def _with_covariance_type(self, covariance_type: str) -> Self:
        """A copy that has read the same data, under another covariance model."""
        other = copy(self)
        other.covariance_type, other.family_ = covariance_type, deepcopy(self.family_)
        gaussians = [leaf for leaf, _ in other.family_._leaves() if isinstance(leaf, Gaussian)]
        # A family with no Gaussian part refuses the setting.
        for family in gaussians or [other.family_]:
            family._configure(covariance_type, self.reg_covar)
        return other

    def _check_size(self, n_components: int, n_columns: int) -> None:
        check_model_size(n_components, n_columns, self.family_._values_per_component(n_columns))

    def _training_kernel(self, sample: Rows, rows: Any) -> Kernel:
        return self.family_._kernel(sample.X, sample.weights, rows.has_missing)

    def _fitted_kernel(self, params: Params, rows: Any) -> Kernel:
        return self.family_._fitted_kernel(params, rows.has_missing)

    def _derived_attributes(self, params: Params) -> Params:
        return self.family_._derived_attributes(params)
