from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits

from skstochem import StochasticEMMixture
from skstochem.rows import _blocks
from tests.helpers import SKLEARN_TYPES, blobs

seeds = st.integers(0, 2**16)
problems = st.builds(
    blobs, st.integers(200, 400), st.integers(1, 4), st.integers(1, 3), st.floats(1, 6), seeds
)
covariance_types = st.sampled_from(SKLEARN_TYPES)

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def run(X, labels, **settings):
    settings = {"algorithm": "em", "tol": 0, "max_iter": 10, "random_state": 0, **settings}
    return StochasticEMMixture(labels.max() + 1, init_params=labels, **settings).fit(X)


@given(problems, covariance_types, st.sampled_from([None, "squarem"]))
def test_em_never_lowers_its_objective(problem, covariance_type, acceleration):
    model = run(*problem, covariance_type=covariance_type, acceleration=acceleration, max_iter=20)
    assert np.diff([*model.history_["log_likelihood"], model.log_likelihood_]).min() > -1e-7


@given(problems, covariance_types, st.floats(-1e200, 1e200))
def test_probabilities_sum_to_one(problem, covariance_type, factor):
    probabilities = run(*problem, covariance_type=covariance_type).predict_proba(
        problem[0] * factor
    )
    assert probabilities.min() >= 0
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)


@given(problems, st.sampled_from(["full", "tied"]), seeds)
def test_affine_equivariance(problem, covariance_type, seed):
    (X, labels), rng = problem, np.random.default_rng(seed)
    d = X.shape[1]
    matrix = np.linalg.qr(rng.normal(size=(d, d)))[0] * 10 ** rng.uniform(-6, 6, d)
    shift = rng.normal(0, 100, d) @ matrix
    plain = run(X, labels, covariance_type=covariance_type)
    moved = run(X @ matrix + shift, labels, covariance_type=covariance_type)
    np.testing.assert_allclose(moved.transform(X @ matrix + shift), plain.transform(X), atol=1e-6)
    jacobian = len(X) * np.linalg.slogdet(matrix)[1]
    assert moved.log_likelihood_ + jacobian == pytest.approx(plain.log_likelihood_)


@given(problems, covariance_types, st.sampled_from(["em", "sem", "saem", "cem"]))
def test_blocks_and_threads_do_not_change_the_answer(problem, covariance_type, algorithm):
    settings = {"covariance_type": covariance_type, "algorithm": algorithm}
    whole = run(*problem, **settings)
    with mock.patch.multiple(_blocks, BLOCK_BYTES=512, _FEWEST_ROWS=7):
        with threadpool_limits(1):
            one = run(*problem, **settings)
        with threadpool_limits(2):
            two = run(*problem, **settings)
    np.testing.assert_array_equal(one.covariances_, two.covariances_)
    np.testing.assert_allclose(one.covariances_, whole.covariances_, atol=1e-9)
