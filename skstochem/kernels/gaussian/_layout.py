"""How Gaussian moments are packed, and how covariances are shaped for the user."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from skstochem._typing import Array
from skstochem.kernels._inversion import invert
from skstochem.kernels.gaussian._covariance import CovarianceModel


@dataclass(frozen=True)
class MomentLayout:
    """A vector of the count, ``d`` sums, and the sums of products ``z[left] * z[right]``.

    Products pair column ``i`` with column ``i + s`` (modulo ``d``) for ``s = 0, 1, ...``, so
    that a block's products are a few long contiguous multiplications.
    """

    d: int
    diagonal: bool
    left: Array
    right: Array
    positions: Array  # where each entry of a covariance lies in the vector

    @staticmethod
    @lru_cache(maxsize=4)
    def of(d: int, diagonal: bool) -> "MomentLayout":
        """The layout for ``d`` columns."""
        index = np.arange(d if diagonal else d * (d + 1) // 2)
        left, right = index % d, (index % d + index // d) % d
        positions = 1 + d + index
        if not diagonal:
            positions = np.empty((d, d), dtype=np.intp)
            positions[left, right] = positions[right, left] = 1 + d + index
        return MomentLayout(d, diagonal, left, right, positions)

    @property
    def size(self) -> int:
        """The length of the vector."""
        return 1 + self.d + len(self.left)

    @cached_property
    def bordered(self) -> Array:
        """Where each entry of the vector lies in the flattened products of ``[1, z]``."""
        return np.r_[np.arange(1 + self.d), (1 + self.left) * (1 + self.d) + 1 + self.right]

    def unpack(self, moments: Array) -> tuple[Array, Array]:
        """First moments, and a fresh array of second moments shaped like covariances."""
        return moments[..., 1 : 1 + self.d], moments.take(self.positions, axis=-1)

    def pack(self, counts: Array, first: Array, second: Array) -> Array:
        """The inverse of ``unpack``."""
        products = second if self.diagonal else second[..., self.left, self.right]
        return np.concatenate([counts[..., None], first, products], axis=-1)

    def natural(self, weights: Array, means: Array, covariances: Array) -> Array:
        """Coefficients of the vector in log(weight * density); LinAlgError if there are none."""
        if self.diagonal or self.d == 1:
            variances = covariances.reshape(means.shape)
            if not variances.min() > 0:
                raise np.linalg.LinAlgError("A variance is not positive.")
            quadratic = 1 / variances
            linear = quadratic * means
            log_determinants = np.log(variances).sum(axis=-1)
        else:
            precisions, log_determinants = invert(covariances)
            quadratic = precisions[..., self.left, self.right]
            linear = (precisions @ means[..., None])[..., 0]
        constant = np.log(weights) - 0.5 * (log_determinants + (linear * means).sum(axis=-1))
        return np.concatenate([constant[..., None], linear, quadratic * self._factors], axis=-1)

    @cached_property
    def _factors(self) -> Array:
        return np.where(self.left == self.right, -0.5, -1.0)

    def shifted(self, statistics: Array, shift: Array) -> Array:
        """The statistics of the same rows after ``shift`` is added to them."""
        counts, first = statistics[..., :1], statistics[..., 1 : 1 + self.d]
        moved = first + counts * shift
        change = (
            moved[..., self.left] * shift[..., self.right]
            + shift[..., self.left] * first[..., self.right]
        )
        return np.concatenate([counts, moved, statistics[..., 1 + self.d :] + change], axis=-1)

    def outer(self, vectors: Array) -> Array:
        """Each vector's products with itself, shaped like a covariance."""
        return vectors * vectors if self.diagonal else vectors[..., :, None] * vectors[..., None, :]

    def diagonal_of(self, covariances: Array) -> Array:
        """A view of the variances, writable if ``covariances`` is."""
        return covariances if self.diagonal else np.einsum("...ii->...i", covariances)


def to_public(covariances: Array, covariance_type: str, model: CovarianceModel) -> Array:
    """In scikit-learn's shape for its four types, and one matrix a component for mclust's."""
    if covariance_type == "tied":
        return covariances[..., 0, :, :]
    if covariance_type == "spherical":
        return covariances[..., 0]
    if model.diagonal and covariance_type != "diag":
        return covariances[..., None] * np.eye(covariances.shape[-1])
    return covariances


def from_public(
    covariances: Array, covariance_type: str, model: CovarianceModel, shape: tuple[int, int]
) -> Array:
    """The inverse of ``to_public``; ``shape`` is that of the means."""
    if covariance_type == "tied":
        return np.broadcast_to(covariances, (*shape, shape[1]))
    if covariance_type == "spherical":
        return np.broadcast_to(covariances[:, None], shape)
    if model.diagonal and covariance_type != "diag":
        return covariances.diagonal(axis1=-2, axis2=-1)
    return covariances
