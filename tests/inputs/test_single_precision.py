"""A float32 value that rounds a limit or a point mass is read as lying on it."""

import numpy as np
import pytest
from scipy import stats

from skstochem import CensoredMixture, MixtureRegressor, StochasticEMMixture
from skstochem.families import PointMass

RNG = np.random.default_rng(0)
X = RNG.normal(size=(500, 1))
Y = X[:, 0] + RNG.normal(size=500)
# float32 rounds the first up and the second down.
each_limit = pytest.mark.parametrize("limit", [0.1, 0.7])


@each_limit
@pytest.mark.parametrize("side", [0, 1])
def test_censoring_limits(limit, side):
    limits = (None, limit) if side else (limit, None)
    double, single = (
        MixtureRegressor(censored=limits).fit(X, Y.clip(*limits).astype(dtype))
        for dtype in (np.float64, np.float32)
    )
    np.testing.assert_allclose(single.coefs_, double.coefs_, atol=1e-4)
    assert single.coefs_.item() == pytest.approx(1, abs=0.25)


@each_limit
def test_a_value_on_the_edge_of_a_window(limit):
    seen = np.r_[Y[limit < Y], limit][:, None] * np.ones(2)
    double, single = (
        CensoredMixture(truncated=(limit, None), random_state=0).fit(seen.astype(dtype))
        for dtype in (np.float64, np.float32)
    )
    assert single.log_likelihood_ == pytest.approx(double.log_likelihood_, abs=1e-3)


@each_limit
def test_a_point_mass(limit):
    rows = np.minimum(X, limit).astype(np.float32)
    model = StochasticEMMixture(background=PointMass(limit), random_state=0).fit(rows)
    assert model.weights_[-1] == pytest.approx(np.mean(limit <= X))
    assert model.log_likelihood_ == pytest.approx(model.score_samples(rows).sum())


def test_large_counts_keep_their_log_probabilities():
    counts = np.random.default_rng(0).negative_binomial(5, 5 / 200_005, (200, 1))
    model = StochasticEMMixture(family="negative-binomial", random_state=0).fit(counts)
    shape, mean = model.shapes_.item(), model.means_.item()
    wanted = stats.nbinom(shape, shape / (shape + mean)).logpmf(counts[:, 0])
    np.testing.assert_allclose(model.score_samples(counts.astype(np.float32)), wanted, atol=1e-6)
