"""Filling in missing entries under a Gaussian mixture."""

import numpy as np

from skstochem._arguments import draw_seed
from skstochem._typing import Array
from skstochem.families._gaussian_kernel import GaussianKernel
from skstochem.families._gaussian_missing import MissingCentredKernel
from skstochem.models import _memberships as memberships
from skstochem.models._blocks import Block
from skstochem.models._predictor import Predictor


def impute(predictor: Predictor, X: Array, rng: np.random.Generator | None) -> Array:
    """A copy of X with conditional means in its gaps, or with draws if ``rng`` is given."""
    assert isinstance(predictor.kernel, GaussianKernel)
    kernel = predictor.kernel.as_kernel(MissingCentredKernel)
    precise = Predictor.of(kernel, predictor.params)
    seed = None if rng is None else draw_seed(rng)

    def complete(block: Block) -> Array:
        shares, context = precise.sweep.log_joint(block)
        memberships.normalise(shares)
        own = None if seed is None else np.random.default_rng([seed, block.start])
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
