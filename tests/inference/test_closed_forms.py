"""Standard errors of wide models, at boundaries, and beside parameters that have run off."""

import numpy as np
import pandas as pd
import pytest

from skstochem import MixtureRegressor, StochasticEMMixture
from skstochem.exceptions import InferenceWarning
from skstochem.families import FactorAnalyzer, PointMass


def test_wide_regression():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 120)) + rng.normal(size=(400, 1))
    y = X[:, 0] + rng.normal(size=400)
    model, terms = MixtureRegressor().fit(X, y), np.column_stack([np.ones(400), X])
    errors = model.standard_errors(X, y)
    wanted = model.scales_ * np.sqrt(np.diag(np.linalg.inv(terms.T @ terms)))
    np.testing.assert_allclose(np.r_[errors["intercepts"], errors["coefs"][0]], wanted, rtol=1e-5)


def test_wide_gaussian():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 25)) @ rng.normal(size=(25, 25))
    model = StochasticEMMixture().fit(X)
    errors, S = model.standard_errors(X), model.covariances_[0]
    np.testing.assert_allclose(errors["means"][0], np.sqrt(np.diag(S) / 300), rtol=1e-4)
    wishart = (S**2 + np.outer(np.diag(S), np.diag(S))) / 300
    np.testing.assert_allclose(errors["covariances"][0], np.sqrt(wishart), rtol=1e-4)


@pytest.mark.parametrize("n_components", [1, 2])
@pytest.mark.filterwarnings("ignore::skstochem.exceptions.DegenerateFitWarning")
def test_a_reference_level_of_zeros_leaves_other_slopes_alone(n_components):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.normal(size=600), "site": rng.choice(list("abc"), 600)})
    means = np.exp(1 + 0.5 * X.x + 2 * rng.integers(n_components, size=600))
    y, kept = rng.poisson(means) * (X.site != "a"), X.site != "a"
    model = MixtureRegressor(n_components, family="poisson", random_state=0)
    wanted = model.fit(X[kept], y[kept]).standard_errors(X[kept], y[kept])["coefs"][:, 0]
    with pytest.warns(InferenceWarning, match="intercepts"):
        errors = model.fit(X, y).standard_errors(X, y)
    np.testing.assert_allclose(np.sort(errors["coefs"][:, 0]), np.sort(wanted), rtol=1e-2)
    assert np.isinf(errors["coefs"][:, 1:]).all()


@pytest.mark.parametrize("covariance_type", ["full", "diag", "spherical"])
def test_no_variance_beyond_the_known_errors(covariance_type):
    rng = np.random.default_rng(0)
    variances = rng.uniform(0.1, 1, 12)
    X = rng.normal(1, np.sqrt(variances))[:, None]
    residuals = X[:, 0] - np.average(X[:, 0], weights=1 / variances)
    assert (residuals**2 / variances**2 - 1 / variances).sum() < 0  # the slope at zero
    model = StochasticEMMixture(covariance_type=covariance_type).fit(X, errors=variances)
    with pytest.warns(InferenceWarning, match="boundary"):
        errors = model.standard_errors(X, errors=variances)
    assert np.isnan(errors["covariances"]).all()
    assert errors["means"].item() == pytest.approx((1 / variances).sum() ** -0.5, rel=1e-2)


@pytest.mark.parametrize("fixed", ["loadings", 0])
def test_fixed_loadings_have_no_error(fixed):
    rng = np.random.default_rng(0)
    loadings = rng.normal(size=(6, 2))
    X = rng.normal(size=(200, 2)) @ loadings.T + rng.normal(0, 0.5, (200, 6))
    X[100:] += 20
    start = {
        "means": np.outer([0, 20], np.ones(6)),
        "loadings": np.array([loadings, loadings]),
        "noise_variances": np.full((2, 6), 0.25),
    }
    model = StochasticEMMixture(2, family=FactorAnalyzer(2), params_init=start, fixed=[fixed])
    errors = model.fit(X).standard_errors(X)
    assert not errors["loadings"][0].any()
    assert errors["loadings"][1].all() == (fixed == 0)
    variances = (model.loadings_[1] ** 2).sum(axis=1) + model.noise_variances_[1]
    np.testing.assert_allclose(errors["means"][1], np.sqrt(variances / 100), rtol=1e-3)


def test_fixed_weights_beside_a_background_have_no_error():
    X = np.r_[np.zeros(50), np.random.default_rng(0).normal(size=150)][:, None]
    start = {"weights": [0.7, 0.3]}
    model = StochasticEMMixture(background=PointMass(), params_init=start, fixed=["weights"])
    errors = model.fit(X).standard_errors(X)
    assert not errors["weights"].any()
    np.testing.assert_allclose(errors["means"], X[50:].std() / np.sqrt(150), rtol=1e-4)


def test_a_column_of_ones_is_on_the_boundary():
    X = np.column_stack([np.ones(90), np.resize([0, 1, 1], 90)])
    with pytest.warns(InferenceWarning, match="boundary"):
        errors = StochasticEMMixture(family="bernoulli").fit(X).standard_errors(X)
    np.testing.assert_allclose(errors["probabilities"], [[np.nan, np.sqrt(2 / 9 / 90)]], rtol=1e-5)
