"""Kernels whose log-density is linear in a fixed table of the rows' statistics."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from skstochem._typing import Array, Matrix, Params
from skstochem.families._kernel import Kernel

# The search pulls discrete components towards the whole data by this many rows, since a
# probability that reaches zero never leaves it.
_SEARCH_PRIOR = 0.05


class LinearKernel(Kernel):
    """Subclasses are dataclasses with a field ``prior``, in rows."""

    prior: float

    @abstractmethod
    def table(self, X: Matrix) -> Matrix:
        """The rows' statistics but the count, of shape (n_rows, n_statistics - 1)."""

    def prepare(self, X: Matrix) -> Matrix:
        table = self.table(X.astype(float, copy=False))
        if sparse.issparse(table):
            return table
        prepared = np.empty((self.n_statistics, X.shape[0]))
        prepared[0], prepared[1:] = 1, table.T
        return prepared

    def coefficients(self, params: Params) -> Array:
        return self.natural(params, params)

    def evaluate(self, prepared: Matrix, coefficients: Array) -> tuple[Array, Any]:
        if sparse.issparse(prepared):
            products = prepared @ coefficients[:, 1:].T
            return np.add(products.T, coefficients[:, :1], order="C"), prepared
        return coefficients @ prepared, prepared

    def context(self, prepared: Matrix, coefficients: Array) -> Matrix:
        return prepared

    def statistics(self, context: Matrix, memberships: Array) -> Array:
        if sparse.issparse(context):
            return np.column_stack([memberships.sum(axis=1), (context.T @ memberships.T).T])
        return np.dot(memberships, context.T)

    def with_search_prior(self, row_weight: float) -> Self:
        return replace(self, prior=_SEARCH_PRIOR * row_weight)  # type: ignore[type-var]


def with_entries(X: Matrix, entries: Array) -> Matrix:
    """A sparse matrix with the pattern of ``X`` and other entries."""
    return sparse.csr_array((entries, X.indices, X.indptr), shape=X.shape)
