"""DataFrames of any library, through narwhals."""

from collections.abc import Mapping
from typing import Any

import narwhals.stable.v2 as nw


def library_of(X: Any) -> str | None:
    """The name of the library whose DataFrame X is, such as ``"pandas"``; None for anything else."""
    if not nw.dependencies.is_into_dataframe(X):
        return None
    return str(nw.from_native(X, eager_only=True).implementation)


def as_table(columns: Mapping[str, Any], library: str | None) -> Any:
    """The columns as a DataFrame of that library, or as a dict if there is none."""
    if library is None:
        return dict(columns)
    return nw.from_dict(columns, backend=nw.Implementation.from_string(library)).to_native()
