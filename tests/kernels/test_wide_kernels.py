"""The passes for many columns, many components and float32 give the plain answers."""

import threading
import time

import numpy as np
import pytest
from scipy import stats
from sklearn.mixture import GaussianMixture
from threadpoolctl import threadpool_limits

from skstochem import MixtureImputer, MixtureSelector, StochasticEMMixture
from skstochem.rows import _threads
from tests.helpers import ALGORITHMS, agreement, with_gaps

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def clouds(n, d, k, reach=9.0, offset=0.0):
    rng = np.random.default_rng(d)
    centres, labels = rng.normal(0, reach / d**0.5, (k, d)) + offset, np.arange(n) % k
    return centres[labels] + rng.normal(size=(n, d)), labels, centres


def both(X, centres, covariance_type):
    k, d = centres.shape
    precisions = {"full": [np.eye(d)] * k, "tied": np.eye(d), "diag": np.ones((k, d))}
    settings = {
        "covariance_type": covariance_type,
        "weights_init": np.ones(k) / k,
        "means_init": centres,
        "precisions_init": precisions[covariance_type],
        "reg_covar": 1e-6,
        "tol": 0,
        "max_iter": 3,
    }
    peer = GaussianMixture(k, init_params="random", **settings).fit(X.astype(float))
    return StochasticEMMixture(k, algorithm="em", **settings).fit(X), peer


@pytest.mark.parametrize(
    ("d", "k", "covariance_type"),
    [
        (30, 2, "full"),
        (90, 3, "full"),
        (40, 3, "tied"),
        (100, 7, "tied"),
        (140, 12, "diag"),
        (3, 60, "diag"),
    ],
)
@pytest.mark.parametrize(("reach", "offset"), [(3, 0), (40, 100), (1e5, 0)])
def test_iterations_equal_scikit_learns(d, k, covariance_type, reach, offset):
    X, _, centres = clouds(1200, d, k, reach, offset)
    ours, peer = both(X, centres, covariance_type)
    # scikit-learn's own tied and diagonal sums lose digits when groups lie far apart.
    tolerance = 1e-8 + 1e-13 * reach**2
    np.testing.assert_allclose(ours.means_, peer.means_, atol=tolerance)
    np.testing.assert_allclose(ours.covariances_, peer.covariances_, atol=tolerance)
    np.testing.assert_allclose(ours.score_samples(X), peer.score_samples(X), atol=1e3 * tolerance)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("covariance_type", ["full", "tied"])
def test_every_algorithm_on_wide_weighted_rows(algorithm, covariance_type):
    X, labels, _ = clouds(300, 40, 2)
    weights = np.resize([1, 2, 3], 300)
    model = StochasticEMMixture(2, algorithm=algorithm, covariance_type=covariance_type)
    model.set_params(max_iter=10, random_state=0).fit(X, sample_weight=weights)
    assert agreement(labels, model.labels_) == 1
    own = np.array(
        [np.cov(X[labels == k].T, fweights=weights[labels == k], ddof=0) for k in (0, 1)]
    )
    wanted = own.mean(axis=0) if covariance_type == "tied" else own[model.labels_[:2]]
    np.testing.assert_allclose(model.covariances_, wanted, atol=1e-5)


@pytest.mark.parametrize(
    ("d", "covariance_type"), [(4, "full"), (60, "full"), (60, "tied"), (60, "diag")]
)
@pytest.mark.parametrize("reach", [5, 1e4])
def test_float32_rows_lose_only_float32_digits(d, covariance_type, reach):
    X, _, centres = clouds(18_000, d, 2, reach)
    ours, peer = both(X.astype(np.float32), centres, covariance_type)
    np.testing.assert_allclose(ours.means_, peer.means_, atol=1e-4)
    np.testing.assert_allclose(ours.covariances_, peer.covariances_, atol=1e-3)


def test_a_default_fit_to_float32_ends_at_the_maximum():
    X = clouds(40_000, 2, 2, reach=2)[0].astype(np.float32)
    single, double = (StochasticEMMixture(2, random_state=0).fit(x) for x in (X, X.astype(float)))
    assert single.log_likelihood_ == pytest.approx(double.log_likelihood_, abs=0.05)


def test_wide_diagonal_lognormal_takes_logarithms():
    logs = clouds(200, 15, 1)[0]
    model = StochasticEMMixture(family="lognormal", covariance_type="diag").fit(np.exp(logs))
    wanted = stats.lognorm.logpdf(np.exp(logs), logs.std(axis=0), scale=np.exp(logs.mean(axis=0)))
    np.testing.assert_allclose(model.score_samples(np.exp(logs)), wanted.sum(axis=1), rtol=1e-6)


@pytest.mark.filterwarnings("ignore::skstochem.exceptions.DegenerateFitWarning")
@pytest.mark.parametrize("covariance_type", ["full", "tied", "diag"])
def test_the_search_on_leading_axes_sees_raw_columns(covariance_type):
    X, labels = np.random.default_rng(0).normal(size=(240, 150)), np.arange(240) % 3
    X[:, 7] += 12 * labels
    model = StochasticEMMixture(3, covariance_type=covariance_type, random_state=0)
    assert agreement(labels, model.fit_predict(X)) > 0.95


def test_wide_rows_in_the_imputer_and_the_selector():
    X, labels, _ = clouds(400, 36, 2)
    imputer = MixtureImputer(2, max_iter=10, random_state=0).fit(with_gaps(X, 0.05))
    assert agreement(labels, imputer.labels_) == 1
    selector = MixtureSelector(None, [1, 2, 3], ["tied"], "bic", random_state=0)
    assert selector.fit(X).n_components_ == 2


def test_converged_means_within_half_a_standard_error():
    rng, n = np.random.default_rng(0), 300_000
    X = (rng.normal(size=n) + 1.5 * (rng.random(n) < 0.3))[:, None]
    model = StochasticEMMixture(2, random_state=0).fit(X)
    start = {name: getattr(model, name + "_") for name in ("weights", "means", "covariances")}
    top = StochasticEMMixture(2, algorithm="em", params_init=start, tol=1e-13).fit(X)
    assert model.converged_
    assert top.log_likelihood_ - model.log_likelihood_ < 0.5**2 / 2


def test_merging_repeated_rows_changes_nothing():
    counts = np.random.default_rng(0).poisson([2, 9] * 20_000)[:, None]
    values, weights = np.unique(counts, return_counts=True)
    model = StochasticEMMixture(2, family="poisson", random_state=0)
    wanted = model.fit(values[:, None], sample_weight=weights).rates_
    np.testing.assert_allclose(model.fit(counts).rates_, wanted, rtol=1e-4)
    assert model.log_likelihood_ == pytest.approx(model.score_samples(counts).sum())


def test_the_search_shows_its_progress(capsys):
    StochasticEMMixture(3, verbose=1, random_state=0).fit(clouds(300, 2, 3)[0])
    assert "Searching: 100%" in "".join(capsys.readouterr())


def test_an_interrupt_stops_the_other_threads_between_blocks():
    caller, done = threading.get_ident(), []

    def lane(_):
        for block in _threads.interruptible(range(2000)):
            if threading.get_ident() == caller:
                raise KeyboardInterrupt
            time.sleep(0.001)
            done.append(block)

    with threadpool_limits(2), pytest.raises(KeyboardInterrupt):
        _threads.map_threads(lane, range(4))
    assert len(done) < 2000
