"""The same data in another form gives the same fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose


def assert_same_parameters(fit, other, tolerance):
    for name, value in fit.params.items():
        assert_allclose(other.params[name], value, rtol=tolerance, atol=tolerance, err_msg=name)


def test_weights_are_repeats(fit):
    weights = np.resize([0, 1, 3], len(fit.data.X))
    repeats = fit.data.rows(np.repeat(np.arange(len(weights)), weights))
    # Every step must agree, so a few are enough.
    weighted = fit.refit(sample_weight=weights, tol=0, max_iter=5)
    repeated = fit.refit(repeats, tol=0, max_iter=5)
    assert_same_parameters(repeated, weighted, 1e-7)
    assert weighted.estimator.log_likelihood_ == pytest.approx(repeated.log_likelihood, rel=1e-8)
    bic = fit.data.into(weighted.estimator.bic, sample_weight=weights)
    assert bic == pytest.approx(repeats.into(repeated.estimator.bic))


def test_float32(fit):
    """Rounding moves a value off its limit or its point mass, where it must still count."""
    single = fit.refit(fit.data.each(np.float32))
    assert single.estimator.log_likelihood_ == pytest.approx(fit.log_likelihood, abs=1e-3)
    assert_same_parameters(fit, single, 1e-3)
    assert single.data.into(single.estimator.bic) == pytest.approx(
        fit.data.into(fit.estimator.bic), abs=2e-3
    )


@pytest.mark.parametrize(("shift", "unit"), [(2000, 1e-6), (-1e5, 1e6)])
def test_shifts_and_units(fit, shift, unit):
    data, settings = fit.model.moved(fit.data, shift, unit)
    # Labels are a start that has no units.
    moved = fit.refit(data, params_init=None, init_params=fit.labels, **settings)
    assert moved.estimator.log_likelihood_ == pytest.approx(moved.log_likelihood, abs=1e-5)
    assert_allclose(moved.responsibilities, fit.responsibilities, atol=2e-3)
