import dask.array as da
import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone

from skstochem import MixtureSelector, StochasticEMMixture
from skstochem.families import FactorAnalyzer, PointMass, Uniform
from tests.helpers import ALGORITHMS, Z, agreement, assert_at_the_maximum, blobs

RNG = np.random.default_rng(0)
PEAKS = np.r_[RNG.normal(4, 0.5, 150), RNG.normal(8, 0.5, 150)]
DECAY = (
    np.r_[PEAKS, RNG.exponential(6, 200), -0.1][:, None]
    - 3 * np.r_[np.ones(150), np.zeros(351)][:, None]
)


@pytest.mark.parametrize("background", ["uniform", "exponential", Uniform(100)], ids=str)
def test_maximum_errors_and_outputs(background):
    model = StochasticEMMixture(2, background=background, tol=1e-13, random_state=0).fit(DECAY)

    def free(p):
        return np.concatenate(
            [p["weights"][1:], p["means"], p["covariances"], p.get("background_rates", [])], None
        )

    def joint(v):
        other = 1 / (getattr(background, "volume", None) or np.ptp(DECAY)) + 0 * DECAY
        other = stats.expon.pdf(DECAY, scale=1 / v[6]) if len(v) > 6 else other
        return np.hstack([stats.norm.pdf(DECAY, v[2:4], v[4:6] ** 0.5), other]) * [
            1 - v[0] - v[1],
            *v[:2],
        ]

    estimate, errors = free(model._fitted.params), free(model.standard_errors(DECAY))
    assert_at_the_maximum(
        lambda v: np.log(joint(v).sum(axis=1)).sum(), estimate, model.log_likelihood_, errors
    )
    wanted = joint(estimate) / joint(estimate).sum(axis=1, keepdims=True)
    np.testing.assert_allclose(model.predict_proba(DECAY), wanted, atol=1e-12)
    assert (model.n_components_, model.n_parameters_) == (2, len(estimate))
    assert model.icl(DECAY) == pytest.approx(
        model.bic(DECAY) - 2 * np.log(wanted.max(axis=1)).sum()
    )
    drawn = model.sample(3000, random_state=0)[0].ravel()
    assert stats.kstest(drawn, model.cdf).pvalue > 1e-5
    assert "weights[2]" in model.summary(DECAY)


@pytest.mark.parametrize("family", ["gaussian", "gamma", "lognormal", "beta"])
def test_a_mass_beside_a_density_takes_exactly_its_rows(family):
    values = PEAKS[:, None] / 12
    data = np.vstack([values, np.zeros((100, 1))])
    model = StochasticEMMixture(2, family=family, background=PointMass(0), random_state=0).fit(data)
    plain = StochasticEMMixture(2, family=family, random_state=0).fit(values)
    np.testing.assert_allclose(model.weights_, [*0.75 * plain.weights_, 0.25], rtol=1e-5)
    assert model.log_likelihood_ == pytest.approx(
        plain.log_likelihood_ + 300 * np.log(0.75) + 100 * np.log(0.25)
    )
    assert model.quantile(0.2) == 0


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_zero_inflation_by_every_algorithm(algorithm):
    rng = np.random.default_rng(1)
    counts = rng.poisson(rng.choice([0, 3, 20], (900, 1), p=[0.3, 0.3, 0.4]))
    model = StochasticEMMixture(2, family="poisson", background=PointMass(), random_state=0)
    errors = model.fit(counts).standard_errors(counts)
    model.set_params(algorithm=algorithm, polish=False, tol=0, max_iter=60).fit(counts)
    assert np.all(np.abs(model.weights_ - [0.3, 0.4, 0.3]) < Z * errors["weights"])
    assert np.all(np.abs(model.rates_ - [[3], [20]]) < Z * errors["rates"])


@pytest.mark.parametrize(
    "settings",
    [{}, {"family": "t"}, {"family": FactorAnalyzer(1)}, {"covariance_type": "tied"}],
    ids=str,
)
@pytest.mark.parametrize("d", [3, 40])
def test_noise_leaves_the_groups_alone(settings, d):
    X, labels = blobs(600, d, k=2)
    data = np.vstack([X, np.random.default_rng(1).uniform(-25, 25, (60, d))])
    model = StochasticEMMixture(2, background="uniform", random_state=0, **settings).fit(data)
    assert agreement(np.r_[labels, [2] * 60], model.labels_) > 0.9


@pytest.mark.parametrize("criterion", ["bic", "cv", "icl"])
def test_selection(criterion):
    selector = MixtureSelector(
        StochasticEMMixture(background="exponential"),
        [1, 2, 3],
        criterion=criterion,
        cv=3,
        random_state=0,
    )
    assert selector.fit(DECAY).n_components_ == 2


def test_starts_streams_and_dask():
    model = StochasticEMMixture(2, background="uniform", warm_start=True, random_state=0).fit(DECAY)
    reached = model.log_likelihood_
    assert model.fit(DECAY).log_likelihood_ == pytest.approx(reached)
    assert model.partial_fit(DECAY).score(DECAY) * len(DECAY) == pytest.approx(reached, abs=2)
    lazy = da.from_array(DECAY, chunks=200)
    assert clone(model).fit(lazy).log_likelihood_ == pytest.approx(reached)
    assert model.predict_proba(lazy).compute().shape == (len(DECAY), 3)
    held = clone(model).set_params(weights_init=[0.2, 0.3, 0.5], fixed=("weights",)).fit(DECAY)
    assert held.score(DECAY) * len(DECAY) == pytest.approx(held.log_likelihood_)
    assert held.n_parameters_ == 4


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"family": "uniform"}, "Pass it as background"),
        ({"background": "noise"}, "'uniform'"),
        ({"background": PointMass([0, 1])}, "one for each of the 1 columns"),
        ({"background": Uniform(-1)}, "positive"),
        ({"background": "gaussian", "family": "poisson"}, "does not compare"),
        ({"background": "uniform", "family": "categorical"}, "does not combine"),
        ({"background": PointMass(), "family": "gamma"}, "takes only"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(ValueError, match=message):
        StochasticEMMixture(**settings).fit(DECAY)


def test_a_wide_uniform_over_counts_sums_to_one():
    rng = np.random.default_rng(0)
    X = np.r_[rng.poisson(2, 200), rng.integers(0, 11, 100)][:, None]
    model = StochasticEMMixture(family="poisson", background=Uniform(20), random_state=0).fit(X)
    counts = np.arange(20)
    wanted = model.weights_ @ [stats.poisson.pmf(counts, model.rates_[0]), np.full(20, 1 / 20)]
    np.testing.assert_allclose(np.exp(model.score_samples(counts[:, None])), wanted)
    np.testing.assert_allclose(model.cdf(counts), wanted.cumsum())


@pytest.mark.parametrize("kind", [float, np.float32])
def test_a_float32_point_mass_is_its_decimal(kind):
    X = np.r_[PEAKS, np.full(100, 0.7)].astype(kind)[:, None]
    model = StochasticEMMixture(background=PointMass(np.float32(0.7)), random_state=0).fit(X)
    np.testing.assert_allclose(model.weights_, [0.75, 0.25], rtol=1e-6)
