import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from skstochem import StochasticEMMixture
from tests.cases import FAMILY_CASES, draw_family
from tests.helpers import SKLEARN_TYPES, agreement, blobs, with_gaps


@pytest.mark.parametrize("d", [1, 5])
@pytest.mark.parametrize("weighted", [False, True])
def test_search_on_a_sample_finds_a_rare_group(d, weighted):
    X, labels = blobs(120_000, d)
    X[:360], labels[:360] = X[:360] * 0.02 + 30, 3
    weights = np.resize([1.0, 2.0], len(X)) if weighted else None
    model = StochasticEMMixture(4, random_state=0).fit(X, sample_weight=weights)
    assert agreement(labels, model.labels_) > 0.97
    assert model.lower_bound_ == pytest.approx(model.score(X, sample_weight=weights))


def streamed(model, X, size):
    for start in range(0, X.shape[0], size):
        model.partial_fit(X[start : start + size])
    return model


def assert_near_the_batch_fit(model, X):
    batch = model.__sklearn_clone__().fit(X)
    # Forgetting leaves about a third of the rows' worth of statistics, which costs about
    # n_parameters in log-likelihood.
    assert 0 <= batch.log_likelihood_ - model.score(X) * X.shape[0] < 4 * batch.n_parameters_


@pytest.mark.parametrize("covariance_type", [*SKLEARN_TYPES, "VEV"])
def test_partial_fit_ends_near_the_batch_fit(covariance_type):
    X = blobs(20_000, gap=5)[0] + 1e9
    model = StochasticEMMixture(3, covariance_type=covariance_type, random_state=0)
    assert_near_the_batch_fit(streamed(model, X, 400), X)


@pytest.mark.parametrize("name", FAMILY_CASES)
def test_partial_fit_for_every_family(name):
    X = draw_family(name, 6000)
    model = StochasticEMMixture(2, family=FAMILY_CASES[name].family, random_state=0)
    assert_near_the_batch_fit(streamed(model, X, 300), X)


def test_partial_fit_with_sparse_rows_or_late_gaps():
    X = draw_family("poisson", 6000)
    for data in (sparse.csr_array(X), np.vstack([X[:300], with_gaps(X[300:], 0.1)])):
        model = StochasticEMMixture(2, family="poisson", random_state=0)
        assert_near_the_batch_fit(streamed(model, data, 300), data)


def test_partial_fit_keeps_constant_state_and_resumes_from_a_pickle():
    X = np.column_stack([blobs(6000)[0], np.ones(6000)])
    model = streamed(StochasticEMMixture(3, random_state=0), X[:600], 200)
    saved = pickle.dumps(model)
    streamed(model, X[600:], 200)
    assert len(pickle.dumps(model)) < 1.05 * len(saved)
    np.testing.assert_array_equal(streamed(pickle.loads(saved), X[600:], 200).means_, model.means_)


def test_partial_fit_after_fit_remembers_and_keeps_fixed_values():
    X = blobs(5000)[0]
    model = StochasticEMMixture(
        3, weights_init=[0.2, 0.3, 0.5], means_init=[[0, 0], [8, 0], [16, 0]]
    )
    before = model.set_params(fixed=("weights",), random_state=0).fit(X).means_
    model.partial_fit(X[:1])
    np.testing.assert_allclose(model.means_, before, atol=0.05)
    np.testing.assert_array_equal(model.weights_, [0.2, 0.3, 0.5])


def test_optional_extras_are_not_imported():
    program = (
        "import sys, skstochem; from sklearn.datasets import load_iris;"
        "skstochem.MixtureSelector(n_components=[2], cv=2).fit(load_iris().data);"
        "print([name for name in ('dask', 'distributed', 'matplotlib') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"
