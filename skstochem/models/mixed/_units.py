"""The working units of a linear model: whitened terms, and a centred response."""

import numpy as np

from skstochem._typing import Array, Params
from skstochem.kernels._linear_predictor import whitener_of


def orthonormal_basis(terms: Array) -> Array:
    """An upper triangular B for which the rows of ``B.T @ terms`` have unit second moments.

    Each term loses its projection on the earlier ones, so those after an intercept are centred.
    """
    basis = np.diag(1 / np.abs(terms).max(axis=1).clip(1e-300))
    # Second moments lose the spread of a term far from zero, and a second pass recovers it.
    for _ in range(2):
        basis = basis @ whitener_of(terms.T @ basis)
    return np.triu(basis)


def working_basis(terms: Array, n_random: int, diagonal: bool) -> Array:
    """The B for which the user's coefficients are B times the working ones.

    The random terms come first, so they mix only with each other and the model stays the same.
    Independent effects would not stay so if mixed, and their terms are only scaled.
    """
    basis = orthonormal_basis(terms)
    if diagonal:
        scales = [orthonormal_basis(term[None])[0, 0] for term in terms[:n_random]]
        basis[:n_random, :n_random] = np.diag(scales)
    return basis


def in_user_units(params: Params, basis: Array, origin: Array | float = 0.0) -> Params:
    """Working parameters as the user's, whose coefficients are ``origin + basis @ working``."""
    q = params["means"].shape[1]
    shifts, own = origin + basis[:, q:] @ params["fixed"], basis[:q, :q]
    covariance = own @ params["covariance"] @ own.T
    return params | {
        "means": params["means"] @ own.T + shifts[:q],
        "fixed": shifts[q:],
        "covariance": (covariance + covariance.T) / 2,
    }
