"""Units, offsets and redundant columns do not change a Gaussian fit."""

import numpy as np
import pytest

from skstochem import StochasticEMMixture
from tests.helpers import ALGORITHMS, SKLEARN_TYPES, agreement, blobs, full_covariances

X, LABELS = blobs(300, 3, gap=4)

every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)
every_type = pytest.mark.parametrize("covariance_type", SKLEARN_TYPES)


def fit(X, algorithm="saem", covariance_type="full", k=3):
    settings = {"max_iter": 100, "tol": 1e-11, "random_state": 0}
    return StochasticEMMixture(
        k, algorithm=algorithm, covariance_type=covariance_type, **settings
    ).fit(X)


@every_algorithm
@every_type
def test_scales_and_offsets(algorithm, covariance_type):
    scale = np.full(3, 1e-12) if covariance_type == "spherical" else np.array([1e-12, 7.0, 1e12])
    clean = fit(X, algorithm, covariance_type)
    for factor, offset in ((scale, 0), (np.ones(3), 1.7e9)):
        model = fit(X * factor + offset, algorithm, covariance_type)
        np.testing.assert_allclose((model.means_ - offset) / factor, clean.means_, atol=1e-3)
        rescaled = full_covariances(model) / np.outer(factor, factor)
        np.testing.assert_allclose(rescaled, full_covariances(clean), atol=1e-3)
        np.testing.assert_array_equal(model.predict(X * factor + offset), clean.labels_)


@every_algorithm
@every_type
@pytest.mark.parametrize("d", [1, 2])
def test_tight_component_far_away(algorithm, covariance_type, d):
    rng = np.random.default_rng(0)
    parts = [rng.normal(size=(200, d)), 1e6 + 1e-4 * rng.normal(size=(40, d))]
    model = fit(np.vstack(parts), algorithm, covariance_type, k=2)
    variances = np.array([part.var(axis=0) for part in parts])
    if covariance_type == "tied":
        variances[:] = np.average(variances, axis=0, weights=[200, 40])
    if covariance_type == "spherical":
        variances[:] = variances.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(np.einsum("kii->ki", full_covariances(model)), variances, rtol=1e-4)
    assert model.score(np.vstack(parts)) * 240 == pytest.approx(model.log_likelihood_)
    assert not model.degenerate_


EXTRA = {
    "constant": np.full(300, 0.1),
    "duplicate": X[:, 0],
    "collinear": 3 * X[:, 0] - X[:, 1] + 100,
    "collinear in float32": (X[:, 0] + X[:, 2]).astype(np.float32),
}


@every_algorithm
@pytest.mark.parametrize(
    ("covariance_type", "extra"),
    [(name, extra) for name in ("full", "tied") for extra in EXTRA] + [("diag", "constant")],
)
def test_redundant_columns(algorithm, covariance_type, extra):
    padded = np.column_stack([X, EXTRA[extra]])
    clean, model = fit(X, algorithm, covariance_type), fit(padded, algorithm, covariance_type)
    assert not model.degenerate_
    if algorithm == "cem":
        assert agreement(clean.labels_, model.labels_) > 0.95
    else:
        np.testing.assert_allclose(model.predict_proba(padded), clean.predict_proba(X), atol=1e-3)


@every_algorithm
@every_type
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_more_columns_than_rows(algorithm, covariance_type):
    labels = np.repeat([0, 1], 10)
    wide = np.random.default_rng(0).normal(size=(20, 30)) + 10 * labels[:, None]
    model = fit(wide, algorithm, covariance_type, k=2)
    assert np.isfinite(model.score_samples(wide + 0.5)).all()
    assert agreement(labels, model.labels_) == 1


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int64, np.float16, bool])
@pytest.mark.filterwarnings("ignore::skstochem.exceptions.DegenerateFitWarning")
def test_small_types(dtype):
    small = (X > 1 if dtype is bool else (6 * X + 50).round()).astype(dtype)
    model, clean = fit(small), fit(small.astype(float))
    np.testing.assert_array_equal(model.covariances_, clean.covariances_)
    np.testing.assert_array_equal(
        model.score_samples(small), clean.score_samples(small.astype(float))
    )


@pytest.mark.parametrize("n", [300, 40_000])
def test_zero_weight_rows_influence_nothing(n):
    rows, weights = blobs(n)[0], np.resize([1.0, 1.0, 0.0], n)
    wild = np.where(weights[:, None] > 0, rows, 1e300)
    first, second = (
        StochasticEMMixture(3, random_state=0).fit(each, sample_weight=weights)
        for each in (rows, wild)
    )
    np.testing.assert_array_equal(first.means_, second.means_)


def test_weights_that_sum_to_one():
    model = StochasticEMMixture(3, random_state=0).fit(X, sample_weight=np.full(300, 1 / 300))
    np.testing.assert_allclose(model.means_, fit(X).means_, atol=1e-3)
    assert not model.degenerate_


@every_type
@pytest.mark.parametrize("distance", [1e3, 1e30, 1e300])
def test_row_far_in_the_tail(covariance_type, distance):
    probabilities = fit(X, "em", covariance_type).predict_proba([[distance, -distance, 0]])
    assert probabilities.sum() == pytest.approx(1)
