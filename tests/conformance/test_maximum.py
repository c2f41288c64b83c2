"""The fitted attributes are a maximum of the independent likelihood, with its curvature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from tests.cases import FAMILY_CASES
from tests.conformance.kinds import Regression
from tests.conformance.models import MODELS
from tests.conformance.refusals import or_refused

# In standard errors, far below anything that a user could see.
FLAT = 0.01


def test_every_family_is_in_the_table():
    assert FAMILY_CASES.keys() <= MODELS.keys()


def test_likelihood(fit):
    estimator, data = fit.estimator, fit.data
    assert estimator.converged_ and not estimator.degenerate_
    assert estimator.log_likelihood_ == pytest.approx(fit.log_likelihood, rel=1e-9)
    by_unit = logsumexp(fit.log_joint, axis=1)
    if isinstance(fit.model, Regression):
        scores = np.bincount(fit.model.units(data.X)[1], data.into(estimator.log_density))
        responsibilities = data.into(estimator.memberships)
    else:
        scores = data.into(estimator.score_samples)
        responsibilities = data.into(estimator.predict_proba)
    assert_allclose(scores, by_unit, atol=1e-8)
    assert_allclose(responsibilities, fit.responsibilities, atol=1e-8)
    np.testing.assert_array_equal(estimator.labels_, responsibilities.argmax(axis=1))
    bic = len(fit.axes) * np.log(len(by_unit)) - 2 * fit.log_likelihood
    assert data.into(estimator.bic) == pytest.approx(bic)


def test_stationarity(fit):
    for name, value in fit.origin.items():
        assert_allclose(fit.params[name], value, atol=1e-8, err_msg=f"{name} breaks a constraint")
    assert_allclose(fit.slopes, 0, atol=FLAT)


def test_standard_errors(fit):
    errors = fit.data.into(fit.estimator.standard_errors)
    for name, wanted in fit.standard_errors.items():
        assert_allclose(errors[name], wanted, rtol=5e-3, atol=1e-7, err_msg=name)


def assert_holds(fit, fixed, held):
    """The entries in ``held`` stay at their start, and the others reach their maximum."""
    other = fit.refit(start=fit.nearby, fixed=fixed)
    free = np.ones(len(fit.axes), dtype=bool)
    for name, index in held.items():
        assert_allclose(
            other.params[name][index], fit.nearby[name][index], rtol=1e-9, atol=1e-12, err_msg=name
        )
        free &= np.abs(fit.jacobian[name][index]).reshape(-1, len(free)).max(axis=0) < 1e-8
    assert other.estimator.log_likelihood_ == pytest.approx(other.log_likelihood, rel=1e-9), fixed
    # A slope along any free coordinate shows in a random direction among them.
    for direction in np.random.default_rng(0).normal(size=(2, len(free))):
        step = 0.01 * direction * fit.widths * free
        assert abs(other.gain(step) - other.gain(-step)) / 0.02 < FLAT, fixed
    assert other.estimator.n_parameters_ == free.sum(), fixed


def test_fixed_parameter(fit):
    gate = [name for name in fit.params if name.startswith("gate_")]
    for names in [[name] for name in fit.params if name not in gate] + [gate] * bool(gate):
        assert_holds(fit, names, dict.fromkeys(names, ...))


@or_refused
def test_fixed_weights(fit):
    weights = fit.p["weights"][::-1]
    other = fit.refit(
        start=fit.params | {"weights": weights}, fixed=("weights",), max_iter=2, tol=0
    )
    assert_allclose(other.estimator.weights_, weights)


def test_fixed_component(fit):
    """It holds neither its weight nor what it shares with the other."""
    kind = fit.p.get("covariance_type", "full")
    shared = ["weights", "gate_", "shared_", "background_"]
    shared += ["covariances"] if kind == "tied" or "E" in kind else []
    shared += ["df"] if getattr(fit.p["family"], "df", None) == "shared" else []
    shared += ["noise"] if getattr(fit.p["family"], "noise", None) == "shared" else []
    assert_holds(fit, (0,), {name: 0 for name in fit.params if not name.startswith(tuple(shared))})
