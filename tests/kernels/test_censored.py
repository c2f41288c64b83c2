import numpy as np
import pytest
from scipy import optimize, stats

from skstochem import CensoredMixture, censoring_bounds
from skstochem.exceptions import DegenerateFitWarning
from tests.cases import LIFETIMES, draw_censored
from tests.helpers import ALGORITHMS, Z, assert_same_mean, dataset, numerical_errors, reference

every_family = pytest.mark.parametrize("family", LIFETIMES)


def vector(params):
    return np.concatenate([value.ravel() for value in params.values()])[1:]


def unpack(family, v):
    return np.array([1 - v[0], v[0]]), LIFETIMES[family][1](v[1:].reshape(-1, 2))


def log_likelihood(family, X, v):
    lower, upper = X[:, :1], X[:, 1:]
    with np.errstate(all="ignore"):
        weights, components = unpack(family, v)
        terms = np.where(
            lower == upper, components.pdf(lower), components.cdf(upper) - components.cdf(lower)
        )
        return np.nan_to_num(np.log(terms @ weights).sum(), nan=-1e10, neginf=-1e10)


@every_family
@pytest.mark.parametrize("algorithm", ["em", "saem"])
def test_matches_direct_maximisation(family, algorithm):
    X = draw_censored(family, 400)
    model = CensoredMixture(2, family=family, algorithm=algorithm, random_state=0).fit(X)
    ours = vector(model._fitted.params)
    best = optimize.minimize(lambda v: -log_likelihood(family, X, v), 1.1 * ours, method="BFGS")
    assert model.log_likelihood_ == pytest.approx(-best.fun, abs=1e-5)
    np.testing.assert_allclose(ours, best.x, rtol=2e-3)
    wanted = numerical_errors(lambda v: log_likelihood(family, X, v), best.x)
    np.testing.assert_allclose(vector(model.standard_errors(X)), wanted, rtol=5e-3)


@every_family
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_ends_near_the_maximum(family, algorithm):
    X = draw_censored(family, 400)
    best = CensoredMixture(2, family=family, random_state=0).fit(X)
    model = CensoredMixture(
        2, family=family, algorithm=algorithm, polish=False, tol=0, max_iter=100
    )
    if (family, algorithm) == ("weibull", "data-augmentation"):
        with pytest.raises(ValueError, match="Weibull family has none"):
            model.fit(X)
        return
    model.set_params(random_state=0).fit(X)
    # CEM is biased where components overlap.
    allowed = Z if algorithm == "cem" else 1
    gaps = np.abs(vector(model._fitted.params) - vector(best._fitted.params))
    assert np.all(gaps < allowed * vector(best.standard_errors(X)))


@pytest.mark.parametrize("family", ["gaussian", "lognormal", "exponential"])
def test_simulated_statistics_average_to_the_expected(family):
    X, rng = draw_censored(family, 100), np.random.default_rng(0)
    model = CensoredMixture(2, family=family, random_state=0).fit(X)
    latent, params = model._fitted.latent_model(model._rows(X))
    for n_draws in (1, 9):
        draws = [latent.simulate(params, rng, n_draws)[0] for _ in range(500)]
        assert_same_mean(draws, [latent.expect(params)[0]])


@pytest.mark.parametrize(
    ("family", "names"),
    [
        ("weibull", {"shapes_": "shape", "scales_": "scale"}),
        ("exponential", {"rates_": "rate"}),
        ("gaussian", {"means_": "mean", "covariances_": "variance"}),
    ],
)
def test_gehan(family, names):
    table, wanted = (
        dataset("gehan").query("treatment == '6-MP'"),
        reference("gehan_6mp_censored")[family],
    )
    X = censoring_bounds(table["time"], table["event"])
    model = CensoredMixture(family=family, random_state=0).fit(X)
    assert model.log_likelihood_ == pytest.approx(wanted["log_likelihood"], abs=1e-6)
    for ours, theirs in names.items():
        assert getattr(model, ours).item() == pytest.approx(wanted[theirs], rel=1e-4)
    if family == "gaussian":
        assert model.standard_errors(X)["means"].item() == pytest.approx(
            wanted["se_mean"], rel=1e-3
        )


@every_family
def test_survival_functions(family):
    model = CensoredMixture(2, family=family, random_state=0).fit(draw_censored(family, 300))
    weights, components = unpack(family, vector(model._fitted.params))
    t, q = np.array([0.5, 3, 12]), np.array([1e-12, 0.3, 0.9, 1 - 1e-12])
    survival = components.sf(t[:, None]) @ weights
    np.testing.assert_allclose(model.survival(t), survival)
    np.testing.assert_allclose(model.cdf(t), 1 - survival)
    np.testing.assert_allclose(model.hazard(t), components.pdf(t[:, None]) @ weights / survival)
    np.testing.assert_allclose(model.cdf(model.quantile(q)), q, rtol=1e-6)
    assert model.quantile(1) == np.inf
    assert 0 < model.hazard(1e6) < np.inf
    assert stats.kstest(model.sample(500, 0)[0][:, 0], model.cdf).pvalue > 1e-5


@every_family
def test_far_tails_and_thin_intervals(family):
    model = CensoredMixture(2, family=family, random_state=0).fit(draw_censored(family, 300))
    weights, components = unpack(family, vector(model._fitted.params))
    far = np.array(
        [[500, np.inf], [500, 501], [-np.inf, 1e-200], [1e12, np.inf], [-np.inf, np.inf]]
    )
    scores = model.score_samples(far)
    assert np.isfinite(scores).all()
    assert scores[0] == pytest.approx(np.logaddexp(*(components.logsf(500) + np.log(weights))))
    assert scores[-1] == pytest.approx(0, abs=1e-12)
    np.testing.assert_allclose(model.predict_proba(far).sum(axis=1), 1)
    assert model.score([[3, 3 + 2**-40]]) == pytest.approx(
        model.score([[3, 3]]) + np.log(2**-40), abs=1e-3
    )


@every_family
@pytest.mark.filterwarnings("error")
def test_heavy_ties_and_large_units(family):
    values = LIFETIMES[family][0].rvs((1000, 2), random_state=0).ravel().clip(0.1)
    X = np.column_stack([np.floor(values), np.floor(values) + 1])
    plain, scaled = (
        CensoredMixture(2, family=family, random_state=0).fit(X * unit) for unit in (1, 1e9)
    )
    assert scaled.log_likelihood_ == pytest.approx(plain.log_likelihood_, abs=1e-3)
    assert plain.weights_[0] == pytest.approx(0.5, abs=Z * plain.standard_errors(X)["weights"][0])


@pytest.mark.parametrize("held", ["shapes", "scales"])
def test_weibull_with_a_fixed_parameter(held):
    x = stats.weibull_min(1.7, scale=3).rvs(200, random_state=0)
    model = CensoredMixture(family="weibull", params_init={held: [[2.0]]}, fixed=(held,))
    model.fit(np.column_stack([x, x]))
    wanted = stats.weibull_min.fit(x, floc=0, **{"fc" if held == "shapes" else "fscale": 2})[::2]
    np.testing.assert_allclose([model.shapes_.item(), model.scales_.item()], wanted, rtol=1e-3)


@every_family
@pytest.mark.parametrize("side", ["right", "left"])
def test_no_finite_maximum(family, side):
    X = censoring_bounds(np.arange(1.0, 21), np.zeros(20), side)
    with pytest.warns(DegenerateFitWarning, match=f"no finite maximum: every row is {side}"):
        model = CensoredMixture(family=family, random_state=0).fit(X)
    assert np.isfinite(model.score_samples(X)).all()


@every_family
def test_a_cured_group_has_no_finite_maximum(family):
    times = np.r_[np.random.default_rng(0).gamma(5, 0.2, 100), np.full(60, 30.0)]
    with pytest.warns(DegenerateFitWarning, match="only right-censored"):
        model = CensoredMixture(2, family=family, random_state=0).fit(
            censoring_bounds(times, times < 30)
        )
    assert model.survival(20) == pytest.approx(60 / 160, abs=1e-3)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        ([[1, 2], [3, 2]], r"Row 1 .* lower bound above"),
        ([[1, np.nan], [1, 2]], "Row 0 .* NaN"),
        ([[1, 2], [np.inf, np.inf]], "no finite value"),
        ([[1, 2], [0, 0]], "outside the positive"),
        ([[1], [2]], "censoring_bounds"),
    ],
)
def test_refusals(X, message):
    with pytest.raises(ValueError, match=message):
        CensoredMixture(family="weibull").fit(X)


def test_bad_events():
    with pytest.raises(ValueError, match="event holds 2 in row 1"):
        censoring_bounds([1, 2], [1, 2])


@pytest.mark.filterwarnings("error")
def test_a_fixed_spread_restores_the_maximum():
    X = [[-np.inf, 0]] * 30 + [[0, np.inf]] * 70
    model = CensoredMixture(params_init={"covariances": [[[1]]]}, fixed=("covariances",)).fit(X)
    assert model.means_.item() == pytest.approx(stats.norm.ppf(0.7), abs=1e-4)
