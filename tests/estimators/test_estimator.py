import threading

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_info, threadpool_limits

from skstochem import StochasticEMMixture
from skstochem.rows import _threads
from skstochem.schedules import CeleuxDiebolt, Power
from skstochem.search._starts import METHODS
from tests.helpers import (
    ALGORITHMS,
    SKLEARN_TYPES,
    agreement,
    assert_at_the_maximum,
    assert_same_mean,
    blobs,
    full_covariances,
    gaussian_log_joint,
    posterior,
)

X, LABELS = blobs()
OVERLAPPING, OVERLAPPING_LABELS = blobs(gap=3)


def log_joint(model, X):
    return gaussian_log_joint(X, model.weights_, model.means_, full_covariances(model))


@pytest.mark.parametrize("method", METHODS)
def test_every_way_of_starting(method):
    model = StochasticEMMixture(3, init_params=method, random_state=0).fit(X)
    assert agreement(LABELS, model.labels_) > 0.98


def test_explicit_start_keeps_its_order():
    means = [X[k == LABELS].mean(axis=0) for k in (2, 0, 1)]
    wanted = np.array([1, 2, 0])[LABELS]
    for settings in ({"means_init": means}, {"init_params": wanted}):
        assert (StochasticEMMixture(3, **settings).fit_predict(X) == wanted).mean() > 0.98


@pytest.mark.parametrize("algorithm", ["em", "saem", "sem"])
def test_restarts_do_not_depend_on_n_jobs(algorithm):
    settings = {"n_init": 3, "split_merge": False, "max_iter": 50, "tol": 0, "random_state": 0}
    one, two = (
        StochasticEMMixture(3, algorithm=algorithm, n_jobs=n, **settings).fit(OVERLAPPING)
        for n in (1, 2)
    )
    np.testing.assert_array_equal(one.means_, two.means_)


def test_grid_search_over_algorithms_and_schedules():
    pipeline = make_pipeline(StandardScaler(), StochasticEMMixture(3, random_state=0))
    step = "stochasticemmixture__"
    grid = [
        {step + "algorithm": ["em", "sem"], step + "n_components": [1, 3]},
        {step + "algorithm": ["saem", "mcem"], step + "schedule": [CeleuxDiebolt(), Power()]},
        {step + "schedule": [Power()], step + "schedule__exponent": [0.3, 0.9]},
    ]
    search = GridSearchCV(pipeline, grid, cv=2, n_jobs=2, error_score="raise").fit(X)
    assert agreement(LABELS, search.predict(X)) > 0.98


def test_known_labels_enter_the_likelihood():
    known = np.where(np.arange(300) % 3 == 0, 2 - OVERLAPPING_LABELS, -1)
    model = StochasticEMMixture(3, tol=1e-13, random_state=0).fit(OVERLAPPING, labels=known)
    joint = log_joint(model, OVERLAPPING)
    joint[(known[:, None] >= 0) & (known[:, None] != np.arange(3))] = -np.inf
    shares = posterior(joint)
    assert model.log_likelihood_ == pytest.approx(logsumexp(joint, axis=1).sum())
    np.testing.assert_allclose(
        model.means_, shares.T @ OVERLAPPING / shares.sum(0)[:, None], atol=1e-5
    )


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(("name", "count"), [("weights", 2), ("means", 6), ("covariances", 9)])
def test_fixed_parameters_stay_and_leave_the_count(algorithm, name, count):
    start = {
        "weights": np.array([0.1, 0.3, 0.6]),
        "means": np.array([X[k == LABELS][0] for k in range(3)]),
        "covariances": np.tile([[1.1, 0.1], [0.1, 0.7]], (3, 1, 1)),
    }
    model = StochasticEMMixture(
        3, algorithm=algorithm, params_init=start, fixed=(name,), max_iter=60
    )
    model.fit(X)
    np.testing.assert_array_equal(getattr(model, name + "_"), start[name])
    assert model.n_parameters_ == 17 - count
    assert model.bic(X) == pytest.approx(-2 * model.log_likelihood_ + (17 - count) * np.log(300))


def test_covariance_is_taken_about_a_fixed_mean():
    model = StochasticEMMixture(1, means_init=[[1.0, 2.0]], fixed=("means",)).fit(X)
    np.testing.assert_allclose(model.covariances_[0], (X - [1, 2]).T @ (X - [1, 2]) / len(X))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("covariance_type", SKLEARN_TYPES)
def test_attributes_describe_the_winner(algorithm, covariance_type):
    model = StochasticEMMixture(3, algorithm=algorithm, covariance_type=covariance_type, n_init=3)
    labels = model.set_params(split_merge=False, max_iter=300, random_state=1).fit_predict(
        OVERLAPPING
    )
    joint = log_joint(model, OVERLAPPING)
    assert model.log_likelihood_ == pytest.approx(logsumexp(joint, axis=1).sum())
    assert model.lower_bound_ == pytest.approx(model.score(OVERLAPPING), abs=1e-4)
    assert model.n_iter_ == len(model.lower_bounds_) == len(model.history_["temperature"])
    np.testing.assert_array_equal(labels, joint.argmax(axis=1))
    np.testing.assert_array_equal(labels, model.predict(OVERLAPPING))
    np.testing.assert_allclose(model.transform(OVERLAPPING), posterior(joint), atol=1e-10)
    penalty = -2 * np.log(posterior(joint).max(axis=1)).sum()
    assert model.icl(OVERLAPPING) == pytest.approx(model.bic(OVERLAPPING) + penalty)


def test_order_is_the_same_across_seeds():
    padded = np.column_stack([np.ones(300), X])
    means = [StochasticEMMixture(3, random_state=seed).fit(padded).means_ for seed in range(5)]
    np.testing.assert_allclose(means, [means[0]] * 5, atol=1e-4)
    assert (np.diff(means[0][:, 1]) > 0).all()


def test_warm_start_continues_and_follows_new_data():
    settings = {"algorithm": "em", "init_params": OVERLAPPING_LABELS, "tol": 0}
    once = StochasticEMMixture(3, max_iter=6, **settings).fit(OVERLAPPING)
    twice = StochasticEMMixture(3, max_iter=3, warm_start=True, **settings)
    np.testing.assert_allclose(twice.fit(OVERLAPPING).fit(OVERLAPPING).means_, once.means_)

    model = StochasticEMMixture(3, warm_start=True, random_state=0).fit(X)
    before = model.means_
    np.testing.assert_allclose(model.fit(X + 1).means_, before + 1, atol=1e-3)


@pytest.mark.parametrize("covariance_type", SKLEARN_TYPES)
def test_sample(covariance_type):
    model = StochasticEMMixture(3, covariance_type=covariance_type, random_state=0).fit(X)
    rows, labels = model.sample(5000, random_state=1)
    np.testing.assert_array_equal(rows, model.sample(5000, random_state=1)[0])
    assert not np.array_equal(rows, model.sample(5000, random_state=2)[0])
    assert_same_mean(np.eye(3)[labels[:1000]], [model.weights_])
    for k in range(3):
        centred = rows[labels == k] - model.means_[k]
        assert_same_mean(centred[:, :, None] * centred[:, None], [full_covariances(model)[k]])


@pytest.mark.parametrize("make", [int, np.random.RandomState, np.random.default_rng])
def test_kinds_of_random_state(make):
    settings = {"algorithm": "sem", "polish": False, "tol": 0, "max_iter": 5}
    first, again, other = (
        StochasticEMMixture(3, random_state=make(seed), **settings).fit(OVERLAPPING).means_
        for seed in (0, 0, 1)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("method", ["auto", "kmeans"])
def test_a_seed_leaves_the_global_random_state(method):
    before = np.random.get_state()  # noqa: NPY002
    StochasticEMMixture(3, init_params=method, random_state=0).fit(X).sample(5)
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002


def test_verbose(capsys):
    StochasticEMMixture(3, random_state=0).fit(X)
    assert capsys.readouterr().out == ""
    StochasticEMMixture(3, random_state=0, verbose=True).fit(X)
    printed = capsys.readouterr().out
    assert all(word in printed for word in ("Search", "Iteration", "Converged"))


@pytest.mark.parametrize("error", [KeyboardInterrupt, RuntimeError])
def test_interrupted_refit_leaves_the_fit_and_no_thread(error):
    def schedule(r):
        if r == 3:
            raise error
        return 0.5

    model = StochasticEMMixture(3, random_state=0).fit(X)
    before, threads = model.predict_proba(X), set(threading.enumerate())
    with threadpool_limits(2):
        limits = threadpool_info()
        with pytest.raises(error):
            model.set_params(schedule=schedule, covariance_type="diag").fit(blobs(50_000, 5)[0])
        assert threadpool_info() == limits
    np.testing.assert_array_equal(model.predict_proba(X), before)
    assert set(threading.enumerate()) <= threads


def test_threads_follow_the_limit_and_hold_blas():
    def observe(_):
        blas = {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}
        return threading.get_ident(), blas

    with threadpool_limits(1):
        assert {ident for ident, _ in _threads.map_threads(observe, range(8))} == {
            threading.get_ident()
        }
    with threadpool_limits(2):
        seen = _threads.map_threads(observe, range(8))
    assert len({ident for ident, _ in seen}) <= 2
    assert all(blas <= {1} for _, blas in seen)


@pytest.mark.parametrize("kind", ["full", "tied"])
def test_one_component_held(kind):
    rng = np.random.default_rng(0)
    z = np.r_[rng.normal(0.2, 1, 300), rng.normal(3, 1.3, 150)]
    start = {"means": [[0], [2]], "covariances": np.ones((2, 1, 1) if kind == "full" else (1, 1))}
    model = StochasticEMMixture(
        2, covariance_type=kind, params_init=start, fixed=(0,), tol=1e-13, random_state=0
    )
    errors = model.fit(z[:, None]).standard_errors(z[:, None])

    def free(p):
        return np.r_[p["weights"][1], p["means"][1], p["covariances"][-1].ravel()]

    def log_likelihood(v):
        null = stats.norm.pdf(z, 0, 1 if kind == "full" else v[2] ** 0.5)
        return np.log((1 - v[0]) * null + v[0] * stats.norm.pdf(z, v[1], v[2] ** 0.5)).sum()

    assert_at_the_maximum(
        log_likelihood, free(model._fitted.params), model.log_likelihood_, free(errors)
    )
    assert (model.n_parameters_, errors["means"][0, 0]) == (3, 0)
