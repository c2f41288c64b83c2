"""A mixture from parameters that a user gives, with no data."""

from typing import Any

import numpy as np

from skstochem._typing import Params
from skstochem.families._base import Family
from skstochem.families._kind import FamilyKind
from skstochem.inputs._initial import read_initial
from skstochem.models._fitted import Fitted


def read_mixture(
    family: str | Family, covariance_type: str | None, given: dict[str, Any]
) -> tuple[Fitted, int, str]:
    """The mixture, its number of columns and its covariance type."""
    params = {name: np.array(value, dtype=float) for name, value in given.items()}
    sized = [value for name, value in params.items() if not name.endswith("covariances")]
    if not sized or not all(value.ndim and value.size for value in sized):
        raise ValueError("Give each parameter as an array, with a first axis for the components.")
    k = len(sized[0])
    params.setdefault("weights", np.full(k, 1 / k))
    covariance_type = covariance_type or _implied_type(params)
    kind = FamilyKind.configured(family, covariance_type)
    try:
        n_features = kind.adopt(params)
        with np.errstate(all="ignore"):
            kernel = kind.fitted_kernel(params, False)
        names = ["weights", *kernel.shapes(k)]
        ordered = {name: params[name] for name in names} | params
    except (KeyError, IndexError, StopIteration) as error:
        fault = f"{error} is missing" if isinstance(error, KeyError) else "an axis is missing"
        raise ValueError(
            f"These are not the parameters of {family!r}: {fault}. Name and shape them like the "
            "fitted attributes, such as means of shape (n_components, n_features)."
        ) from None
    checked = read_initial({name: (name, value) for name, value in ordered.items()}, kernel, k)
    return Fitted.of(kind, kernel, checked), n_features, covariance_type


def _implied_type(params: Params) -> str:
    name = next((name for name in params if name.endswith("covariances")), None)
    means = None if name is None else params.get(name.replace("covariances", "means"))
    if name is None or means is None or means.ndim != 2:
        return "full"
    k, d = means.shape
    shapes = {"full": (k, d, d), "diag": (k, d), "tied": (d, d), "spherical": (k,)}
    types = [kind for kind, shape in shapes.items() if shape == params[name].shape]
    if len(types) != 1 and (k, d) != (1, 1):
        raise ValueError(
            f"{name} of shape {params[name].shape} suits {' and '.join(types) or 'no type'}. Give "
            f"covariance_type, and one of the shapes {shapes}."
        )
    return types[0] if types else "full"
