"""Other starts, and algorithms that keep earlier statistics, reach the same maximum."""

import numpy as np
import pytest
from scipy import stats

from tests.conformance.fits import Fit
from tests.conformance.refusals import or_refused
from tests.helpers import Z


def test_em_from_labels(fit):
    other = fit.refit(params_init=None, init_params=fit.labels, tol="auto")
    assert other.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-3)


def test_incremental(fit):
    other = fit.refit(start=fit.nearby, algorithm="incremental", tol=1e-8)
    assert other.estimator.converged_
    assert other.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-3)


def test_stochastic_approximation(fit):
    n_averaged, missing = 60, 0.8
    other = fit.refit(
        start=fit.nearby,
        algorithm="stochastic-approximation",
        polish=False,
        tol=0,
        max_iter=2 * n_averaged,
    )
    # Where this share of the information is missing, the mean of the iterates has this variance in
    # squared standard errors. Twice the shortfall is then at most so many times a chi-square.
    variance = missing / (1 - missing) / n_averaged
    bound = variance * stats.chi2.isf(2 * stats.norm.sf(Z), len(fit.axes)) / 2
    assert other.log_likelihood == pytest.approx(fit.log_likelihood, abs=bound)
    assert other.estimator.log_likelihood_ == pytest.approx(other.log_likelihood, rel=1e-9)


@or_refused
def test_stream(fit):
    # The first batch only sets the start; the others are the two halves of the rows in turn.
    stream = fit.unfitted(fit.nearby, max_iter=0)
    fit.data.into(stream.partial_fit)
    for batch in range(30):
        fit.data.rows(np.s_[batch % 2 :: 2]).into(stream.partial_fit)
    # A shortfall of an eighth leaves every estimate within half a standard error.
    streamed = Fit(fit.model, stream, fit.data)
    assert streamed.log_likelihood == pytest.approx(fit.log_likelihood, abs=1 / 8)
