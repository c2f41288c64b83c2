"""Mixed effects on awkward input: origins, units, labels, weights, and data that cannot tell."""

import warnings
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning

from skstochem import MixedEffectsRegressor
from skstochem.exceptions import DegenerateFitWarning, InferenceWarning

pytestmark = pytest.mark.filterwarnings("error")

IDS, WAVES = np.divmod(np.arange(120), 6)
TABLE = pd.DataFrame({"id": IDS, "x": WAVES})
_rng = np.random.default_rng(0)
LINE = _rng.normal(size=20)[IDS] + _rng.normal(0.3, 0.3, 20)[IDS] * (WAVES - 2.5)
Y = {
    "gaussian": _rng.normal(LINE, 0.5),
    "poisson": _rng.poisson(np.exp(LINE)),
    "binomial": _rng.binomial(1, expit(LINE)),
}
ARMS = _rng.choice(["a", "b", "c"], 120)


def fit(X=TABLE, y=Y["gaussian"], weights=None, **arguments):
    return MixedEffectsRegressor(group="id", random_state=0, **arguments).fit(X, y, weights)


# Newton's method needs little help with a linear predictor.
quick = partial(fit, max_iter=3)


@pytest.fixture(scope="module")
def plain():
    return quick()


def test_a_logit_on_calendar_years_agrees_with_lme4():
    rng, (clinic, wave) = np.random.default_rng(3), np.divmod(np.arange(240), 8)
    y = 1 * (rng.random(240) < expit(rng.normal(0, 1, 30)[clinic] + 0.4 * wave - 1.5))
    model = fit(pd.DataFrame({"id": clinic, "year": 2015 + wave}), y, family="binomial")
    # From glmer with nAGQ=20.
    assert model.fixed_effects_["year"] == pytest.approx(0.4165, abs=0.002)
    assert model.log_likelihood_ == pytest.approx(-142.274, abs=0.02)


@pytest.mark.parametrize(
    ("family", "origin", "unit"), [("gaussian", 2e9, 1), ("poisson", 2015, 1e-30)]
)
def test_a_random_slope_takes_any_origin_and_units(family, origin, unit):
    moved = TABLE.assign(x=(WAVES + origin) * unit)
    near, far = (
        fit(X, Y[family], family=family, random=["intercept", "x"]) for X in (TABLE, moved)
    )
    assert far.fixed_effects_["x"] * unit == pytest.approx(near.fixed_effects_["x"], rel=1e-4)
    assert_allclose(far.random_effects_std_[:, 1] * unit, near.random_effects_std_[:, 1], rtol=1e-4)
    assert_allclose(far.predict(moved), near.predict(TABLE), atol=1e-4)
    assert_allclose(
        far.predict(moved, marginal=True), near.predict(TABLE, marginal=True), atol=1e-4
    )


@pytest.mark.parametrize(("origin", "unit"), [(1e11, 1), (0, 1e-60)])
def test_the_response_takes_any_origin_and_units(plain, origin, unit):
    model = quick(y=origin + unit * Y["gaussian"])
    assert model.scale_ / unit == pytest.approx(plain.scale_, rel=1e-4)
    assert_allclose((model.predict(TABLE) - origin) / unit, plain.predict(TABLE), atol=1e-4)


def test_noise_far_below_the_effects_is_found():
    model = fit(y=1e6 * np.sin(IDS) + Y["gaussian"])
    within = np.linalg.lstsq(np.c_[np.eye(20)[IDS], WAVES], Y["gaussian"], rcond=None)[1][0]
    assert model.scale_ == pytest.approx(np.sqrt(within / 100), rel=1e-3)


def test_float32_at_a_limit_is_censored():
    y = Y["gaussian"].clip(0.1)
    double, single = (quick(y=y.astype(kind), censored=(0.1, None)) for kind in (float, np.float32))
    assert single.log_likelihood_ == pytest.approx(double.log_likelihood_, abs=1e-3)


@pytest.mark.parametrize("kind", [float, np.float32])
def test_a_float32_limit_is_its_decimal(kind):
    y = Y["gaussian"].clip(0.7)
    wanted = quick(y=y, censored=(0.7, None)).log_likelihood_
    model = quick(y=y.astype(kind), censored=(np.float32(0.7), None))
    assert model.log_likelihood_ == pytest.approx(wanted, abs=1e-3)


def test_a_start_where_the_curve_is_flat_arrives():
    def growth(X, top, middle, width):
        return top * expit((X[:, 0] - middle) / width)

    X, rng = TABLE.assign(x=100 + 250 * WAVES), np.random.default_rng(0)
    y = rng.normal(growth(X[["x"]].to_numpy(), rng.normal(200, 30, 20)[IDS], 700, 350), 8)
    starts = {"top": 1, "middle": 1, "width": 1}, {"top": 200, "middle": 700, "width": 350}
    flat, good = (fit(X, y, function=growth, start=start, random=["top"]) for start in starts)
    assert flat.fixed_effects_ == pytest.approx(good.fixed_effects_, rel=1e-3)


def test_a_parameter_without_influence_is_named():
    arguments = {"start": {"level": 1, "unused": 1}, "random": ["level"]}
    with pytest.warns(DegenerateFitWarning, match="does not determine unused:"):
        model = fit(function=lambda X, level, unused: level, **arguments)
    with pytest.warns(InferenceWarning):
        assert model.standard_errors(TABLE, Y["gaussian"])["fixed_effects"]["unused"] == np.inf


DAYS = [date(2020, 1, 1 + i) for i in IDS]
LABELS = {
    "numbers as text": (IDS, IDS.astype(str)),
    "text as floats": (IDS.astype(str), IDS.astype(float)),
    "float32": (IDS / 10, np.float32(IDS / 10)),
    "dates as times": (DAYS, pd.to_datetime(DAYS)),
    "times as text": (pd.to_datetime(DAYS), list(map(str, DAYS))),
    "tuples": ([divmod(i, 5) for i in IDS.tolist()],) * 2,
}


@pytest.mark.parametrize("kind", LABELS)
def test_a_label_may_change_its_type(plain, kind):
    before, after = (TABLE.assign(id=labels) for labels in LABELS[kind])
    model = quick(before)
    assert model.groups_.shape == (20,)
    assert_array_equal(model.predict(after), plain.predict(TABLE))


def test_polars_labels_of_several_parts(plain):
    pl = pytest.importorskip("polars")
    lists = pl.DataFrame({"id": LABELS["tuples"][0], "x": WAVES})
    structs = pl.DataFrame({"id": [{"a": i // 5, "b": i % 5} for i in IDS.tolist()], "x": WAVES})
    assert_array_equal(quick(lists).predict(structs), plain.predict(TABLE))


def test_labels_that_cannot_be_matched(plain):
    with pytest.warns(UserWarning, match="all count as new"):
        plain.predict(TABLE.assign(id=[f"store {i}" for i in IDS]))
    model, padded = quick(TABLE.assign(id=IDS.astype(str))), TABLE.assign(id="007")
    assert_array_equal(model.predict(padded), model.predict(padded, population=True))


@pytest.mark.parametrize("weight", [1 / 120, 0.5])
def test_equal_relative_weights_change_nothing(plain, weight):
    assert_allclose(
        quick(weights=np.full(120, weight)).random_covariance_, plain.random_covariance_
    )


def test_a_doubtful_scale_of_weights_is_reported():
    weights = (1 + WAVES) / 3.5
    with pytest.warns(UserWarning, match="scaled to average 1"):
        small = quick(weights=weights / 120)
    assert_allclose(small.random_covariance_, quick(weights=weights).random_covariance_)
    with pytest.warns(UserWarning, match="at least 537.2 times"):
        quick(weights=np.full(120, 537.2))


@pytest.mark.parametrize(
    ("family", "edge", "censored"),
    [("binomial", 1, None), ("poisson", 0, None), ("gaussian", -1, (-1, None))],
)
def test_a_separated_level_is_named_and_spoils_nothing_else(family, edge, censored):
    X, y, rest = TABLE.assign(arm=ARMS), np.where(ARMS == "c", edge, Y[family]), ARMS != "c"
    with pytest.warns(DegenerateFitWarning, match="no finite maximum in arm=c:"):
        model = fit(X, y, family=family, censored=censored)
    with pytest.warns(InferenceWarning, match="infinite"):
        errors = model.standard_errors(X, y)["fixed_effects"]
    # In the limit, the level's rows have probability 1 and drop out of the likelihood.
    without = quick(X[rest], y[rest], family=family, censored=censored)
    assert model.log_likelihood_ == pytest.approx(without.log_likelihood_, abs=0.02)
    wanted = without.standard_errors(X[rest], y[rest])["fixed_effects"] | {"arm=c": np.inf}
    assert errors == pytest.approx(wanted, rel=0.02)


def test_a_separated_reference_level_leaves_the_intercept_undetermined():
    X, y = TABLE.assign(arm=ARMS), np.where(ARMS == "a", 0, Y["poisson"])
    with pytest.warns(DegenerateFitWarning, match="no finite maximum in intercept"):
        model = quick(X, y, family="poisson")
    with pytest.warns(InferenceWarning, match="infinite"):
        errors = model.standard_errors(X, y)
    assert errors["class_effects"][0, 0] == errors["fixed_effects"]["intercept"] == np.inf
    assert np.isfinite(errors["fixed_effects"]["x"])


SLOPE = {"random": ["intercept", "x"]}


@pytest.mark.parametrize(
    ("X", "y", "arguments", "message"),
    [
        (
            TABLE,
            np.where(WAVES == 3, IDS % 2, WAVES > 3),
            {"family": "binomial"},
            "in intercept, x",
        ),
        (TABLE, IDS % 2, {"family": "binomial"}, "groups separate"),
        (TABLE, np.sin(IDS), {}, "collapsed"),
        (TABLE.assign(x=np.cos(IDS)), np.sin(IDS), {}, "collapsed"),
        (TABLE.assign(x=IDS % 2), Y["gaussian"], SLOPE, "not identified"),
        (TABLE.assign(x=2000 + IDS), Y["gaussian"], SLOPE, "constant within every group"),
        (TABLE[WAVES < 2], Y["gaussian"][WAVES < 2], SLOPE, "not identified"),
        (TABLE.assign(id=range(120)), Y["binomial"], {"family": "binomial"}, "not identified"),
    ],
)
def test_what_the_data_cannot_tell_is_reported(X, y, arguments, message):
    with pytest.warns(DegenerateFitWarning, match=message):
        warnings.simplefilter("ignore", ConvergenceWarning)
        quick(X, y, **arguments)


def test_one_count_a_group_identifies_a_variance():
    assert quick(TABLE.assign(id=range(120)), Y["poisson"], family="poisson").converged_
