"""A parametric-bootstrap test of K components against K + 1."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from skstochem._arguments import as_generator, check_count, draw_seed
from skstochem._typing import Array, Seed
from skstochem.estimators._jobs import run_jobs
from skstochem.estimators._selection.candidate import DROPPED, Candidate, fit_alone
from skstochem.estimators._selector import resizable
from skstochem.estimators._setup import check_arguments
from skstochem.exceptions import InferenceWarning
from skstochem.models._rows import Rows


@dataclass(frozen=True)
class LikelihoodRatioResult:
    """The outcome of :func:`likelihood_ratio_test`.

    Attributes
    ----------
    statistic : float
        Twice the gain in log-likelihood from one more component.
    pvalue : float
        The share of statistics, the observed one included, that are at least as large.
    null_distribution : ndarray
        The statistic of each simulated data set.
    n_failed : int
        Replicates left out because they could not be fitted.
    """

    statistic: float
    pvalue: float
    null_distribution: Array
    n_failed: int


def likelihood_ratio_test(
    estimator: Any,
    X: Any,
    y: Any = None,
    sample_weight: Any = None,
    *,
    n_resamples: int = 99,
    n_jobs: int | None = None,
    random_state: Seed = None,
    verbose: int = 0,
) -> LikelihoodRatioResult:
    """Test the estimator's number of components against one more.

    The statistic has no chi-squared limit in a mixture, so its distribution is simulated from
    the smaller fit. Missing entries and a regression's predictors stay as they are. Ties and
    components of a few rows are discounted as in :class:`MixtureSelector`, so no fit is barred.

    Parameters
    ----------
    estimator : StochasticEMMixture or MixtureRegressor
        The null model. It is cloned, and need not be fitted.
    X, y, sample_weight
        As in the estimator's ``fit``.
    n_resamples : int, default=99
        The number of simulated data sets.
    n_jobs : int, optional
        Parallel jobs. It never changes the result.
    random_state : int, RandomState or Generator, optional
        The source of randomness; by default the estimator's.
    verbose : int, default=0
        Show a progress bar.

    Returns
    -------
    LikelihoodRatioResult
        The statistic and its p-value.
    """
    probe = resizable(estimator)
    check_arguments(probe)
    check_count(n_resamples, "n_resamples")
    rows = probe._read(X, y, sample_weight, reset=True)
    if not hasattr(probe, "_simulate") or not isinstance(rows, Rows):
        raise ValueError(
            "The test simulates whole data sets, so it needs a StochasticEMMixture or a "
            "MixtureRegressor, and X in memory. Use MixtureSelector instead."
        )
    if rows.row_weight < 1:
        raise ValueError(
            "The test simulates as many rows as the weights add up to, and these average less "
            "than 1. Pass frequencies."
        )
    rng = as_generator(probe.random_state if random_state is None else random_state)
    null, larger = _both(probe, rows, draw_seed(rng))
    statistic = _statistic(null, larger)
    if np.isnan(statistic):
        raise ValueError(
            f"The test needs both fits, and one is recorded as {null.reason or larger.reason}"
        )
    jobs = [
        partial(_replicate, probe, null.probe, rows, draw_seed(rng)) for _ in range(n_resamples)
    ]
    values = np.array(run_jobs(jobs, n_jobs, "Simulating" if verbose else None))
    values = values[~np.isnan(values)]
    if len(values) < n_resamples:
        message = (
            f"{n_resamples - len(values)} of {n_resamples} replicates failed and were left out."
        )
        warnings.warn(message, InferenceWarning, stacklevel=2)
    pvalue = (1 + np.count_nonzero(values >= statistic)) / (1 + len(values))
    return LikelihoodRatioResult(statistic, float(pvalue), values, n_resamples - len(values))


def _both(probe: Any, rows: Rows, seed: int) -> list[Candidate]:
    return [fit_alone(probe, probe.n_components + more, rows, seed) for more in (0, 1)]


def _statistic(small: Candidate, large: Candidate) -> float:
    if small.reason or large.reason not in ("", DROPPED):
        return np.nan
    return 0.0 if large.reason else max(0.0, 2 * (large.evidence - small.evidence))


def _replicate(probe: Any, null: Any, rows: Rows, seed: int) -> float:
    return _statistic(*_both(probe, null._simulate(rows, np.random.default_rng(seed)), seed))
