"""Quicker forms of the Gaussian pass for rows of many columns. They give the same answers."""

from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from skstochem._typing import Array, Matrix, Params
from skstochem.families._gaussian_kernel import FARTHEST, GaussianKernel, pulled_in
from skstochem.families._gaussian_passes import CentredKernel, MomentKernel
from skstochem.families._plausibility import Pull


class WideDiagonalKernel(MomentKernel):
    """Leaves rows in their own layout and units, since changing those costs a product's time."""

    @cached_property
    def _units(self) -> Array:
        inverse = 1 / self.frame.scale
        return np.concatenate([[1], inverse, inverse**2])

    def prepare(self, X: Matrix) -> Any:
        centred = pulled_in(
            X - self.frame.centre, min(FARTHEST * float(self.frame.scale.min()), 1e150)
        )
        return centred, centred * centred

    def evaluate(self, prepared: Any, coefficients: Array) -> tuple[Array, Any]:
        coefficients, d = coefficients * self._units, self.n_features
        log_joint = np.dot(coefficients[:, 1 : 1 + d], prepared[0].T)
        log_joint += np.dot(coefficients[:, 1 + d :], prepared[1].T)
        log_joint += coefficients[:, :1]
        return log_joint, prepared

    def statistics(self, context: Any, memberships: Array) -> Array:
        sums = [np.dot(memberships, table) for table in context]
        return np.column_stack([memberships.sum(axis=1), *sums]) * self._units

    def for_search(self, pull: Pull) -> GaussianKernel:
        return self.as_kernel(MomentKernel).for_search(pull)


class WhiteningKernel(CentredKernel):
    """For prediction only: one product whitens the rows for all components."""

    def prepare(self, X: Matrix) -> Array:
        table = np.empty((1 + self.n_features, len(X)))
        table[0] = 1
        self.standardise(X, out=table[1:])
        return table

    def working_width(self, n_densities: int) -> float:
        return (1 + n_densities / 2) * self.n_features

    def coefficients(self, params: Params) -> Array:
        d, centred = self.n_features, super().coefficients(params)
        whiteners = centred[:, 1 + d :].reshape(-1, d, d)
        affine = np.concatenate([-whiteners @ params["means"][..., None], whiteners], axis=-1)
        return np.column_stack([centred[:, 0], affine.reshape(len(affine), -1)])

    def evaluate(self, prepared: Array, coefficients: Array) -> tuple[Array, Any]:
        k, d = len(coefficients), self.n_features
        affine = coefficients[:, 1:].reshape(k, d, 1 + d)
        log_joint = np.zeros((k, prepared.shape[1]))
        # The matrices are lower triangular, so each band of them needs only the leading columns.
        for first, last in pairwise(np.linspace(0, d, 2 + min(d // 12, 4), dtype=int)):
            band = affine[:, first:last, : 1 + last].reshape(-1, 1 + last)
            whitened = np.dot(band, prepared[: 1 + last]).reshape(k, last - first, -1)
            log_joint += np.einsum("kdn,kdn->kn", whitened, whitened)
        log_joint *= -0.5
        log_joint += coefficients[:, :1]
        return log_joint, None


class FullMomentKernel(MomentKernel):
    """Full covariances, with a quicker way to predict when components are few."""

    def for_prediction(self, n_components: int) -> GaussianKernel:
        # The table of products pays for itself only if many components or the M step share it.
        quicker = self.n_features >= 8 + n_components // 2 and n_components <= 24
        return self.as_kernel(WhiteningKernel) if quicker else self
