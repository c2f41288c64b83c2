"""The columns that an estimator takes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from sklearn.base import BaseEstimator

from skstochem._serial import check_array, validate_data
from skstochem._typing import Array, Matrix
from skstochem.rows._rows import Rows


@dataclass(frozen=True)
class Columns:
    """Checks them as scikit-learn does, which keeps their number and names on the ``owner``.

    Without one, it reads chunks of a table whose columns have been checked already.
    ``for_text`` is what to advise of a column of text, if the owner has a way to take one.
    """

    owner: BaseEstimator | None
    for_text: str | None = None
    _names: Array | None = None
    # Where these lie in the user's X, if they are a part of it.
    positions: tuple[int, ...] | None = None

    @property
    def names(self) -> Array | None:
        return getattr(self.owner, "feature_names_in_", self._names)

    def detached(self) -> "Columns":
        """A light copy for workers, which a later refit leaves alone."""
        return Columns(None, self.for_text, self.names, self.positions)

    def of(self, positions: Sequence[int]) -> "Columns":
        """Some of them, detached."""
        names = None if self.names is None else self.names[list(positions)]
        return Columns(None, self.for_text, names, tuple(positions))

    @property
    def shown(self) -> Sequence[Any] | None:
        """The names, or else the positions if those are not the plain ones."""
        return self.positions if self.names is None else list(map(str, self.names))

    def label(self, index: int) -> str:
        """A column as messages call it."""
        return f"column {int(index) if self.shown is None else self.shown[index]!r}"

    def are_plainly(self, shape: tuple[int, ...]) -> bool:
        """Whether an array of this shape would pass scikit-learn's slow checks in silence."""
        expected = getattr(self.owner, "n_features_in_", None)
        return shape[1:] == (expected,) and shape[0] > 0 and self.names is None

    def match(self, X: Any, reset: bool) -> None:
        """Compare the columns of X with those of the fit, or with ``reset`` note them."""
        if self.owner is not None:
            validate_data(self.owner, X, reset=reset, skip_check_array=True)

    def checked(self, X: Any, reset: bool, **options: object) -> Matrix:
        """As ``match``, and X through ``check_array``."""
        if self.owner is None:
            return check_array(X, **options)
        return validate_data(self.owner, X, reset=reset, **options)


@dataclass(frozen=True)
class Reader(ABC):
    """Turns an X in memory into checked rows."""

    columns: Columns

    @abstractmethod
    def read(self, X: Any, sample_weight: Any = None, *, reset: bool = False) -> Rows:
        """``reset`` marks the rows of a new fit."""

    def detached(self) -> Self:
        return replace(self, columns=self.columns.detached())
