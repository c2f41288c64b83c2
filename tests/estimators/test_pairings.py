"""Features that meet: each pairing works, or is refused by name."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import sklearn
from matplotlib.figure import Figure
from scipy import optimize, stats
from scipy.special import expit
from sklearn.model_selection import cross_validate

from skstochem import MixtureRegressor, MixtureSelector, StochasticEMMixture, compare_classes
from skstochem.families import FactorAnalyzer, PointMass, Product
from skstochem.plotting import ChainDisplay
from tests.helpers import blobs

X = blobs(200, k=2)[0]


@pytest.mark.parametrize(
    ("parameter", "n_lines"), [("weights", 3), ("means", 2), ("background_means", 1)]
)
def test_the_chain_of_a_background(parameter, n_lines):
    model = StochasticEMMixture(2, background="gaussian", algorithm="sem", max_iter=20, tol=0)
    model.set_params(random_state=0).fit(np.vstack([X, 5 * X[:40, ::-1]]))
    display = ChainDisplay.from_estimator(model, parameter=parameter, ax=Figure().subplots())
    wanted = model.chain_[parameter].reshape(20, n_lines, -1)[..., 0]
    np.testing.assert_array_equal(display.draws, wanted)


def test_fixed_components_leave_their_gate_free():
    rng = np.random.default_rng(0)
    z = rng.normal(size=400)
    x = rng.normal(3 * (rng.random(400) < expit(2 * z)))
    start = {"means": [[0], [3]], "covariances": np.ones((2, 1, 1))}
    start |= {"gate_intercepts": [0, 0], "gate_coefs": [[0], [0]]}
    model = StochasticEMMixture(2, gate=[1], algorithm="em", params_init=start, fixed=(0, 1))
    model.fit(np.column_stack([x, z]))

    def loss(line):
        share = expit(line[0] + line[1] * z)
        return -np.log((1 - share) * stats.norm.pdf(x) + share * stats.norm.pdf(x, 3)).sum()

    best = optimize.minimize(loss, [0, 0]).x
    np.testing.assert_allclose(
        [model.gate_intercepts_[1], model.gate_coefs_[1, 0]], best, atol=1e-3
    )
    assert model.n_parameters_ == 2


def test_a_fixed_line_keeps_its_intercept_as_a_shared_slope_moves():
    rng = np.random.default_rng(0)
    rows, second = rng.normal([0, 20], 1, (300, 2)), rng.random(300) < 0.5
    y = rng.normal(second * (6 + rows[:, 0]) + 0.5 * rows[:, 1], 0.3)
    start = {
        "intercepts": [0, 6],
        "coefs": [[0], [1]],
        "scales": [0.3, 0.3],
        "shared_coefs": [0.47],
    }
    model = MixtureRegressor(2, shared=[1], algorithm="em", params_init=start, fixed=(0,))
    assert model.fit(rows, y).intercepts_[0] == pytest.approx(0, abs=1e-9)
    assert model.shared_coefs_.item() == pytest.approx(0.5, abs=0.005)


def test_a_row_of_no_weight_does_not_widen_a_uniform_background_on_dask():
    rows, weights = np.vstack([X, [1e4, 1e4]]), np.r_[np.ones(len(X)), 0]
    model = StochasticEMMixture(2, background="uniform", random_state=0)
    model.fit(da.from_array(rows, chunks=100), sample_weight=weights)
    np.testing.assert_allclose(model.background_.upper_, X.max(axis=0))


def test_the_summary_of_a_regression_with_a_background():
    rng = np.random.default_rng(0)
    y = rng.poisson(np.where(rng.random(200) < 0.2, 60, np.exp(0.1 * X[:, 0])))
    model = MixtureRegressor(family="poisson", background="poisson", random_state=0).fit(X, y)
    assert "background_rates[0, y]" in model.summary(X, y)


@pytest.mark.parametrize("unit", [1, 1e-6])
@pytest.mark.parametrize(("covariance_type", "n_entries"), [("diag", 4), ("full", 6), ("tied", 3)])
def test_the_summary_lists_each_covariance_once_in_any_units(unit, covariance_type, n_entries):
    model = StochasticEMMixture(2, covariance_type=covariance_type, random_state=0).fit(unit * X)
    assert model.summary(unit * X).count("covariances[") == n_entries


def test_quantile_inverts_cdf_far_into_the_tail():
    model = StochasticEMMixture.from_parameters("poisson", rates=[[3], [8]])
    np.testing.assert_array_equal(model.quantile(model.cdf(np.arange(30))), np.arange(30))


@pytest.mark.parametrize("levels", ["abcd", "cdab", "acb"])
def test_a_level_that_no_row_has_is_not_tested(levels):
    model = StochasticEMMixture(2, random_state=0).fit(X)
    answers = np.random.default_rng(0).choice(["a", "b"], len(X))
    plain, padded = (
        compare_classes(model, X, pd.Series(pd.Categorical(answers, list(own))), n_resamples=0)
        for own in ("ab", levels)
    )
    assert (padded.df, padded.pvalue) == (1, pytest.approx(plain.pvalue))


def test_known_errors_take_pandas_missing_value():
    table = pd.DataFrame(X).astype("Float64")
    table.iloc[0, 0] = pd.NA
    plain = table.to_numpy(float, na_value=np.nan)
    fits = [StochasticEMMixture().fit(each, errors=0.1 + 0 * each) for each in (table, plain)]
    assert fits[0].log_likelihood_ == pytest.approx(fits[1].log_likelihood_)


def test_known_errors_refuse_a_background_that_they_would_not_reach():
    with pytest.raises(ValueError, match="errors does not combine with a background"):
        StochasticEMMixture(background="gaussian").fit(X, errors=np.ones_like(X))


def test_known_errors_are_routed_to_a_selector():
    errors = np.full(X.shape, 0.5)
    with sklearn.config_context(enable_metadata_routing=True):
        scores = [
            cross_validate(
                model.set_fit_request(errors=True).set_score_request(errors=True),
                X,
                params={"errors": errors},
                cv=2,
            )["test_score"]
            for model in (MixtureSelector(None, [1], criterion="bic"), StochasticEMMixture())
        ]
    np.testing.assert_allclose(*scores, atol=1e-3)


@pytest.mark.parametrize("method", ["fit", "predict"])
def test_a_product_refuses_gaps_where_its_part_does(method):
    rng = np.random.default_rng(0)
    rows = np.column_stack([rng.normal(size=(100, 4)), rng.poisson(3, 100)])
    family = Product([("a", FactorAnalyzer(1), [0, 1, 2, 3]), ("b", "poisson", [4])])
    model = StochasticEMMixture(family=family, random_state=0).fit(rows)
    rows[0, 4] = np.nan
    assert np.isfinite(model.score(rows))
    rows[0, 2] = np.nan
    with pytest.raises(ValueError, match="NaN in column 2, but the FactorAnalyzer"):
        getattr(model, method)(rows)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("d", "n_parameters"), [(3, 3 + 6), (4, 4 + 10), (6, 6 + 11 + 6)])
def test_two_factors_count_no_more_than_a_full_covariance(d, n_parameters):
    rows = np.random.default_rng(0).normal(size=(100, d))
    model = StochasticEMMixture(family=FactorAnalyzer(2), max_iter=5, random_state=0).fit(rows)
    assert model.n_parameters_ == n_parameters


@pytest.mark.parametrize("shapes", [(2, 1e10), (0.5, 1e25), (3e9, 4)])
def test_beta_with_one_huge_shape(shapes):
    X = np.random.default_rng(0).beta(*shapes, (2000, 1))
    model = StochasticEMMixture(family="beta").fit(X)
    # In that limit the distance from the near end is gamma distributed.
    shape, _, scale = stats.gamma.fit(np.minimum(X, 1 - X) * max(shapes), floc=0)
    fitted = sorted([model.alphas_.item(), model.betas_.item()])
    np.testing.assert_allclose(fitted, [shape, max(shapes) / scale], rtol=1e-4)
    assert not model.degenerate_


@pytest.mark.parametrize("value", [-9999, 9999, 1e20, 9.96921e36])
@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_a_fill_value_moves_nothing(family, value):
    X = np.random.default_rng(0).poisson(20, (400, 1))
    model = StochasticEMMixture(family=family, background=PointMass(value))
    model.fit(np.r_[X, np.full((100, 1), value)])
    own = (
        stats.poisson(X.mean()).logpmf
        if family == "poisson"
        else stats.norm(X.mean(), X.std()).logpdf
    )
    wanted = own(X).sum() + 400 * np.log(0.8) + 100 * np.log(0.2)
    assert model.log_likelihood_ == pytest.approx(wanted)


def test_uniform_background_over_counts():
    rng = np.random.default_rng(0)
    X = np.r_[rng.binomial(4, 0.3, (480, 6)), rng.integers(0, 5, (120, 6))]
    model = StochasticEMMixture(family="binomial", background="uniform", random_state=0).fit(X)
    own = stats.binom(4, model.probabilities_).pmf(X).prod(axis=1)
    wanted = np.log(model.weights_[0] * own + model.weights_[1] / 5**6)
    np.testing.assert_allclose(model.score_samples(X), wanted)
    assert set(model.sample(500)[0].ravel()) == {0, 1, 2, 3, 4}


def test_a_capability_needs_every_part():
    X = np.random.default_rng(0).gamma(3, size=(60, 3))
    product = Product([("a", "gaussian", [0, 1]), ("b", "gamma", [2])])
    for settings in ({"family": product}, {"background": "t"}):
        with pytest.raises(ValueError, match=r"conjugate prior.*(Gamma|StudentT)"):
            StochasticEMMixture(algorithm="data-augmentation", **settings).fit(X)
    X[0, 0] = np.nan
    with pytest.raises(ValueError, match="no missing entries"):
        StochasticEMMixture(background=FactorAnalyzer(1)).fit(X)
