"""Filling in missing entries under a Gaussian mixture."""

from dataclasses import replace
from typing import cast

import numpy as np

from skstochem._typing import Array
from skstochem.families._kind import FamilyKind
from skstochem.kernels._core import Kernel
from skstochem.kernels.gaussian._kernel import GaussianKernel
from skstochem.kernels.gaussian._missing import MissingCentredKernel
from skstochem.models import _memberships as memberships
from skstochem.models._fitted import Fitted
from skstochem.models._predictor import Predictor
from skstochem.rows._blocks import Block
from skstochem.rows._rows import Rows


class Imputing(FamilyKind):
    """Gaussian components, which borrow from each other if complete rows are few."""

    def kernel(self, sample: Rows, missing: bool, n_components: int) -> Kernel:
        kernel = super().kernel(sample, missing, n_components)
        assert isinstance(kernel, GaussianKernel)
        complete = sample.dense_weights @ ~np.isnan(sample.X).any(axis=1) / sample.row_weight
        plenty = complete >= 3 * n_components * (sample.n_columns + 1)
        if plenty or not missing or kernel.model.diagonal or kernel.reg_covar != "auto":
            return kernel
        # With few complete rows the likelihood is unbounded, and its ascent ruins the imputations.
        unit = sample.row_weight
        return replace(kernel, pooling=unit * sample.n_columns, decorrelation=unit * 0.5)


def impute(fitted: Fitted, rows: Rows, seed: int | None = None) -> Array:
    """A copy of X with conditional means in its gaps, or with draws if a ``seed`` is given."""
    predictor, X = fitted.predictor(rows), rows.X
    assert isinstance(predictor.kernel, GaussianKernel)
    kernel = predictor.kernel.as_kernel(MissingCentredKernel)
    precise = Predictor.of(kernel, predictor.params)
    chunk = rows.notes.get("chunk", 0)

    def complete(block: Block) -> Array:
        shares, context = precise.sweep.log_joint(block)
        memberships.normalise(shares)
        own = None if seed is None else np.random.default_rng([seed, block.start, cast(int, chunk)])
        if own is not None:
            shares = memberships.draw(shares, None, 1, own)
        Z = np.einsum("kn,kdn->nd", shares, kernel.completions(context, own))
        Z += shares.T @ precise.params["means"]
        return Z * kernel.frame.scale + kernel.frame.centre

    filled = np.array(X, dtype=X.dtype if X.dtype == np.float32 else float)
    missing = np.isnan(filled)
    incomplete = missing.any(axis=1)
    if incomplete.any():
        filled[missing] = precise.gather(X[incomplete], complete, X.shape[1:])[missing[incomplete]]
    return filled
