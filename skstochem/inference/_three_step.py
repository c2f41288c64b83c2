"""Comparing an outside variable across classes (Bolck, Croon and Hagenaars 2004; Vermunt 2010)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from skstochem._typing import Array
from skstochem.models._fitted import Fitted
from skstochem.rows._rows import Rows


@dataclass(frozen=True)
class ClassComparison:
    """The outcome of :func:`compare_classes`.

    Attributes
    ----------
    means, standard_errors : ndarray of shape (n_components,) or (n_components, n_levels)
        The variable's mean in each class, or the share of each of its levels.
    levels : list or None
        The levels of a categorical variable.
    statistic, df, pvalue : float
        Wald's test that all classes are alike.
    """

    means: Array
    standard_errors: Array
    levels: list[Any] | None
    statistic: float
    df: int
    pvalue: float


def _estimate(probabilities: Array, values: Array, weights: Array) -> tuple[Array, Array]:
    """Means of shape (n_classes, n_values), and each row's influence on them."""
    assigned = np.eye(probabilities.shape[1])[probabilities.argmax(axis=1)]
    # The chance of each assigned class given the true one.
    confusion = (probabilities.T * weights) @ assigned / (weights @ probabilities)[:, None]
    if np.linalg.svd(confusion, compute_uv=False)[-1] < 1e-6:
        raise np.linalg.LinAlgError
    seen = ~np.isnan(values[:, :1])
    undone, values = assigned @ np.linalg.inv(confusion) * seen, np.nan_to_num(values)
    totals = (weights @ undone)[:, None]
    means = (undone.T * weights) @ values / totals
    return means, undone[..., None] * (values[:, None] - means) / totals


def compare(fitted: Fitted, rows: Rows, values: Array, levels: list[Any] | None) -> ClassComparison:
    """``values`` has a column for the variable, or one for each level; NaN where it is missing."""
    try:
        means, influences = _estimate(fitted.probabilities(rows), values, rows.dense_weights)
    except np.linalg.LinAlgError:
        raise ValueError(
            "Some class is no row's likeliest, so its errors cannot be undone. Use fewer classes."
        ) from None
    influences = influences.reshape(rows.n_rows, -1)
    covariance = (influences.T * rows.dense_weights) @ influences
    k, m = means.shape
    contrasts = np.kron(np.diff(np.eye(k), axis=0), np.eye(m)[: m - (levels is not None)])
    gaps = contrasts @ means.ravel()
    statistic = float(gaps @ np.linalg.pinv(contrasts @ covariance @ contrasts.T) @ gaps)
    shape = (k,) if levels is None else (k, m)
    errors, pvalue = np.sqrt(np.diag(covariance)), float(stats.chi2.sf(statistic, len(gaps)))
    return ClassComparison(
        means.reshape(shape), errors.reshape(shape), levels, statistic, len(gaps), pvalue
    )
