"""Mixed effects against other programs' maxima, and against plain quadrature."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.special import expit
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, GroupKFold

from skstochem import MixedEffectsRegressor
from skstochem.exceptions import DegenerateFitWarning, InferenceWarning
from skstochem.schedules import Power
from tests.mixed import MIXED_KEYS, error_ratios, exact_log_likelihood, mixed_reference


def decay(X, level, log_rate):
    return level * np.exp(-np.exp(log_rate) * X[:, 0])


def chance(X, level, log_rate):
    return decay(X, level, log_rate) / (1 + decay(X, level, log_rate))


def decays(n_groups=40, rates=(-1.0,), spread=0.3):
    """X, the true means, each group's class and a generator for the noise."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"id": np.arange(6 * n_groups) % n_groups})
    X["time"], classes = np.arange(len(X)) // n_groups, np.arange(n_groups) % len(rates)
    own = rng.normal(np.array(rates)[classes], spread)
    return X, decay(X[["time"]].to_numpy(), 10, own[X.id]), classes, rng


def model_of(function=decay, **arguments):
    usual = {"start": {"level": 5, "log_rate": 0}, "random": ["log_rate"], "group": "id"}
    return MixedEffectsRegressor(function, **usual | {"random_state": 0} | arguments)


@pytest.fixture(scope="module")
def fitted():
    X, means, _, rng = decays()
    y = rng.normal(means, 0.3)
    return model_of().fit(X, y), X, y


@pytest.mark.parametrize("key", MIXED_KEYS)
def test_references_are_reached(key):
    entry, model, X, y = mixed_reference(key)
    model.set_params(random_state=0).fit(X, y)
    assert model.converged_
    assert model.log_likelihood_ == pytest.approx(
        entry["loglik"], abs=0.2 + 4 * model.log_likelihood_error_
    )
    assert_allclose(error_ratios(entry, model.standard_errors(X, y)), 1, atol=0.15)


@pytest.mark.parametrize("factors", [5, 0.2, (5, 0.2, 5)])
def test_a_start_five_times_off_arrives(factors):
    entry, model, X, y = mixed_reference("nlme_orange", factors)
    found = model.set_params(random_state=0).fit(X, y).log_likelihood_
    assert found == pytest.approx(entry["loglik"], abs=0.2)


KINDS = {
    "constant": ({}, lambda rng, means: rng.normal(means, 0.3)),
    "proportional": ({"error": "proportional"}, lambda rng, means: rng.normal(means, means / 10)),
    "censored": ({"censored": (2.5, None)}, lambda rng, means: rng.normal(means, 0.5).clip(2.5)),
    "both": (
        {"error": "proportional", "censored": (2.5, None)},
        lambda rng, means: rng.normal(means, means / 10).clip(2.5),
    ),
    "poisson": ({"family": "poisson"}, lambda rng, means: rng.poisson(means)),
    "binomial": (
        {"family": "binomial", "trials": "n", "function": chance},
        lambda rng, means: rng.binomial(20, means / (1 + means)),
    ),
    "two effects": (
        {"random": ["log_rate", "level"]},
        lambda rng, means: rng.normal(means * np.tile(rng.normal(1, 0.2, 24), 6), 0.3),
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_response_ends_at_the_maximum(kind):
    (arguments, draw), (X, means, _, rng) = KINDS[kind], decays(24)
    X, y = X.assign(n=20), draw(rng, means)
    model = model_of(**arguments).fit(X, y)
    top, errors = exact_log_likelihood(model, X, y), model.standard_errors(X, y)
    assert model.log_likelihood_ == pytest.approx(top, abs=5 * model.log_likelihood_error_ + 1e-3)
    for name, truth in [("level", 10), ("log_rate", -1)]:
        assert abs(model.fixed_effects_[name] - truth) < 4 * errors["fixed_effects"][name]
    for sign in (-1, 1):
        moved = pickle.loads(pickle.dumps(model))
        moved.fixed_effects_["level"] += sign * 0.3 * errors["fixed_effects"]["level"]
        moved.random_covariance_ *= 1 + sign * 0.1
        moved.scale_ += sign * 0.3 * errors["scale"]
        assert exact_log_likelihood(moved, X, y) < top


@pytest.mark.parametrize(
    "arguments",
    [{}, {"algorithm": "sem"}, {"algorithm": "mcem", "schedule": "auto", "max_iter": 40}],
)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_stochastic_run_arrives_without_newton(fitted, arguments):
    best, X, y = fitted
    model = model_of(polish=False, **arguments).fit(X, y)
    # One standard error away in one parameter loses 0.5.
    assert model.log_likelihood_ > best.log_likelihood_ - 0.5


def test_classes_of_curves_are_found():
    X, means, classes, rng = decays(60, rates=(-2, -0.5), spread=0.15)
    y = rng.normal(means, 0.3)
    one, two = (model_of(n_components=k).fit(X, y) for k in (1, 2))
    assert two.bic(X, y) < one.bic(X, y)
    assert (two.memberships_.argmax(axis=1) == classes).all()
    assert_allclose(two.memberships(X, y), two.memberships_[X.id], atol=1e-3)
    assert two.log_likelihood_ == pytest.approx(exact_log_likelihood(two, X, y), abs=0.05)
    assert_allclose(two.standard_errors(X, y)["weights"], np.sqrt(0.25 / 60), rtol=0.05)
    assert "class_effects[1, log_rate]" in two.summary(X, y)


def test_predictions_for_known_and_new_groups(fitted):
    model, X, y = fitted
    level, log_rate = model.fixed_effects_.values()
    times, own = X[["time"]].to_numpy(), log_rate + model.random_effects_[X.id, 0]
    assert_allclose(model.predict(X), decay(times, level, own))
    assert_allclose(model.predict(X.assign(id=-1)), decay(times, level, log_rate))
    assert_allclose(model.predict(X, population=True), decay(times, level, log_rate))
    assert_allclose(model.effects(X.assign(id=X.id + 100), y)[:, 0], own, atol=0.005)
    assert model.log_density(X, y).sum() == pytest.approx(model.log_likelihood_, abs=0.05)


def test_weights_are_frequencies(fitted):
    _, X, y = fitted
    weights = np.random.default_rng(0).integers(0, 3, len(y))
    rows = np.repeat(np.arange(len(y)), weights)
    weighted, repeated = model_of().fit(X, y, weights), model_of().fit(X.iloc[rows], y[rows])
    assert weighted.log_likelihood_ == pytest.approx(repeated.log_likelihood_, abs=0.05)


def test_a_linear_model_takes_text_and_an_offset():
    X, _, _, rng = decays()
    X = X.assign(arm=np.where(X.id % 2, "drug", "control"), exposure=np.log(X.time + 1))
    y = rng.poisson(np.exp(X.exposure + X.id % 2 + rng.normal(0, 0.5, 40)[X.id]))
    roles = {"group": "id", "family": "poisson", "offset": "exposure", "random_state": 0}
    model = MixedEffectsRegressor(**roles).fit(X.assign(id=X.id.astype(str)), y)
    coded = X.assign(arm=X.id % 2)
    exact = exact_log_likelihood(MixedEffectsRegressor(**roles).fit(coded, y), coded, y)
    assert model.log_likelihood_ == pytest.approx(exact, abs=0.1)


def test_nan_rejects_a_proposal():
    X, _, _, rng = decays()
    y = rng.normal(np.sqrt(np.abs(rng.normal(1, 0.6, 40)))[X.id] * X.time, 0.3)
    root = model_of(lambda X, a: np.sqrt(a) * X[:, 0], start={"a": 1}, random=["a"]).fit(X, y)
    assert (root.random_effects_ + root.fixed_effects_["a"] > 0).all()
    # Rows this exact all but show the effects, so their mean has nearly the usual error.
    usual = np.sqrt(root.random_covariance_[0, 0] / 40)
    assert root.standard_errors(X, y)["fixed_effects"]["a"] == pytest.approx(usual, rel=0.15)
    with pytest.raises(ValueError, match=r"start.*NaN.*row 0"):
        root.set_params(start={"a": -1}).fit(X, y)
    assert root.score(X, y) > 0.95


def test_a_variance_of_zero_is_reported():
    X, _, _, rng = decays()
    noise = rng.normal(size=(6, 40))
    y = X.time + (noise - noise.mean(axis=0)).ravel()
    model = MixedEffectsRegressor(group="id", random_state=0).fit(X, y)
    assert model.random_covariance_[0, 0] < 1e-3
    with pytest.warns(InferenceWarning, match="boundary"):
        errors = model.standard_errors(X, y)
    ordinary = model.scale_ / np.sqrt(len(y) * X.time.var(ddof=0))
    assert errors["fixed_effects"]["time"] == pytest.approx(ordinary, rel=0.02)


def test_a_random_slope_does_not_depend_on_the_origin():
    X, _, _, rng = decays()
    y = rng.normal(rng.normal(size=40)[X.id] + rng.normal(1, 0.3, 40)[X.id] * X.time, 0.5)
    model = MixedEffectsRegressor(random=["intercept", "time"], group="id", random_state=0)
    near, far = (clone(model).fit(X.assign(time=X.time + shift), y) for shift in (0, 2000))
    assert far.log_likelihood_ == pytest.approx(near.log_likelihood_, abs=0.02)
    slopes = near.standard_errors(X, y), far.standard_errors(X.assign(time=X.time + 2000), y)
    assert_allclose(*(errors["random_deviations"][1] for errors in slopes), rtol=0.03)


@pytest.mark.parametrize("error", ["constant", "proportional"])
def test_the_units_of_y_do_not_matter(error):
    X, _, _, rng = decays()
    y = rng.normal(1, 0.05, len(X)) * (rng.normal(10, 1, 40)[X.id] + X.time)
    model = MixedEffectsRegressor(group="id", error=error, random_state=0)
    small, large = (model.fit(X, y * unit).log_likelihood_ for unit in (1, 1e6))
    assert large + len(y) * np.log(1e6) == pytest.approx(small, abs=0.02)


def test_binary_rows_with_a_large_variance():
    rng, X = np.random.default_rng(0), pd.DataFrame({"id": np.arange(800) // 4})
    y = 1 * (rng.logistic(size=800) < rng.normal(0, 6, 200)[X.id])
    model = MixedEffectsRegressor(group="id", family="binomial", random_state=0).fit(X, y)
    grid, ones = np.linspace(-8, 8, 801), y.reshape(200, 4).sum(axis=1)[:, None]

    def loss(point):
        link = point[0] + point[1] * grid
        return -np.log(
            expit(link) ** ones * expit(-link) ** (4 - ones) @ stats.norm.pdf(grid) / 50
        ).sum()

    best = optimize.minimize(loss, [0, 5])
    assert model.log_likelihood_ == pytest.approx(-best.fun, abs=0.05)
    assert np.sqrt(model.random_covariance_[0, 0]) == pytest.approx(best.x[1], rel=0.03)


def test_variances_that_cannot_be_told_apart_are_reported():
    X, y = np.arange(200)[:, None], np.random.default_rng(0).normal(size=200)
    with pytest.warns(DegenerateFitWarning, match="not identified"):
        model = MixedEffectsRegressor(group=0, random_state=0).fit(X, y)
    with pytest.warns(InferenceWarning, match="does not determine"):
        errors = model.standard_errors(X, y)
    assert np.isinf(errors["scale"])
    assert errors["fixed_effects"]["intercept"] == pytest.approx(y.std() / 200**0.5, rel=0.01)


def test_a_group_without_a_density_is_refused(fitted):
    model = model_of(lambda X, level, log_rate: decay(np.sqrt(X) ** 2, level, log_rate))
    with pytest.raises(ValueError, match="density to group 0"):
        model.fit(*fitted[1:]).effects(pd.DataFrame({"id": [0], "time": [-1]}), [1])


def test_a_grid_search_over_schedules(fitted):
    _, X, y = fitted
    search = GridSearchCV(model_of(), {"schedule": [None, Power()]}, cv=GroupKFold(2))
    search.fit(X, y, groups=X.id)
    assert search.cv_results_["mean_test_score"].min() > 0.8


def test_a_short_run_warns(fitted):
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        clone(fitted[0]).set_params(max_iter=5, polish=False).fit(*fitted[1:])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": None}, "start must give"),
        ({"start": {"level": 1, "rate": 1}, "random": ["level"]}, "start names.*function"),
        ({"random": ["rate"]}, "must name some of"),
        ({"group": "subject"}, "subject"),
        ({"family": "poisson"}, "whole numbers"),
        ({"family": "poisson", "error": "proportional"}, "apply to family='gaussian'"),
        ({"algorithm": "em"}, "algorithm"),
        ({"n_components": 41}, "exceeds the 40 groups"),
        ({"function": lambda X, level, log_rate: level[:, None] * X}, "one mean a row"),
        ({"censored": (100, None)}, "Every y"),
        ({"function": None}, "linear model needs none"),
    ],
)
def test_bad_arguments_are_named(fitted, arguments, message):
    with pytest.raises(ValueError, match=message):
        model_of(**arguments).fit(*fitted[1:])
