"""Streams and incremental EM keep statistics from earlier parameters, and must still converge."""

import numpy as np
import pytest
from sklearn.base import clone

from skstochem import MixtureRegressor, StochasticEMMixture
from skstochem.families import FactorAnalyzer, StudentT
from tests.helpers import Z, with_gaps


def streamed(model, X, n_batches):
    model = clone(model)
    for batch in np.split(X, n_batches):
        yield model.partial_fit(batch)


@pytest.mark.parametrize("df", ["own", "shared"])
@pytest.mark.parametrize("gaps", [0, 0.2])
def test_degrees_of_freedom_settle(df, gaps):
    rng = np.random.default_rng(0)
    X = with_gaps(rng.normal(size=(16_000, 2)) / np.sqrt(rng.chisquare(4, (16_000, 1)) / 4), gaps)
    model = StochasticEMMixture(family=StudentT(df), random_state=0)
    path = [each.df_[0] for each in streamed(model, X, 80)]
    # The stream remembers about 2 * 80**0.7 of its batches.
    error = model.fit(X).standard_errors(X)["df"][0] * np.sqrt(80 / (2 * 80**0.7))
    np.testing.assert_allclose(path[-6:], model.df_[0], atol=Z * error)


def test_incremental_t_regression():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(900, 1))
    y = X[:, 0] + rng.standard_t(3, 900)
    plain, other = (
        MixtureRegressor(family="t", algorithm=name, random_state=0).fit(X, y)
        for name in ("em", "incremental")
    )
    assert other.converged_
    np.testing.assert_allclose(other.df_, plain.df_, rtol=1e-2)


@pytest.fixture(scope="module")
def equal_factors():
    """Their principal axes are undetermined, and turn from one step to the next."""
    rng = np.random.default_rng(2)
    loadings = 3 * np.linalg.qr(rng.normal(size=(10, 3)))[0]
    X = rng.normal(size=(6000, 3)) @ loadings.T + rng.normal(size=(6000, 10))
    return X, StochasticEMMixture(family=FactorAnalyzer(3), random_state=0).fit(X)


def test_streamed_factors(equal_factors):
    X, whole = equal_factors
    # The first batch is large, so that the loss is the stream's noise and not EM's slow climb.
    stream = clone(whole).partial_fit(X[:3000])
    for batch in np.split(X[3000:], 10):
        stream.partial_fit(batch)
    # Fitting half of the rows would lose half a chi-squared on as many degrees as parameters.
    p = whole.n_parameters_
    assert len(X) * (whole.score(X) - stream.score(X)) < (p + Z * np.sqrt(2 * p)) / 2


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("algorithm", ["incremental", "stochastic-approximation", "sem"])
def test_factors_under_averaging(equal_factors, algorithm):
    X, whole = equal_factors
    start = {name: getattr(whole, name + "_") for name in ("means", "loadings", "noise_variances")}
    other = clone(whole).set_params(
        algorithm=algorithm, polish=False, max_iter=60, params_init=start
    )
    other.fit(X)
    assert other.log_likelihood_ == pytest.approx(whole.log_likelihood_, abs=0.1)


def test_a_stream_with_other_statistics_begins_again():
    X = np.random.default_rng(0).standard_t(4, (2000, 1))
    model = StochasticEMMixture(family="t", random_state=0).partial_fit(X[:1000])
    before = model.score(X)
    model._stream["statistics"] = np.delete(model._stream["statistics"], 3, axis=1)
    assert model.partial_fit(X[1000:]).score(X) > before - 3 / len(X)
