import numpy as np
import pytest

from skstochem import StochasticEMMixture
from skstochem.engine._acceleration.aitken import WEIGHTS
from skstochem.models._mixture import MixtureModel
from tests.helpers import blobs, dataset, reference

ACCELERATIONS = ["auto", "squarem", *WEIGHTS]


@pytest.mark.parametrize("acceleration", ACCELERATIONS)
@pytest.mark.parametrize("covariance_type", ["full", "spherical", "EEV"])
def test_same_optimum_as_em_in_fewer_iterations(acceleration, covariance_type):
    X, labels = blobs(300, k=2, gap=1.5)
    settings = {
        "algorithm": "em",
        "init_params": labels,
        "tol": 1e-12,
        "covariance_type": covariance_type,
    }
    plain, fast = (
        StochasticEMMixture(2, acceleration=a, **settings).fit(X) for a in (None, acceleration)
    )
    assert fast.log_likelihood_ == pytest.approx(plain.log_likelihood_, abs=1e-6)
    assert np.diff(fast.history_["log_likelihood"]).min() > -1e-8
    assert fast.n_iter_ < plain.n_iter_


@pytest.mark.parametrize("acceleration", [None, *ACCELERATIONS])
def test_every_evaluation_is_counted(acceleration, monkeypatch):
    calls, expect = [], MixtureModel.expect
    monkeypatch.setattr(MixtureModel, "expect", lambda *given: calls.append(1) or expect(*given))
    X, labels = blobs(300, k=2, gap=2.5)
    model = StochasticEMMixture(
        2, algorithm="em", init_params=labels, acceleration=acceleration
    ).fit(X)
    assert model.n_evaluations_ == len(calls) - 2  # the last two calls score the result


def test_death_notices_in_few_evaluations():
    table, wanted = dataset("death_notices"), reference("death_notices_two_poissons")
    start = {"weights": [0.3, 0.7], "rates": [[1], [2.5]]}
    model = StochasticEMMixture(2, family="poisson", algorithm="em", params_init=start)
    for tol in (1e-8, 1e-14):
        model.set_params(tol=tol).fit(table[["notices"]], sample_weight=table["days"])
        assert model.n_evaluations_ <= 100
        np.testing.assert_allclose(model.rates_.ravel(), wanted["rates"], rtol=1e-4)


@pytest.mark.parametrize("algorithm", ["sage", "incremental"])
@pytest.mark.parametrize("covariance_type", ["full", "tied"])
def test_partial_updates_reach_ems_optimum_sooner(algorithm, covariance_type):
    X, labels = blobs(900, gap=3)
    settings = {"init_params": labels, "tol": 1e-12, "covariance_type": covariance_type}
    plain = StochasticEMMixture(3, algorithm="em", acceleration=None, **settings).fit(X)
    model = StochasticEMMixture(3, algorithm=algorithm, **settings).fit(X)
    np.testing.assert_allclose(model.means_, plain.means_, atol=1e-4)
    assert model.history_["log_likelihood"][10] > plain.history_["log_likelihood"][10]
