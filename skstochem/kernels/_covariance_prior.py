"""The search's prior: components have like covariances, unless their rows say otherwise.

Each covariance is treated as if ``nu`` more rows had been seen, with the covariance ``s_k C``. The
shape ``C`` is common to all components, and the size ``s_k`` is the component's own. Nothing here
depends on the columns' units.

Covariances are matrices, of shape ``(n_components, d, d)``, or rows of variances, of shape
``(n_components, d)``. Counts have shape ``(n_components,)``.
"""

from dataclasses import dataclass

import numpy as np

from skstochem._typing import Array
from skstochem.kernels._statistics import LEAST_COUNT, pool


@dataclass(frozen=True)
class CovariancePrior:
    """The first three fields are explained in ``search/_constants.py``.

    ``unit`` is what one row weighs. The M step gives each component the share ``strength`` of the
    prior's weight, rising to all of it as its rows fall from ``few_rows`` to one fewer. Any
    components after the first ``n_members`` are proposals, which have no say in what is common.
    """

    rows_per_column: float
    size_tolerance: float
    rows_per_log_size: float
    unit: float
    strength: float | Array = 1.0
    few_rows: float = 0.0
    n_members: int | None = None

    def weights(self, covariances: Array, counts: Array) -> Array:
        """The weight of the prior in each component's M step, shaped like ``counts``."""
        return self._nu(covariances, counts) * self._strengths(counts)

    def targets(self, covariances: Array, counts: Array) -> Array:
        """``s_k C`` for each component. ``C`` is the weighted mean of covariance over ``s_k``."""
        sizes = _spread(self._sizes(covariances, counts), covariances)
        return sizes * self._pooled(covariances / sizes, counts)

    def shrunk(self, covariances: Array, counts: Array) -> Array:
        """The M step, ``(n_k S_k + nu s_k C) / (n_k + nu)``, from the rows' own ``S_k``."""
        targets = self.targets(covariances, counts)
        return blend(covariances, counts, targets, self.weights(covariances, counts))

    def penalty(self, covariances: Array, counts: Array) -> Array:
        """``nu`` times the Kullback-Leibler divergence of each covariance from ``s_k C``."""
        targets, d = self.targets(covariances, counts), covariances.shape[-1]
        if _are_matrices(covariances, counts):
            ratios = np.linalg.solve(covariances, targets)
            divergences = np.trace(ratios, axis1=-2, axis2=-1) - d - np.linalg.slogdet(ratios)[1]
        else:
            ratios = targets / covariances
            divergences = (ratios - 1 - np.log(ratios)).sum(axis=-1)
        return self._nu(covariances, counts) * self.strength * divergences / 2

    def least_variances(self, variances: Array, counts: Array) -> Array:
        """The bound on sizes alone, column by column, for families that have no covariance."""
        typical = np.exp(self._mean(np.log(variances), counts))
        bounds = np.exp(self._least_log_sizes(counts)) * (self._strengths(counts) > 0)
        return typical * bounds[..., None]

    def _nu(self, covariances: Array, counts: Array) -> float:
        n_columns = covariances.shape[-1] if _are_matrices(covariances, counts) else 1
        return self.rows_per_column * n_columns * self.unit

    def _strengths(self, counts: Array) -> Array:
        return np.maximum(self.strength, np.minimum(self.few_rows - counts / self.unit, 1))

    def _least_log_sizes(self, counts: Array) -> Array:
        return -counts / (self.rows_per_log_size * self.unit)

    def _sizes(self, covariances: Array, counts: Array) -> Array:
        """``s_k``: each size relative to the typical one, moved towards 1 by the tolerance.

        A size is ``trace(pooled^-1 covariance)``, which unlike a determinant suits a singular one.
        """
        pooled = self._pooled(covariances, counts)
        precision = np.linalg.inv(pooled) if _are_matrices(pooled, counts) else 1 / pooled
        traces = (covariances * precision).reshape(*counts.shape, -1).sum(axis=-1)
        logs = np.log(np.maximum(traces, 1e-100))
        logs = logs - self._mean(logs, counts)
        logs -= np.minimum(np.maximum(logs, -self.size_tolerance), self.size_tolerance)
        return np.exp(np.maximum(logs, self._least_log_sizes(counts)))

    def _mean(self, values: Array, counts: Array) -> Array:
        """The count-weighted mean over the members, with a first axis of length 1."""
        return pool(values[: self.n_members], counts[: self.n_members] + LEAST_COUNT)

    def _pooled(self, covariances: Array, counts: Array) -> Array:
        """The weighted mean. Under two rows a column in all, its correlations are shrunk too."""
        pooled, d = self._mean(covariances, counts), covariances.shape[-1]
        members = counts[: self.n_members]
        rows_per_column = (members.sum() / self.unit - len(members)) / d
        if rows_per_column >= 2 or not _are_matrices(covariances, counts):
            return pooled
        return pooled * (1 - min(1 - rows_per_column / 2, 0.5) * (1 - np.eye(d)))


def blend(covariances: Array, counts: Array, targets: Array, added: Array | float) -> Array:
    """The covariances after ``added`` more rows with the ``targets`` as their covariances."""
    return covariances + _spread(added / (counts + added), covariances) * (targets - covariances)


def _are_matrices(covariances: Array, counts: Array) -> bool:
    return covariances.ndim > counts.ndim + 1


def _spread(values: Array, covariances: Array) -> Array:
    """One value for each component, with the axes that broadcast it over ``covariances``."""
    return values.reshape(values.shape + (1,) * (covariances.ndim - values.ndim))
