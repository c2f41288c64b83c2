"""Latent classes."""

from functools import cached_property

import numpy as np
from scipy import sparse

from skstochem._typing import Array, Matrix
from skstochem.kernels.exponential._simplex import SimplexKernel

# With more categories a column than this, the table of indicators is kept sparse.
_DENSE_CATEGORIES = 20


class CategoricalKernel(SimplexKernel):
    """X holds each entry's index among its column's categories, or NaN."""

    @property
    def name(self) -> str:
        return "the Categorical family"

    @cached_property
    def _offsets(self) -> Array:
        sizes = self.real.sum(axis=1)
        return np.cumsum(sizes) - sizes

    def table(self, X: Matrix) -> Matrix:
        rows, columns = np.nonzero(~np.isnan(X))
        places = self._offsets[columns] + X[rows, columns].astype(np.intp)
        shape = (len(X), self.n_statistics - 1)
        if shape[1] > _DENSE_CATEGORIES * X.shape[1]:
            return sparse.csr_array((np.ones(len(rows)), (rows, places)), shape=shape)
        table = np.zeros(shape)
        table[rows, places] = 1
        return table

    def coordinates(self, X: Matrix) -> Matrix:
        # Two levels have indicators that mirror each other. With both, the column would weigh
        # twice as much as a number, and starts would cut along it.
        mirrored = self._offsets[self.real.sum(axis=1) == 2]
        table = self.table(np.asarray(X, dtype=float))
        return table[:, np.delete(np.arange(table.shape[1]), mirrored)]
