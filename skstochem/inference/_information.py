"""Information matrices and the standard errors that follow from them."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from skstochem._typing import Array
from skstochem.engine._trees import map_leaves, unflatten
from skstochem.exceptions import InferenceWarning
from skstochem.inference import _jacobian
from skstochem.inference._coordinates import Coordinates
from skstochem.inference._curvature import Curvature

METHODS = ("louis", *_jacobian.METHODS)
_MOST_PARAMETERS = 1500
# Observed information below this share of the complete information is noise.
_SINGULAR = 1e-6


@dataclass(frozen=True)
class Information:
    """The information about a model's free parameters at its estimate.

    Attributes
    ----------
    names : list of str
        The parameter entries that index the matrices. Entries that are fixed, on a boundary or
        determined by earlier ones (the last weight, say) are left out.
    complete, missing, observed : ndarray
        Information matrices, with ``observed = complete - missing``.
    jacobian : ndarray
        DM, the Jacobian of the EM map, which equals ``inv(complete) @ missing``.
    eigenvalues : ndarray
        DM's eigenvalues, largest first.
    standard_errors : object
        In the structure of the parameters.
    """

    names: list[str]
    complete: Array
    missing: Array
    observed: Array
    jacobian: Array
    eigenvalues: Array
    standard_errors: Any

    @property
    def rate(self) -> float:
        """The factor by which EM's error shrinks in a step: DM's largest eigenvalue."""
        return float(self.eigenvalues[0]) if len(self.eigenvalues) else 0.0

    @property
    def ratio(self) -> float:
        """Windham and Cutler's information ratio, ``1 - rate``: near 1 for distinct groups."""
        return 1 - self.rate


def measure(coordinates: Coordinates, method: str) -> Information:
    """The information at the origin of the coordinates, which must be a maximum."""
    public = coordinates.public(coordinates.estimate)
    if coordinates.size > _MOST_PARAMETERS:
        raise ValueError(
            f"The information matrix of {coordinates.size} parameters would take too long (the "
            f"limit is {_MOST_PARAMETERS}). Use method='bootstrap'."
        )
    if coordinates.size == 0:
        empty = np.zeros((0, 0))
        return Information(
            [], empty, empty, empty, empty, np.zeros(0), map_leaves(np.zeros_like, public)
        )
    curvature = Curvature(coordinates)
    complete = curvature.complete()
    if method == "louis":
        missing = curvature.missing()
        jacobian = np.linalg.lstsq(complete, missing, rcond=None)[0]
    else:
        jacobian = _jacobian.METHODS[method](curvature.em_map(), len(complete))
        missing = (complete @ jacobian + jacobian.T @ complete) / 2

    if not np.isfinite([complete, missing]).all() or not np.diag(complete).all():
        raise ValueError(
            "The information is not finite at this estimate, as happens when columns are "
            "collinear or a component has collapsed. Use a simpler model."
        )

    names = np.array(entry_names(public))
    tangents = curvature.tangents(curvature.basis, public=True)
    errors = _errors(complete, complete - missing, tangents, names)
    reach = np.abs(curvature.tangents(curvature.boundary, public=True)).max(axis=1, initial=0)
    on_boundary = (reach > 0) & (reach >= np.abs(tangents).max(axis=1, initial=0))
    if on_boundary.any():
        errors[on_boundary] = np.nan
        _warn(
            f"{_listed(names[on_boundary])} lie on the boundary of the parameter space. Their "
            "standard errors are NaN, and the others take them as known. Use method='bootstrap'."
        )

    chosen = _independent_rows(tangents, ~on_boundary)
    back = (
        np.linalg.pinv(
            tangents[chosen] / (norms := np.linalg.norm(tangents[chosen], axis=1))[:, None]
        )
        / norms
    )
    complete, missing = back.T @ complete @ back, back.T @ missing @ back
    return Information(
        names[chosen].tolist(),
        complete,
        missing,
        complete - missing,
        tangents[chosen] @ jacobian @ back,
        np.sort(np.linalg.eigvals(jacobian).real)[::-1],
        unflatten(errors, public),
    )


def _errors(complete: Array, observed: Array, tangents: Array, names: Array) -> Array:
    scale = np.sqrt(np.abs(np.diag(complete))) + 1e-300
    values, vectors = np.linalg.eigh(observed / np.outer(scale, scale))
    loadings = (tangents / scale) @ vectors
    regular = values > _SINGULAR
    errors = np.sqrt(loadings[:, regular] ** 2 @ (1 / values[regular]))
    if not regular.all():
        unknown = (loadings[:, ~regular] ** 2).sum(axis=1) > 1e-4 * (loadings**2).sum(axis=1)
        errors[unknown] = np.inf
        _warn(
            f"The observed information is singular, so the data does not determine "
            f"{_listed(names[unknown])}; their standard errors are infinite. Use fewer components "
            "or a simpler model."
        )
    return errors


def _independent_rows(tangents: Array, eligible: Array) -> list[int]:
    """The first entries that together determine all others."""
    chosen: list[int] = []
    span = np.zeros((0, tangents.shape[1]))
    for index in np.flatnonzero(eligible):
        row = tangents[index]
        rest = row - (span @ row) @ span
        if len(chosen) < len(row) and np.linalg.norm(rest) > 1e-5 * np.linalg.norm(row):
            chosen.append(int(index))
            span = np.vstack([span, rest / np.linalg.norm(rest)])
    return chosen


def entry_names(tree: Any, prefix: str = "") -> list[str]:
    """A name, such as ``means[0, 1]``, for each entry in the order of ``flatten``."""
    if isinstance(tree, Mapping | tuple):
        keys = tree if isinstance(tree, Mapping) else getattr(tree, "_fields", range(len(tree)))
        values = tree.values() if isinstance(tree, Mapping) else tree
        dot = "." if prefix else ""
        pairs = zip(keys, values, strict=True)
        return [name for key, value in pairs for name in entry_names(value, f"{prefix}{dot}{key}")]
    return [(prefix or "params") + (str(list(i)) if i else "") for i in np.ndindex(np.shape(tree))]


def _listed(names: Array) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def _warn(message: str) -> None:
    warnings.warn(message, InferenceWarning, stacklevel=5)
