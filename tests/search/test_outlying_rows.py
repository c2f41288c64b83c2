"""An outlier may take a spare component, and never decides how the others are grouped."""

import warnings

import numpy as np
import pytest

from skstochem import MixtureRegressor, MixtureSelector, StochasticEMMixture, likelihood_ratio_test
from skstochem.exceptions import DegenerateFitWarning
from tests.helpers import ALGORITHMS, SKLEARN_TYPES, agreement

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LABELS = np.repeat(np.arange(3), 100)


def with_outlier(d, distance, gap=7.0):
    X = np.random.default_rng(d).normal(size=(301, d))
    X[:300, 0] += gap * LABELS
    X[300] = -distance
    return X


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("covariance_type", SKLEARN_TYPES)
@pytest.mark.parametrize("spare", [0, 1])
@pytest.mark.sliced(3)
def test_the_groups_stay(algorithm, covariance_type, spare):
    model = StochasticEMMixture(3 + spare, algorithm=algorithm, covariance_type=covariance_type)
    model.set_params(max_iter=60, random_state=0).fit(with_outlier(2, 500))
    assert agreement(LABELS, model.labels_[:300]) > 0.9
    if spare:
        assert np.count_nonzero(model.labels_ == model.labels_[300]) == 1


@pytest.mark.parametrize("d", [1, 4, 12])
@pytest.mark.parametrize("distance", [30, 1e3, 1e7])
@pytest.mark.parametrize("spare", [0, 1])
def test_however_far_and_wide(d, distance, spare):
    model = StochasticEMMixture(3 + spare, random_state=0).fit(with_outlier(d, distance))
    assert agreement(LABELS, model.labels_[:300]) > 0.9


def test_a_spare_component_borrows_its_spread_and_says_so():
    X = with_outlier(1, 100)
    with pytest.warns(DegenerateFitWarning, match="too few rows"):
        model = StochasticEMMixture(4, random_state=0).fit(X)
    np.testing.assert_allclose(model.means_[1:, 0], X[:300].reshape(3, -1).mean(axis=1), atol=0.02)
    assert 0.1 < model.covariances_[0, 0, 0] < 2


def test_a_row_that_is_left_out_is_reported_and_still_scored():
    X = with_outlier(1, 1e4, gap=4)
    with pytest.warns(DegenerateFitWarning, match="left out of the estimates"):
        model = StochasticEMMixture(3, random_state=0).fit(X)
    clean = StochasticEMMixture(3, random_state=0).fit(X[:300])
    np.testing.assert_allclose(model.means_, clean.means_, atol=1e-2)
    assert model.log_likelihood_ == pytest.approx(model.score_samples(X).sum())
    highest = StochasticEMMixture(3, optimum="highest", random_state=0).fit(X)
    assert highest.log_likelihood_ > model.log_likelihood_


def test_a_small_far_group_is_no_outlier():
    rng = np.random.default_rng(0)
    x = np.r_[rng.exponential(size=4000), rng.normal(200, 1, 20)][:, None]
    labels = StochasticEMMixture(2, random_state=0).fit_predict(x)
    assert agreement(x[:, 0] > 100, labels) > 0.98


def test_a_demanded_size_holds_against_an_outlier():
    model = StochasticEMMixture(4, min_component_size=10, random_state=0).fit(with_outlier(2, 12))
    assert 301 * model.weights_.min() >= 10


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_bounded_likelihood_needs_no_guard(algorithm):
    counts = np.r_[np.random.default_rng(0).poisson([2, 25] * 200), 5000][:, None]
    model = StochasticEMMixture(3, family="poisson", algorithm=algorithm, random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("error", DegenerateFitWarning)
        model.set_params(max_iter=100).fit(counts)
    np.testing.assert_allclose(model.rates_.ravel(), [2, 25, 5000], rtol=0.1)


@pytest.mark.parametrize("count", [10**3, 10**5, 10**8])
def test_the_selector_gives_a_huge_count_its_own_component(count):
    counts = np.r_[np.random.default_rng(0).poisson([2, 25] * 200), count][:, None]
    selector = MixtureSelector(StochasticEMMixture(family="poisson"), range(1, 6), criterion="bic")
    assert selector.set_params(random_state=0).fit(counts).n_components_ == 3


@pytest.mark.parametrize("spare", [0, 1])
def test_counts_and_regressions(spare):
    rng = np.random.default_rng(0)
    counts = np.r_[rng.poisson(np.array([2, 25, 80])[LABELS]), 10**6][:, None]
    model = StochasticEMMixture(3 + spare, family="poisson", random_state=0).fit(counts)
    assert agreement(LABELS, model.labels_[:300]) > 0.95
    x = rng.uniform(1, 2, (301, 1))
    y = np.r_[(LABELS - 1) * 8 * x[:300, 0] + rng.normal(size=300), 1e5]
    assert (
        agreement(LABELS, MixtureRegressor(3 + spare, random_state=0).fit(x, y).labels_[:300]) > 0.9
    )


@pytest.mark.parametrize("criterion", ["cv", "bic", "icl"])
@pytest.mark.parametrize("covariance_type", ["full", "tied"])
@pytest.mark.parametrize("largest", [3, 5])
def test_one_row_does_not_choose_k(criterion, covariance_type, largest):
    selector = MixtureSelector(None, range(1, largest + 1), [covariance_type], criterion, cv=3)
    labels = selector.set_params(random_state=0).fit_predict(with_outlier(2, 300))
    assert agreement(LABELS, labels[:300]) > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_a_probability_of_zero_does_not_choose_k(seed):
    rng = np.random.default_rng(seed)
    profiles = rng.dirichlet([0.5] * 4, (3, 10))
    X = rng.multinomial(1, profiles[LABELS]).argmax(axis=-1)
    selector = MixtureSelector(StochasticEMMixture(family="categorical"), range(1, 5))
    assert selector.set_params(random_state=seed).fit(X).n_components_ == 3


def test_the_likelihood_ratio_test_sees_past_an_outlier():
    X = with_outlier(1, 1e3)[100:]
    assert (
        likelihood_ratio_test(StochasticEMMixture(), X, n_resamples=9, random_state=0).pvalue == 0.1
    )
