"""The prior that components have like covariances, unless their rows plainly say otherwise.

Covariances have shape ``(*stack, n_components, d, d)``, or are variances of shape ``(*stack,
n_components, d)``. Nothing here depends on the columns' units.
"""

from dataclasses import dataclass

import numpy as np

from skstochem._typing import Array
from skstochem.kernels._statistics import pool

# The prior's weight, in rows for each column that a covariance joins.
_ROWS_A_COLUMN = 4.0
# Log-variances much further apart than this are a trait of a group, not an accident: on average
# over the columns, and in one column.
_ACCIDENTAL_WIDTH = 2.0
_ACCIDENTAL_COLUMN = 4.0
# The divergence itself would give 1 / 8. Heavy tails mimic a wide group round a narrow one, so a
# moderate difference in volume is less to be trusted than one in shape. That needs a few
# columns: in one or two, the weight is lower.
_VOLUME_WEIGHT = 0.45
# It takes this many rows to vouch for each factor e by which a variance is below the typical one.
_ROWS_A_FOLD = 3.0


@dataclass(frozen=True)
class Pull:
    """How hard each covariance is pulled. ``unit`` is what one row weighs.

    ``share`` of the prior's weight acts on each component, and all of it on any that has fewer
    than ``few`` rows.
    """

    unit: float
    share: float | Array = 1.0
    few: float = 0.0

    def rows(self, counts: Array, d: int) -> Array:
        """The weight on each component, if a covariance joins ``d`` columns."""
        share = np.maximum(self.share, np.minimum(self.few - counts / self.unit, 1))
        return _ROWS_A_COLUMN * d * self.unit * share

    def plausible(self, covariances: Array, counts: Array) -> tuple[Array, Array, Array]:
        """Where each covariance is pulled, by what share of the way, and by how many rows."""
        full, d = covariances.ndim > counts.ndim + 1, covariances.shape[-1]
        added = self.rows(counts, d if full else 1)
        share = (added / (counts + added))[(..., None, None) if full else (..., None)]
        traits = self._traits(covariances, counts)
        common = pool(covariances / traits, counts)
        if full and d > 1:
            # Too few rows in all cannot show how the columns correlate.
            spare = counts.sum(axis=-1) / self.unit - counts.shape[-1]
            doubt = np.minimum(np.maximum(1 - spare / (2 * d), 1e-9), 0.5)
            common *= 1 - doubt[..., None, None, None] * (1 - np.eye(d))
        return common * traits, share, added

    def implausibility(self, covariances: Array, counts: Array) -> Array:
        """The prior's weight times the differences in shape, and the moderate ones in volume."""
        full, d = covariances.ndim > counts.ndim + 1, covariances.shape[-1]

        def log_volumes(each: Array) -> Array:
            return (np.linalg.slogdet(each)[1] if full else np.log(each).sum(axis=-1)) / d

        alike = covariances / self._traits(covariances, counts, widths=False)
        volumes = log_volumes(alike)
        shapes = alike * np.exp(-volumes)[(..., None, None) if full else (..., None)]
        # The mean Kullback-Leibler divergence of the shapes from their harmonic mean, by column.
        say = self._say(counts)
        shape = -0.5 * log_volumes(self._harmonic(shapes, counts))[..., 0]
        gaps = volumes[..., :, None] - volumes[..., None, :]
        gaps -= _beyond(gaps, _ACCIDENTAL_WIDTH)
        volume = (
            _VOLUME_WEIGHT
            * min(1, d / 3) ** 2
            * pool(pool(gaps * gaps, say)[..., 0, :], say)[..., 0]
        )
        # Every component pays the mean, so that a handful of rows is no way to avoid paying.
        weight = _ROWS_A_COLUMN * (d if full else 1) * np.minimum(counts, self.unit).sum(axis=-1)
        return weight * d * (shape + volume)

    def _say(self, counts: Array) -> Array:
        """How far each component counts towards what is typical: in full if it has enough rows."""
        return np.minimum(counts / (self.unit * max(self.few, 1)), 1) ** 2 + 1e-200

    def least_variances(self, variances: Array, counts: Array) -> Array:
        """The smallest variances that each pulled component's rows can vouch for, or zeros."""
        typical = np.exp(pool(np.log(variances), counts + 1e-200))
        rows = (counts / self.unit)[..., None]
        return typical * np.exp(-rows / _ROWS_A_FOLD) * (self.rows(counts, 1) > 0)[..., None]

    def _traits(self, covariances: Array, counts: Array, widths: bool = True) -> Array:
        """The factors by which a group's columns are too wide or narrow to be so by accident."""
        full = covariances.ndim > counts.ndim + 1
        variances = covariances.diagonal(axis1=-2, axis2=-1) if full else covariances
        logs = np.log(np.maximum(variances, 1e-100))
        logs -= pool(logs, counts)
        width = logs.sum(axis=-1, keepdims=True) / logs.shape[-1]
        # The typical width lies between two groups' own, so over half their gap from one.
        columns = _beyond(logs - width, _ACCIDENTAL_COLUMN)
        logs = columns + _beyond(width, 0.6 * _ACCIDENTAL_WIDTH) if widths else columns
        logs = np.maximum(logs, counts[..., None] / (-_ROWS_A_FOLD * self.unit))
        if not full:
            return np.exp(logs)
        roots = np.exp(logs / 2)
        return roots[..., :, None] * roots[..., None, :]

    def _harmonic(self, covariances: Array, counts: Array) -> Array:
        """A mean that one wide group cannot dominate. Empty components have no say."""
        invert = np.linalg.inv if covariances.ndim > counts.ndim + 1 else np.reciprocal
        return invert(pool(invert(covariances), self._say(counts)))


def _beyond(logs: Array, limit: float) -> Array:
    """Nothing of the values well within the limit, and all of those well outside it."""
    return logs - logs / (1 + np.square(np.square(logs / limit)))
