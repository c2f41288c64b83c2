"""The priors of data augmentation are weak, and its intervals cover at their nominal rate."""

import numpy as np
import pytest
from scipy import stats

from skstochem import CensoredMixture, MixtureImputer, MixtureRegressor, StochasticEMMixture
from skstochem.families import Binomial, Categorical
from tests.helpers import Z

CORRELATED = 1e-6 * np.array([[1, 0.999], [0.999, 1]])
SHARES = np.r_[0.5, np.full(199, 0.5 / 199)]


def chain(*data, kind=StochasticEMMixture, n_draws=60, seed=0, **settings):
    model = kind(algorithm="data-augmentation", polish=False, tol=0, max_iter=n_draws, **settings)
    return model.set_params(random_state=seed).fit(*data).chain_


def correlation(draws):
    C = draws["covariances"].reshape(-1, 2, 2)
    return C[:, 0, 1] / np.sqrt(C[:, 0, 0] * C[:, 1, 1])


def first(name):
    return lambda draws: draws[name].reshape(len(draws[name]), -1)[:, 0]


def parabola(rng):
    year = rng.uniform(2000, 2020, 40)
    return np.column_stack([year**2, year]), 0.1 * (year - 2010) ** 2 + rng.normal(size=40)


def lifetimes(rng):
    times = rng.exponential(1e4, 60)
    return [np.column_stack([np.minimum(times, 2e4), np.where(times < 2e4, times, np.inf)])]


def normal(rng):
    return [rng.multivariate_normal([5, -5], CORRELATED, 40)]


# Data from a generator, the estimator's settings, a quantity of the draws, and its true value.
CALIBRATED = {
    "correlation": (normal, {}, correlation, 0.999),
    "tied": (normal, {"covariance_type": "tied"}, first("covariances"), 1e-6),
    "diag": (normal, {"covariance_type": "diag"}, first("means"), 5),
    "spherical": (
        lambda rng: [rng.normal(1e6, 3, (20, 4))],
        {"covariance_type": "spherical"},
        first("covariances"),
        9,
    ),
    "lognormal": (lambda rng: np.exp(normal(rng)), {"family": "lognormal"}, correlation, 0.999),
    "poisson": (
        lambda rng: [rng.poisson(0.1, (60, 1))],
        {"family": "poisson"},
        first("rates"),
        0.1,
    ),
    "exponential": (
        lambda rng: [rng.exponential(1e-5, (20, 1))],
        {"family": "exponential"},
        first("rates"),
        1e5,
    ),
    "binomial": (
        lambda rng: [rng.binomial(7, 0.3, (20, 1))],
        {"family": Binomial(7)},
        first("probabilities"),
        0.3,
    ),
    "multinomial": (
        lambda rng: [rng.multinomial(10, SHARES, 20)],
        {"family": "multinomial"},
        first("probabilities"),
        0.5,
    ),
    "categorical": (
        lambda rng: [rng.choice(200, (100, 1), p=SHARES)],
        {"family": Categorical([range(200)])},
        first("probabilities"),
        0.5,
    ),
    "slope": (parabola, {"kind": MixtureRegressor}, first("coefs"), 0.1),
    "residual": (parabola, {"kind": MixtureRegressor}, first("scales"), 1),
    "censored": (
        lifetimes,
        {"kind": CensoredMixture, "family": "exponential"},
        first("rates"),
        1e-4,
    ),
}


@pytest.mark.parametrize("name", CALIBRATED)
def test_the_truths_rank_among_the_draws_is_uniform(name):
    make, settings, quantity, truth = CALIBRATED[name]
    n, rng = 60, np.random.default_rng(0)
    ranks = [
        np.mean(quantity(chain(*make(rng), n_draws=20, seed=s, **settings)) < truth)
        for s in range(n)
    ]
    assert abs(np.mean(ranks) - 0.5) < Z * np.sqrt(1 / 12 / n)
    assert abs(np.var(ranks) - 1 / 12) < Z * np.sqrt(1 / 180 / n)


def test_the_chain_follows_an_affine_change_and_ignores_the_starts_units():
    rng, labels = np.random.default_rng(0), np.repeat([0, 1], 100)
    X = (rng.normal(size=(200, 2)) + 20 * labels[:, None]) @ [[1e-3, 1e-3], [0, 1e-6]]
    start = {"means": X[[0, -1]], "covariances": np.tile(1e-5 * np.eye(2), (2, 1, 1))}
    draws = chain(X, n_components=2, params_init=start, n_draws=200)["covariances"][20:, 0]
    ratios = np.linalg.det(draws) / np.linalg.det(np.cov(X[:100].T))
    # The logarithm has a deviation of 2 / sqrt(100).
    assert abs(np.log(ratios).mean()) < 0.05 + Z * 0.2 / np.sqrt(len(draws))


def test_a_rate_with_no_events():
    draws = chain(np.zeros((100, 1)), family="poisson", n_draws=500)["rates"].ravel()
    assert stats.kstest(draws, stats.gamma(0.5, scale=0.01).cdf).pvalue > 1e-5


def test_reg_covar_is_added():
    X = np.random.default_rng(0).normal(size=(300, 2))
    draws = chain(X, reg_covar=10.0, n_draws=200)["covariances"][:, 0, 0, 0]
    assert abs(draws.mean() - 10 - X[:, 0].var()) < 0.1 + Z * draws.std() / np.sqrt(200)


def test_the_imputer_draws_afresh_and_repeats_after_a_refit():
    X = np.random.default_rng(0).normal(size=(300, 2))
    imputer = MixtureImputer(sample_posterior=True, random_state=0).fit(X)
    draws = [imputer.transform([[0, np.nan]])[0, 1] for _ in range(100)]
    assert abs(np.std(draws) - X[:, 1].std()) < Z / np.sqrt(200)
    assert imputer.fit(X).transform([[0, np.nan]])[0, 1] == draws[0]


def test_an_initial_intercept_is_the_value_at_zero():
    rng = np.random.default_rng(0)
    x = rng.uniform(100, 110, 200)
    y = 2 * x + rng.normal(size=200)
    model = MixtureRegressor(params_init={"intercepts": [0.0]}, max_iter=0).fit(x[:, None], y)
    np.testing.assert_allclose(
        [model.intercepts_[0], model.coefs_[0, 0]], [0, x @ y / (x @ x)], 1e-6, 1e-9
    )
