"""The hooks of an estimator whose components come from a family."""

from copy import copy
from typing import Any, Self

from sklearn.utils import Tags

from skstochem.families._base import Family
from skstochem.families._kind import FamilyKind, describe_input
from skstochem.inputs._columns import Columns
from skstochem.inputs._containers import is_dask
from skstochem.inputs._dask import read_dask
from skstochem.inputs._family import FamilyReader
from skstochem.rows._source import RowSource


class FamilyModelMixin:
    """Reads ``family`` (Gaussian if there is none), ``covariance_type`` and ``reg_covar``."""

    covariance_type: str
    reg_covar: float | str
    family_: Family

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        describe_input(getattr(self, "family", "gaussian"), tags.input_tags)
        return tags

    @property
    def _kind(self) -> FamilyKind:
        return FamilyKind(self.family_)

    @property
    def _reader(self) -> FamilyReader:
        advice = "use family='categorical' for categories" if hasattr(self, "family") else None
        return FamilyReader(Columns(self, for_text=advice), self._kind)

    def _read(self, X: Any, y: Any, sample_weight: Any, *, reset: bool = False) -> RowSource:
        if reset:
            family = getattr(self, "family", "gaussian")
            self.family_ = FamilyKind.configured(
                family, self.covariance_type, self.reg_covar
            ).family
        if is_dask(X):
            return read_dask(self._reader, X, sample_weight, reset=reset)
        return self._reader.read(X, sample_weight, reset=reset)

    def _with_covariance_type(self, covariance_type: str) -> Self:
        """A copy that has read the same data, under another covariance model."""
        other = copy(self)
        other.covariance_type = covariance_type
        other.family_ = self._kind.reconfigured(covariance_type, self.reg_covar).family
        return other
