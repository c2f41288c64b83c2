"""Standard errors whatever the columns' units and correlation, and however many the rows."""

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_breast_cancer

from skstochem import MixtureRegressor, StochasticEMMixture
from skstochem.exceptions import InferenceWarning
from tests.helpers import blobs, with_gaps

pytestmark = pytest.mark.filterwarnings("error::skstochem.exceptions.InferenceWarning")


def assert_errors_of_one_gaussian(X, method="louis", **settings):
    errors = StochasticEMMixture(**settings).fit(X).standard_errors(X, method)
    C = np.cov(X.T, bias=True)
    spreads = np.sqrt(np.outer(np.diag(C), np.diag(C)) + C**2)
    for name, wanted in {"means": X.std(axis=0), "covariances": spreads}.items():
        np.testing.assert_allclose(errors[name].squeeze(), wanted / len(X) ** 0.5, 5e-3, 1e-12)


@pytest.mark.parametrize("method", ["louis", "meng-rubin", "lansky-casella", "differences"])
@pytest.mark.parametrize("noise", [1e-2, 1e-4])
@pytest.mark.parametrize("covariance_type", ["full", "tied", "VEV", "EVE"])
def test_nearly_equal_columns(method, noise, covariance_type):
    Z = np.random.default_rng(0).normal(size=(500, 3))
    X = Z[:, :1] + Z * [0, noise, 1]
    assert_errors_of_one_gaussian(X, method, covariance_type=covariance_type)


def test_breast_cancer():
    assert_errors_of_one_gaussian(load_breast_cancer().data[:, [*range(8), *range(20, 24)]])


def test_constant_and_collinear_columns_are_held():
    X = blobs(k=1)[0]
    assert_errors_of_one_gaussian(
        np.column_stack([X, X @ [1, 2], np.full(len(X), 7), X[:, 0] ** 2])
    )


@pytest.mark.parametrize("missing", [0, 0.1])
def test_mixture_errors_follow_a_shear(missing):
    X = blobs(k=2, gap=4)[0]
    X[:, 1] = with_gaps(X[:, 1], missing)
    sheared = np.column_stack([X[:, 0], X[:, 0] + 1e-4 * X[:, 1]])
    plain, other = (
        StochasticEMMixture(2, init_params=X[:, 0] > 2).fit(each).standard_errors(each)
        for each in (X, sheared)
    )
    np.testing.assert_allclose(other["weights"], plain["weights"], rtol=2e-3)
    np.testing.assert_allclose(other["means"][:, 0], plain["means"][:, 0], rtol=2e-3)


def test_narrow_gamma():
    X = np.random.default_rng(0).gamma(1e5, size=(400, 1))
    model = StochasticEMMixture(family="gamma").fit(X)
    wanted = model.shapes_ * np.sqrt(2 / len(X))
    np.testing.assert_allclose(model.standard_errors(X)["shapes"], wanted, rtol=0.01)


def test_regression_on_a_year_and_its_square():
    rng = np.random.default_rng(0)
    year = rng.uniform(2000, 2020, 300)
    X, y = np.column_stack([year, year**2]), 0.1 * (year - 2010) ** 2 + rng.normal(size=300)
    model = MixtureRegressor().fit(X, y)
    inverse = np.linalg.inv(np.linalg.qr(np.column_stack([np.ones(300), X]), mode="r"))
    errors = model.standard_errors(X, y)
    np.testing.assert_allclose(
        np.r_[errors["intercepts"], errors["coefs"][0]],
        model.scales_ * np.linalg.norm(inverse, axis=1),
        rtol=1e-3,
    )


def test_a_full_set_of_dummies():
    rng = np.random.default_rng(0)
    X = pd.get_dummies(pd.DataFrame({"x": rng.normal(size=400), "g": rng.choice(list("abc"), 400)}))
    y = np.where(rng.random(400) < 0.4, 3 * X.x + 5, -X.x) + rng.normal(0, 0.5, 400)
    full, reduced = (
        MixtureRegressor(2, random_state=0).fit(D, y).standard_errors(D, y)["coefs"]
        for D in (X, X.iloc[:, :-1])
    )
    np.testing.assert_allclose(full, np.column_stack([reduced, [0, 0]]), rtol=1e-3)


def test_a_slope_that_one_component_never_sees_is_undetermined():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.normal(size=200), np.r_[np.zeros(100), rng.normal(size=100)]])
    y = X.sum(axis=1) + np.repeat([0, 1000], 100) + rng.normal(size=200)
    start = {"intercepts": [0, 1000], "coefs": np.ones((2, 2)), "scales": [1, 1]}
    model = MixtureRegressor(2, algorithm="em", params_init=start).fit(X, y)
    with pytest.warns(InferenceWarning, match=r"does not determine coefs\[0, 1\];"):
        errors = model.standard_errors(X, y)["coefs"]
    np.testing.assert_allclose(errors[1], 0.1, rtol=0.25)


@pytest.mark.parametrize("weight", [1, 1e4, 1e8])
@pytest.mark.parametrize("family", ["poisson", "bernoulli", "categorical"])
def test_a_boundary_has_nan_at_any_size(family, weight):
    rng, labels = np.random.default_rng(0), np.repeat([0, 1], 200)
    X = 1 * (rng.random((400, 6)) < np.array([[0.1] * 6, [0.8] * 6])[labels])
    X[:200, 0] = 0
    X[200:, 1] = 1 if family != "poisson" else X[200:, 1]
    weights = np.full(400, weight)
    model = StochasticEMMixture(2, family=family).fit(X, sample_weight=weights, labels=labels)
    with pytest.warns(InferenceWarning, match="boundary"):
        _, errors = model.standard_errors(X, "louis", weights, labels=labels).values()
    wanted = np.zeros(errors.shape, dtype=bool)
    wanted[0, 0], wanted[1, 1] = True, family != "poisson"
    np.testing.assert_array_equal(np.isnan(errors), wanted)
    assert np.all(errors[~wanted] * np.sqrt(200 * weight) > 0.2)


def test_a_rare_event_among_many_rows_is_no_boundary():
    X, weights = [[0], [1]], [1e9, 16]
    model = StochasticEMMixture(family="poisson").fit(X, sample_weight=weights)
    assert model.standard_errors(X, "louis", weights)["rates"] == pytest.approx(4e-9, rel=0.01)


def test_a_variance_on_its_resolution_has_nan():
    rng = np.random.default_rng(0)
    X = np.vstack([rng.normal(size=(200, 2)) * [1, 0], rng.normal(30, 5, (200, 2))]).round(1)
    model = StochasticEMMixture(2, covariance_type="diag", random_state=0).fit(X)
    with pytest.warns(InferenceWarning, match=r"covariances\[0, 1\] lie on the boundary"):
        errors = model.standard_errors(X)["covariances"]
    np.testing.assert_allclose(errors[1], model.covariances_[1] / 10, rtol=1e-3)
