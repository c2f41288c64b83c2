"""Posteriors, marginal means and derivatives of mixed effects, against formulas and quadrature."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

from skstochem import MixedEffectsRegressor
from skstochem.models.mixed import _observations as observations
from skstochem.models.mixed._curves import Curves
from skstochem.models.mixed._derivatives import location_information, location_slopes
from skstochem.models.mixed._integral import Integral, Nodes
from skstochem.models.mixed._modes import find_modes, locations, relocated
from skstochem.models.mixed._predictors import LinearPredictor

IDS, WAVES = np.divmod(np.arange(120), 6)
TABLE = pd.DataFrame({"id": IDS, "x": WAVES})


def test_a_linear_model_has_its_closed_forms():
    rng = np.random.default_rng(0)
    X = TABLE.assign(x=rng.normal(3, 1, 120), item=[f"i{k:02}" for k in rng.permutation(120) % 15])
    y = rng.normal(rng.normal(0, 2, 20)[IDS] + rng.normal(size=20)[IDS] * X.x, 0.5)
    model = MixedEffectsRegressor(group="id", random=["intercept", "x"], random_state=0).fit(X, y)
    design = np.c_[np.ones(120), X.x, pd.get_dummies(X.item, drop_first=True)].astype(float)
    coefficients, Z = np.array(list(model.fixed_effects_.values())), design[:, :2]
    V = Z @ model.random_covariance_ @ Z.T * np.equal.outer(IDS, IDS) + model.scale_**2 * np.eye(
        120
    )
    residuals = y - design @ coefficients
    assert model.log_likelihood_ == pytest.approx(
        stats.multivariate_normal.logpdf(residuals, cov=V)
    )
    assert_allclose(design.T @ np.linalg.solve(V, residuals), 0, atol=0.01)
    for group, rows in enumerate(np.arange(120).reshape(20, 6)):
        own = Z[rows].T / model.scale_**2
        covariance = np.linalg.inv(own @ Z[rows] + np.linalg.inv(model.random_covariance_))
        assert_allclose(model.random_effects_[group], covariance @ own @ residuals[rows], atol=1e-8)
        assert_allclose(model.random_effects_std_[group], np.sqrt(np.diag(covariance)))
    assert_allclose(model.effects(X, y), coefficients[:2] + model.random_effects_[IDS])
    assert_allclose(model.predict(X, marginal=True), design @ coefficients)


@pytest.mark.parametrize(("family", "n_components"), [("poisson", 2), ("binomial", 1)])
def test_marginal_means_and_posterior_deviations_of_counts(family, n_components):
    rng, poisson = np.random.default_rng(0), family == "poisson"
    line = rng.normal(3 * (np.arange(20) % 2) - 1, 0.5)[IDS] + 0.2 * WAVES
    X, y = TABLE.assign(n=3), rng.poisson(np.exp(line)) if poisson else rng.binomial(3, expit(line))
    roles = {"offset": "n"} if poisson else {"trials": "n"}
    model = MixedEffectsRegressor(
        group="id", family=family, n_components=n_components, random_state=0, **roles
    ).fit(X, y)
    grid, deviation = np.linspace(-15, 15, 1501), np.sqrt(model.random_covariance_[0, 0])
    prior = model.weights_ @ stats.norm.pdf(grid, model.class_effects_, deviation)
    links = grid + model.fixed_effects_["x"] * WAVES[:, None]
    given = stats.poisson(np.exp(links + 3)) if poisson else stats.binom(3, expit(links))
    assert_allclose(model.predict(X, marginal=True), given.mean() @ prior / prior.sum(), rtol=1e-6)
    posterior = given.pmf(y[:, None]).reshape(20, 6, -1).prod(axis=1) * prior
    first, second = (posterior @ grid**power / posterior.sum(axis=1) for power in (1, 2))
    assert_allclose(model.random_effects_std_[:, 0], np.sqrt(second - first**2), rtol=0.02)


def test_the_marginal_mean_of_a_function_is_lognormal():
    def growth(X, level, rate):
        return np.exp(level + rate * X[:, 0])

    rng = np.random.default_rng(0)
    y = rng.normal(growth(WAVES[:, None], *rng.normal([1, 0.2], [0.4, 0.1], (20, 2))[IDS].T), 0.2)
    model = MixedEffectsRegressor(
        growth, start={"level": 1, "rate": 0}, random=["level", "rate"], group="id", random_state=0
    ).fit(TABLE, y)
    Z = np.c_[np.ones(120), WAVES]
    logs = Z @ model.class_effects_[0] + (Z @ model.random_covariance_ * Z).sum(axis=1) / 2
    assert_allclose(model.predict(TABLE, marginal=True), np.exp(logs))


COUNTS = np.random.default_rng(0).integers(2, 9, 24).astype(float)


@pytest.mark.parametrize(
    "observed",
    [
        observations.NormalObservations(COUNTS, (-np.inf, np.inf)),
        observations.NormalObservations(COUNTS, (3, 7)),
        observations.ProportionalObservations(COUNTS, (3, 7)),
        observations.PoissonObservations(COUNTS),
        observations.BinomialObservations(COUNTS, COUNTS + 1),
    ],
)
def test_exact_derivatives_agree_with_differences(observed):
    rng = np.random.default_rng(0)
    terms = np.vstack([np.ones(24), rng.normal(0, 0.3, (2, 24))])
    curves = Curves(LinearPredictor(terms, 1.0), observed, IDS[:24], rng.uniform(0.5, 2, 24))
    params = {
        "weights": np.array([0.3, 0.7]),
        "means": np.array([[2.0, 0.1], [2.5, -0.2]]),
        "covariance": np.array([[0.04, 0.01], [0.01, 0.09]]),
        "fixed": np.array([0.2]),
        "scale": np.array(0.8),
    }
    integral = Integral(curves, params, find_modes(curves, params), Nodes.draw(curves, 2, 1, rng))
    params = params | {"scale": np.array(0.9)}

    def differences(function):
        ahead, behind = (
            np.array([function(relocated(params, locations(params) + each)) for each in steps])
            for steps in (1e-5 * np.eye(5), -1e-5 * np.eye(5))
        )
        return (ahead - behind) / 2e-5

    slopes = differences(integral.log_likelihood)
    assert_allclose(location_slopes(integral, params), slopes, atol=1e-5)
    hessian = differences(lambda moved: location_slopes(integral, moved))
    assert_allclose(location_information(integral, params), -hessian, atol=1e-5)
