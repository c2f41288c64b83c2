"""The score against the manual's formulas, written out again with SciPy."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import logsumexp, softmax
from sklearn.datasets import load_wine

from skstochem import StochasticEMMixture
from skstochem.kernels._covariance_prior import CovariancePrior
from tests.helpers import gaussian_log_joint

PRIOR = CovariancePrior(rows_per_column=4, size_tolerance=0.7, rows_per_log_size=3, unit=1.0)


def targets(covariances, counts):
    precision = np.linalg.inv(np.average(covariances, 0, counts))
    logs = np.log([np.trace(precision @ each) for each in covariances])
    logs -= np.average(logs, weights=counts)
    logs = np.maximum(np.sign(logs) * np.maximum(np.abs(logs) - 0.7, 0), -counts / 3)
    sizes = np.exp(logs)[:, None, None]
    return sizes * np.average(covariances / sizes, 0, counts)


def divergence(target, covariance):
    """Of one centred normal from another, as a cross-entropy less an entropy."""
    cross = stats.multivariate_normal(cov=covariance).entropy() - len(target) / 2
    cross += np.trace(np.linalg.solve(covariance, target)) / 2
    return cross - stats.multivariate_normal(cov=target).entropy()


def manual_score(model, X):
    n, d = X.shape
    fitted = gaussian_log_joint(X, model.weights_, model.means_, model.covariances_)
    responsibilities = softmax(fitted, axis=1).T
    counts = responsibilities.sum(axis=1)
    means = responsibilities @ X / counts[:, None]
    own = np.array([np.cov(X.T, aweights=each, ddof=0) for each in responsibilities])
    shares = (4 * d / (counts + 4 * d))[:, None, None]
    covariances = (1 - shares) * own + shares * targets(own, counts)
    log_joint = gaussian_log_joint(X, counts / n, means, covariances)
    counts = softmax(log_joint, axis=1).sum(axis=0)
    penalty = 4 * d * sum(map(divergence, targets(covariances, counts), covariances))
    return logsumexp(log_joint, axis=1).sum() - penalty - 2 * np.log(n / counts).sum()


@pytest.mark.parametrize("settings", [{}, {"n_init": 3}, {"n_init": 3, "split_merge": False}])
def test_optima_reports_the_manuals_score_of_the_returned_fit(settings):
    X = load_wine().data[:, :7]
    X = X + np.random.default_rng(0).uniform(-0.005, 0.005, X.shape)  # no ties
    model = StochasticEMMixture(3, random_state=0, **settings).fit(X)
    assert model.optima_["score"][0] == pytest.approx(manual_score(model, X), abs=0.02)


@pytest.mark.parametrize("optimum", ["significant", "highest"])
def test_a_fit_has_one_score_however_it_was_reached(optimum):
    X = load_wine().data
    searched = StochasticEMMixture(3, optimum=optimum, random_state=0).fit(X)
    start = {n: getattr(searched, n + "_") for n in ("weights", "means", "covariances")}
    given = StochasticEMMixture(3, optimum=optimum, params_init=start, max_iter=0).fit(X)
    assert given.optima_["score"][0] == pytest.approx(searched.optima_["score"][0], abs=1e-3)


def test_the_m_step_maximises_likelihood_less_divergence():
    own = stats.wishart(6, np.eye(2)).rvs(3, random_state=0) * np.reshape([1, 1, 40], (3, 1, 1))
    counts = np.array([30.0, 4, 50])
    for scatter, count, target, shrunk in zip(
        own, counts, targets(own, counts), PRIOR.shrunk(own, counts), strict=True
    ):

        def loss(entries, scatter=scatter, count=count, target=target):
            root = np.array([[entries[0], 0], entries[1:]])
            return count * divergence(scatter, root @ root.T) + 8 * divergence(
                target, root @ root.T
            )

        best = optimize.minimize(loss, np.linalg.cholesky(scatter)[np.tril_indices(2)], tol=1e-10).x
        np.testing.assert_allclose(np.linalg.cholesky(shrunk)[np.tril_indices(2)], best, atol=1e-3)


def test_variances_pay_as_diagonal_matrices_do_with_the_weight_of_one_column():
    variances, counts = np.random.default_rng(0).lognormal(size=(4, 3)), np.array([9.0, 20, 30, 2])
    matrices = variances[..., None] * np.eye(3)
    wanted = [
        4 * divergence(*pair) for pair in zip(targets(matrices, counts), matrices, strict=True)
    ]
    np.testing.assert_allclose(PRIOR.penalty(variances, counts), wanted)
