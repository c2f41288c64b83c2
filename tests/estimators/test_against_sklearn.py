import numpy as np
import pytest
from sklearn.mixture import GaussianMixture

from skstochem import StochasticEMMixture
from tests.helpers import SKLEARN_TYPES, blobs

ATTRIBUTES = ["weights_", "means_", "covariances_", "precisions_", "precisions_cholesky_"]
ATTRIBUTES += ["lower_bound_", "n_iter_", "converged_"]

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


@pytest.mark.parametrize("covariance_type", SKLEARN_TYPES)
@pytest.mark.parametrize("d", [1, 2, 5, 90])
@pytest.mark.parametrize("stop", [{"tol": 0, "max_iter": 15}, {"tol": 1e-4, "max_iter": 100}])
def test_em_from_the_same_start(covariance_type, d, stop):
    X, labels = blobs(1500, d, gap=2.5)
    precisions = {
        "full": np.tile(np.eye(d), (3, 1, 1)),
        "tied": np.eye(d),
        "diag": np.ones((3, d)),
        "spherical": np.ones(3),
    }
    common = {
        "covariance_type": covariance_type,
        "weights_init": [0.2, 0.3, 0.5],
        "means_init": [X[labels == k][:5].mean(axis=0) for k in (2, 0, 1)],
        "precisions_init": precisions[covariance_type],
        "reg_covar": 1e-3,
        **stop,
    }
    theirs = GaussianMixture(3, init_params="random", **common).fit(X)
    ours = StochasticEMMixture(3, algorithm="em", acceleration=None, **common).fit(X)

    for name in ATTRIBUTES:
        assert np.shape(getattr(ours, name)) == np.shape(getattr(theirs, name))
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=0, atol=1e-8)
    for method in ["predict", "predict_proba", "score_samples", "score", "bic", "aic"]:
        np.testing.assert_allclose(getattr(ours, method)(X), getattr(theirs, method)(X), atol=1e-8)
    assert ours.log_likelihood_ == pytest.approx(theirs.score(X) * len(X), rel=1e-10)
