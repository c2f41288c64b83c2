"""What ``predict`` keeps between calls never shows, and never goes stale."""

import pickle

import numpy as np
import pytest

from skstochem import StochasticEMMixture
from skstochem.estimators._fitted_cache import _fingerprint
from skstochem.kernels.gaussian._passes import MomentKernel
from tests.helpers import blobs, gaussian_log_joint, posterior

X, LABELS = blobs(200, k=2, gap=3)


@pytest.fixture
def model():
    return StochasticEMMixture(2, algorithm="em", init_params=LABELS).fit(X)


def test_covariances_are_factorised_once(model, monkeypatch):
    wanted, state = model.predict_proba(X), pickle.dumps(model)
    monkeypatch.setattr(MomentKernel, "coefficients", None)
    np.testing.assert_array_equal(model.predict_proba(X), wanted)
    assert pickle.dumps(model) == state and b"Kernel" not in state


@pytest.mark.parametrize("name", ["weights_", "means_", "covariances_"])
@pytest.mark.parametrize("in_place", [False, True])
def test_changed_attributes_are_honoured(model, name, in_place):
    model.predict(X)
    swapped = getattr(model, name)[::-1].copy()
    if in_place:
        getattr(model, name)[:] = swapped
    else:
        setattr(model, name, swapped)
    log_joint = gaussian_log_joint(X, model.weights_, model.means_, model.covariances_)
    np.testing.assert_allclose(model.predict_proba(X), posterior(log_joint), atol=1e-9)


def test_one_changed_digit_of_a_large_matrix_shows():
    matrices = np.random.default_rng(0).normal(size=(2, 200, 200))
    before = _fingerprint(matrices)
    assert _fingerprint(matrices[::-1]) != before
    matrices[1, 7, 9] = np.nextafter(matrices[1, 7, 9], 9)
    assert _fingerprint(matrices) != before


@pytest.mark.parametrize("shape", [(70, 1000), (2, 200, 200)])
def test_signs_and_layout_of_a_large_array(shape):
    values = np.random.default_rng(0).normal(size=shape)
    assert _fingerprint(np.asfortranarray(values)) == _fingerprint(values)
    for changed in (-values, values[..., ::-1]):
        assert _fingerprint(changed) != _fingerprint(values)


def test_an_assigned_count_of_parameters_is_honoured(model):
    before = model.aic(X)
    model.n_parameters_ -= 1
    assert model.aic(X) == pytest.approx(before - 2)


def test_rows_are_still_checked(model):
    for rows, message in [(X[:, :1], "features"), (X[:0], "0 sample"), (X * np.inf, "infinity")]:
        with pytest.raises(ValueError, match=message):
            model.predict(rows)
