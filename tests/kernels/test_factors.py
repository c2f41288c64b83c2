import tracemalloc

import numpy as np
import pytest
from scipy import stats
from sklearn.decomposition import PCA, FactorAnalysis

from skstochem import StochasticEMMixture
from skstochem.families import FactorAnalyzer
from tests.helpers import Z, agreement, assert_never_falls, numerical_errors


def draw(n, d, q, k, seed=0):
    rng, labels = np.random.default_rng(seed), np.arange(n) % k
    loadings = rng.normal(size=(k, q + 1, d))[labels]
    factors = np.column_stack([np.full(n, 2.0), rng.normal(size=(n, q))])
    return np.einsum("nq,nqd->nd", factors, loadings) + rng.normal(size=(n, d)), labels


X = draw(300, 8, 2, 1)[0]


@pytest.mark.parametrize(
    ("noise", "peer"),
    [("shared", FactorAnalysis(2, tol=1e-10, svd_method="lapack")), ("isotropic", PCA(2))],
)
def test_one_component_is_scikit_learns(noise, peer):
    model = StochasticEMMixture(family=FactorAnalyzer(2, noise), tol=1e-12).fit(X)
    assert model.score(X) == pytest.approx(peer.fit(X).score(X), abs=1e-4)
    np.testing.assert_allclose(model.noise_variances_[0], peer.noise_variance_, rtol=0.01)


def test_errors_match_the_hessian_whatever_the_rotation():
    model = StochasticEMMixture(family=FactorAnalyzer(2), tol=1e-14).fit(X)
    triangular = np.linalg.qr(model.loadings_[0].T)[1].ravel()
    estimate = np.r_[model.means_[0], model.noise_variances_[0], np.delete(triangular, 8)]

    def log_likelihood(v):
        loadings = np.insert(v[16:], 8, 0).reshape(2, 8)
        return stats.multivariate_normal.logpdf(
            X, v[:8], loadings.T @ loadings + np.diag(v[8:16])
        ).sum()

    errors = model.standard_errors(X)
    assert model.n_parameters_ == len(estimate)
    wanted = numerical_errors(log_likelihood, estimate)[:16]
    np.testing.assert_allclose(
        np.r_[errors["means"][0], errors["noise_variances"][0]], wanted, 5e-3
    )
    resampled = model.set_params(random_state=0).standard_errors(X, "bootstrap", n_resamples=60)
    np.testing.assert_allclose(
        np.median(resampled["loadings"] / errors["loadings"]), 1, Z / 120**0.5
    )


@pytest.mark.parametrize("noise", ["shared", "own", "isotropic"])
def test_more_columns_than_rows_without_a_square_matrix(noise):
    data, labels = draw(60, 5000, 2, 3)
    tracemalloc.start()
    model = StochasticEMMixture(3, family=FactorAnalyzer(2, noise), random_state=0).fit(data)
    model.sample(5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert agreement(labels, model.predict(data)) == 1
    assert peak < 8 * 5000**2


@pytest.mark.parametrize("held", ["means", "loadings", "noise_variances"])
def test_the_others_suit_what_is_held(held):
    best = StochasticEMMixture(family=FactorAnalyzer(2)).fit(X)
    start = {held: 1.3 * getattr(best, held + "_")}
    model = StochasticEMMixture(
        family=best.family, params_init=start, fixed=(held,), algorithm="em", tol=1e-12
    ).fit(X)
    assert_never_falls(model)
    params = model._fitted.params
    for name in {"means", "loadings", "noise_variances"} - {held}:
        for factor in (0.99, 1.01):
            other = StochasticEMMixture.from_parameters(
                best.family, **{**params, name: factor * params[name]}
            )
            assert other.score(X) < model.score(X)
