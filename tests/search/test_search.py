"""Kinds of data on which one run of EM stops at a poor optimum, or collapses."""

import warnings

import numpy as np
import pytest

from skstochem import StochasticEMMixture
from tests.helpers import ALGORITHMS, SKLEARN_TYPES, agreement, blobs, full_covariances

pytestmark = pytest.mark.filterwarnings("error::skstochem.exceptions.DegenerateFitWarning")


def groups(rng, sizes, means, deviations):
    labels = np.repeat(np.arange(len(sizes)), sizes)
    means, deviations = np.array(means, dtype=float), np.array(deviations, dtype=float)
    noise = rng.normal(size=(len(labels), means.shape[1]))
    return means[labels] + noise * deviations.reshape(len(sizes), -1)[labels], labels


HARD = {
    "parallel strips": lambda rng: groups(
        rng, [150] * 4, [[0, 4 * i] for i in range(4)], [[12, 0.4]] * 4
    ),
    "small groups": lambda rng: groups(
        rng, [2000, 60, 30, 30], [[0, 0], [14, 0], [14, 4], [18, 2]], [3, 0.4, 0.3, 0.3]
    ),
    "grid": lambda rng: groups(
        rng, rng.integers(30, 200, 16), [[i // 4, i % 4] for i in range(16)], [0.1] * 16
    ),
}


@pytest.mark.parametrize("kind", HARD)
@pytest.mark.parametrize("seed", range(3))
def test_defaults_find_the_generating_mixture(kind, seed):
    X, labels = HARD[kind](np.random.default_rng(seed))
    model = StochasticEMMixture(labels.max() + 1, random_state=seed).fit(X)
    assert agreement(labels, model.labels_) > 0.9


@pytest.mark.parametrize("seed", range(5))
def test_defaults_pass_the_plateau(seed):
    X, _ = groups(np.random.default_rng(seed), [300, 100], [[0], [2]], [1, 1])
    default = StochasticEMMixture(2, random_state=seed).fit(X)
    start = {name: getattr(default, name + "_") for name in ("weights", "means", "covariances")}
    tight = StochasticEMMixture(
        2, algorithm="em", params_init=start, tol=1e-14, max_iter=10**5
    ).fit(X)
    assert default.log_likelihood_ == pytest.approx(tight.log_likelihood_, abs=1e-3)
    np.testing.assert_allclose(default.weights_, tight.weights_, atol=0.01)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("covariance_type", SKLEARN_TYPES)
@pytest.mark.parametrize("fault", ["rounded", "tie", "outliers"])
@pytest.mark.sliced(7)
def test_no_collapse_while_a_significant_optimum_exists(algorithm, covariance_type, fault):
    X, _ = blobs(400, gap=6)
    if fault == "rounded":
        X = X.round()
    elif fault == "tie":
        X[:12] = X[0] + 1
    else:
        X[:2] = [[30, 25], [31, 25.5]]
    model = StochasticEMMixture(3, algorithm=algorithm, covariance_type=covariance_type)
    model.set_params(max_iter=200, random_state=0).fit(X)
    assert np.linalg.eigvalsh(full_covariances(model)).min() > 0.05
    assert (400 * model.weights_).min() > 2.5


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_too_many_components_are_kept(algorithm):
    X = np.random.default_rng(0).normal(size=(150, 2))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        model = StochasticEMMixture(8, algorithm=algorithm, max_iter=100, random_state=0).fit(X)
    assert model.n_components_ == 8
    assert model.weights_.min() > 0
    assert np.isfinite(model.log_likelihood_)


def test_a_failed_restart_is_discarded():
    X = np.concatenate([np.random.default_rng(0).normal(size=60), [4.0] * 3, [5, 6, 3]])[:, None]
    model = StochasticEMMixture(3, algorithm="em", n_init=20, split_merge=False, reg_covar=0)
    model.set_params(init_params="random_partition", random_state=0).fit(X)
    assert model.n_failed_starts_ > 0
    assert not model.degenerate_


@pytest.mark.parametrize("seed", range(4))
def test_outliers_that_dwarf_the_data(seed):
    X, labels = groups(
        np.random.default_rng(seed), [100, 180], [[2, 55], [4.3, 80]], [[0.3, 6]] * 2
    )
    model = StochasticEMMixture(2, random_state=seed).fit(np.r_[X, [[100, 1e4], [-50, 3e3]]])
    assert agreement(labels, model.predict(X)) > 0.8


def test_a_few_informative_columns_among_many():
    labels = np.repeat(np.arange(3), 150)
    for seed in range(3):
        X = np.random.default_rng(seed).normal(size=(450, 24))
        X[:, 5] += 7 * labels
        assert agreement(labels, StochasticEMMixture(3, random_state=seed).fit_predict(X)) > 0.95


@pytest.mark.parametrize("covariance_type", ["full", "diag", "spherical", "VEV"])
@pytest.mark.parametrize("d", [1, 8])
@pytest.mark.parametrize("width", [4, 300])
@pytest.mark.parametrize("n_tight", [1, 2])
def test_groups_of_unlike_widths_stay_apart(covariance_type, d, width, n_tight):
    deviations = np.where(np.arange(3) < n_tight, 1, width)
    means = np.zeros((3, d))
    means[1:, 0] = np.cumsum(8 * deviations[1:])
    X, labels = groups(np.random.default_rng(d), [100] * 3, means, deviations)
    model = StochasticEMMixture(3, covariance_type=covariance_type, random_state=0)
    assert agreement(labels, model.fit_predict(X)) > 0.95


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_unlike_widths_under_every_algorithm(algorithm):
    X, labels = groups(np.random.default_rng(0), [100] * 3, [[0], [9], [5000]], [1, 1, 500])
    model = StochasticEMMixture(3, algorithm=algorithm, max_iter=100, random_state=0)
    assert agreement(labels, model.fit_predict(X)) > 0.95


@pytest.mark.parametrize("seed", range(4))
def test_a_spare_component_does_not_halve_a_rare_group(seed):
    X, labels = groups(np.random.default_rng(seed), [12_000, 50], [[0], [7]], [1, 0.4])
    model = StochasticEMMixture(3, tol=1e-5, random_state=seed).fit(X)
    assert len(set(model.labels_[labels == 1])) == 1


@pytest.mark.parametrize("weight", [1e-45, 1e40])
def test_weights_beyond_the_range_of_float32(weight):
    X, labels = groups(np.random.default_rng(0), [100, 100], [[0], [9]], [1, 1])
    model = StochasticEMMixture(2, random_state=0).fit(X, sample_weight=np.full(200, weight))
    np.testing.assert_array_equal(model.labels_, labels)
