"""What a fitted family's parameters and columns stand for, for tables that show them."""

from typing import Any

from skstochem.families._categorical import Categorical
from skstochem.families._kind import FamilyKind
from skstochem.families._lognormal import LogNormal
from skstochem.families._product import Product


def is_of_logarithms(family: Any, parameter: str) -> bool:
    """Whether a parameter is a mean or covariance of log-normal components."""
    if isinstance(family, Product):
        owners = [group for group in family.groups_ if parameter.startswith(group[0] + "_")]
        family = max(owners, key=lambda group: len(group[0]))[1] if owners else None
    named = isinstance(family, str) and family in ("lognormal", "log-normal")
    return (named or isinstance(family, LogNormal)) and parameter.endswith(("means", "covariances"))


def with_units(family: Any, columns: list[str]) -> list[str]:
    """The columns' names, marking the dates that are modelled as days since 1970."""
    transforms = family.transforms_ if isinstance(family, Product) else {}
    return [
        f"days({name})" if transforms.get(j) == "days" else name for j, name in enumerate(columns)
    ]


def levels_by_column(kind: FamilyKind, n_columns: int) -> dict[int, list[Any] | None]:
    """For each column that is not dropped: its categories, or None if it has none."""
    levels: dict[int, list[Any] | None] = {}
    for leaf, index in kind.leaves():
        own = range(n_columns)[index] if isinstance(index, slice) else index[index < n_columns]
        for place, j in enumerate(own):
            family = leaf.family
            levels[int(j)] = (
                list(family.categories_[place]) if isinstance(family, Categorical) else None
            )
    return levels
