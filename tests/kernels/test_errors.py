"""Known measurement errors."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp
from sklearn.base import clone

from skstochem import MixtureImputer, MixtureSelector, StochasticEMMixture
from tests.helpers import ALGORITHMS, assert_at_the_maximum, blobs, full_covariances, with_gaps

RNG = np.random.default_rng(0)
TRUE = blobs(160, k=2, gap=6)[0]
ROOTS = RNG.normal(0, 0.5, (160, 2, 2))
MATRICES = ROOTS @ ROOTS.swapaxes(1, 2)
X = TRUE + (ROOTS @ RNG.normal(size=(160, 2, 1)))[..., 0]


def log_densities(data, noise, weights, means, covariances):
    seen = ~np.isnan(data)
    both = seen[:, None, :, None] & seen[:, None, None]
    totals = np.where(both, noise[:, None] + covariances, np.eye(2) / (2 * np.pi))
    gaps = np.nan_to_num(data[:, None] - means)
    distances = (gaps * np.linalg.solve(totals, gaps[..., None])[..., 0]).sum(axis=-1)
    return logsumexp(
        -0.5 * (distances + np.linalg.slogdet(2 * np.pi * totals)[1]), b=weights, axis=1
    )


@pytest.mark.parametrize("missing", [0, 0.1])
@pytest.mark.parametrize("matrices", [False, True])
@pytest.mark.parametrize("kind", ["full", "diag"])
def test_maximum_and_errors(kind, matrices, missing):
    data, noise = with_gaps(X, missing), MATRICES if matrices else MATRICES * np.eye(2)
    errors = noise if matrices else noise.diagonal(axis1=1, axis2=2)
    model = StochasticEMMixture(2, covariance_type=kind, tol=1e-13, random_state=0).fit(
        data, errors=errors
    )
    places = [0, 1, 3, 4, 5, 7] if kind == "full" else [0, 1, 2, 3]

    def free(p):
        return np.r_[p["weights"][0], p["means"].ravel(), p["covariances"].ravel()[places]]

    def log_likelihood(v):
        C = (
            v[5:].reshape(2, 3)[:, [[0, 1], [1, 2]]]
            if kind == "full"
            else v[5:].reshape(2, 2, 1) * np.eye(2)
        )
        return log_densities(data, noise, [v[0], 1 - v[0]], v[1:5].reshape(2, 2), C).sum()

    reached = model.score_samples(data, errors=errors).sum()
    assert_at_the_maximum(
        log_likelihood,
        free(model._fitted.params),
        reached,
        free(model.standard_errors(data, errors=errors)),
    )
    np.testing.assert_array_equal(model.labels_, model.predict(data, errors=errors))
    plain = log_densities(data, 0 * noise, model.weights_, model.means_, full_covariances(model))
    np.testing.assert_allclose(model.score_samples(data), plain, atol=1e-9)


@pytest.mark.parametrize("algorithm", [a for a in ALGORITHMS if a != "data-augmentation"])
def test_every_algorithm(algorithm):
    best = StochasticEMMixture(2, random_state=0).fit(X, errors=MATRICES)
    model = clone(best).set_params(algorithm=algorithm, polish=False, tol=0, max_iter=60)
    assert model.fit(X, errors=MATRICES).log_likelihood_ == pytest.approx(
        best.log_likelihood_, abs=0.5
    )


def test_weights_and_the_selector():
    weights = np.resize([0, 1, 3], 160)
    selector = MixtureSelector(None, [1, 2, 3], ["full", "VII"], cv=3, random_state=0)
    assert selector.fit(X, errors=MATRICES).n_components_ == 2
    model = StochasticEMMixture(2, background="uniform", random_state=0)
    wanted = clone(model).fit(X.repeat(weights, 0), errors=MATRICES.repeat(weights, 0))
    np.testing.assert_allclose(
        model.fit(X, sample_weight=weights, errors=MATRICES).means_, wanted.means_
    )


@pytest.mark.filterwarnings("error")
def test_no_spread_beyond_the_noise_gives_the_weighted_mean():
    variances = RNG.uniform(0.1, 5, 50)
    y = 0.5 * stats.norm.rvs(0, variances**0.5, random_state=0)
    model = StochasticEMMixture().fit(y[:, None], errors=variances)
    assert model.means_[0, 0] == pytest.approx(np.average(y, weights=1 / variances), abs=1e-3)
    assert model.covariances_[0, 0, 0] < 1e-3


@pytest.mark.parametrize(
    ("errors", "message"),
    [
        (X[:5], "shape"),
        (-np.abs(X), "negative"),
        (X * np.nan, "not finite"),
        (ROOTS**2, "symmetric"),
        (MATRICES + 9 - 9 * np.eye(2), "definite"),
    ],
)
def test_bad_errors(errors, message):
    with pytest.raises(ValueError, match=message):
        StochasticEMMixture().fit(X, errors=errors)


@pytest.mark.parametrize("model", [StochasticEMMixture(family="t"), MixtureImputer()], ids=str)
def test_other_models_refuse_them(model):
    with pytest.raises(ValueError, match="errors"):
        model.fit(X, errors=MATRICES)
