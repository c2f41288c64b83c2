"""The imputer on mixed tables, as an average of mixtures, and for multiple imputation."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from skstochem import MixtureImputer
from skstochem.families import Binomial, Product, StudentT

pytestmark = pytest.mark.filterwarnings("ignore:These columns are left out")
QUICK = {"algorithm": "em", "split_merge": False, "n_init": 1, "tol": 1e-3, "random_state": 0}


def customers(n=120):
    """A table whose columns all tell two groups apart, and a copy with a fifth missing."""
    rng = np.random.default_rng(0)
    rich = rng.random(n) < 0.5
    days = pd.to_timedelta(rng.integers(30, size=n) + 300 * rich, "D")
    table = pd.DataFrame(
        {
            "height": (rng.normal(size=n) + 8 * rich).astype("float32"),
            "age": pd.array(rng.integers(20, 35, n) + 40 * rich, "Int32"),
            "debt": np.where(rich, rng.lognormal(7, 0.2, n), 0),
            "visits": pd.array(rng.poisson(1 + 15 * rich), "Int64"),
            "town": np.where(rich, "Ayr", "Bath"),
            "tier": pd.Categorical.from_codes(2 * rich, ["low", "mid", "high"], ordered=True),
            "member": pd.array(rich, "boolean"),
            "joined": pd.Timestamp("2020-01-01", tz="Europe/Paris") + days,
            "name": [f"customer {i}" for i in range(n)],
        }
    ).set_axis(rng.integers(50, size=n))
    return table, table.mask(rng.random(table.shape) < 0.2)


TABLE, HOLED = customers()
MODELLED = list(TABLE.columns[:-1])


@pytest.fixture(scope="module")
def auto():
    return MixtureImputer("auto", family="auto", random_state=0).fit(HOLED)


def test_a_table_keeps_its_types_index_and_observed_entries(auto):
    given = HOLED.copy()
    for filled in (auto.transform(given), *auto.sample_imputations(given, 2, refit=True)):
        pd.testing.assert_frame_equal(filled.mask(HOLED.isna().to_numpy()), HOLED, check_exact=True)
        assert filled[MODELLED].notna().all(axis=None)
        assert filled.name.equals(HOLED.name)
        assert filled.debt.min() == 0
    pd.testing.assert_frame_equal(given, HOLED)


def test_every_kind_of_column_is_filled_from_the_others(auto):
    filled = auto.transform(HOLED)
    for name in ("town", "tier", "member"):
        assert (filled[name] == TABLE[name]).all()
    # Each is under half of the distance between the groups.
    bounds = {"height": 4, "age": 20, "debt": 550, "visits": 7, "joined": pd.Timedelta(days=150)}
    for name, bound in bounds.items():
        assert abs(filled[name] - TABLE[name])[HOLED[name].isna().to_numpy()].mean() < bound / 2


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_other_libraries_get_the_same_values(auto, library):
    module, arrow = pytest.importorskip(library), pytest.importorskip("pyarrow")
    given = arrow.Table.from_pandas(HOLED, preserve_index=False)
    given = module.from_arrow(given) if library == "polars" else given
    filled, wanted = auto.transform(given), auto.transform(HOLED)
    assert type(filled) is type(given)
    assert filled.schema == given.schema
    for name in MODELLED:
        assert filled.to_pandas()[name].tolist() == wanted[name].tolist()


def test_a_new_row_whose_empty_columns_have_no_type(auto):
    row = pd.DataFrame([dict.fromkeys(TABLE, np.nan) | {"height": 8.0, "age": 65, "tier": None}])
    filled = auto.transform(row).iloc[0]
    assert (filled.town, filled.tier, filled.member) == ("Ayr", "high", True)
    typed = row.astype({"joined": "M8[us]"}).assign(joined=lambda t: t.joined.dt.tz_localize("UTC"))
    assert filled.joined == auto.transform(typed).joined[0]
    assert str(filled.joined.tz) == "Europe/Paris"


def test_a_column_of_text_keeps_its_type_when_all_is_missing(auto):
    rows = HOLED[:2].assign(town=pd.array([None, None], "string"))
    filled = auto.transform(rows)
    assert filled.town.dtype == rows.town.dtype
    assert filled.town.tolist() == TABLE.town[:2].tolist()


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_constant_columns_get_their_value(library):
    module, arrow = pytest.importorskip(library), pytest.importorskip("pyarrow")
    when = pd.Timestamp("2020-06-01 12:00", tz="Europe/Paris")
    full = TABLE[["height"]].reset_index(drop=True)
    full = full.assign(rate=0.5, land="UK", when=when, day=when.date(), wait=pd.Timedelta(hours=1))
    full = full.assign(paid=True, size=3, kind="a")
    full = full.astype({"paid": "boolean", "size": "Int8", "kind": "category"})
    holed = full.mask(np.arange(full.size).reshape(full.shape) % 7 == 0).assign(height=full.height)
    convert = {"pandas": pd.DataFrame, "pyarrow": arrow.Table.from_pandas}
    convert = convert.get(library) or module.from_pandas
    filled = MixtureImputer(family="auto", **QUICK).fit_transform(convert(holed))
    assert filled.equals(convert(full))


def test_an_unknown_level_is_not_overwritten(auto):
    with pytest.warns(UserWarning, match="unknown category"):
        assert auto.transform(HOLED[:3].assign(town="Cork")).town.tolist() == ["Cork"] * 3


def test_arrays_stay_arrays():
    X = HOLED[["height", "town"]].to_numpy()
    filled = MixtureImputer(2, family="auto", **QUICK).fit_transform(X)
    assert filled.shape == X.shape
    assert set(filled[:, 1]) == {"Ayr", "Bath"}
    assert not pd.isna(filled).any()


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
def test_in_a_pipeline(output):
    pytest.importorskip("polars")
    X = HOLED[["height", "town", "tier"]].reset_index(drop=True)
    imputer = MixtureImputer(2, family="auto", **QUICK).set_output(transform=output)
    encoder = make_column_transformer((OneHotEncoder(), ["town"]))
    pipeline = make_pipeline(imputer, encoder, LinearRegression())
    assert pipeline.fit(X, TABLE.height).score(X, TABLE.height) > 0.8


def test_a_product_agrees_with_bayes_rule():
    X = HOLED[["height", "visits", "town"]]
    groups = [("a", "gaussian", [0]), ("b", "poisson", [1]), ("c", "categorical", [2])]
    model = MixtureImputer(2, family=Product(groups), **QUICK).fit(X)
    joint = model.weights_ * stats.poisson.pmf(6, model.b_rates_[:, 0])
    shares = joint / joint.sum()
    rows = pd.DataFrame({"height": np.nan, "visits": [6] * 4000, "town": None})
    assert model.transform(rows[:1]).height[0] == pytest.approx(shares @ model.a_means_[:, 0])
    (draws,) = model.sample_imputations(rows, 1)
    chance = shares @ model.c_probabilities_[:, 0, 0]
    assert stats.binomtest((draws.town == "Ayr").sum(), 4000, chance).pvalue > 1e-3
    # One component serves a whole row.
    assert ((draws.town == "Ayr") == (draws.height > 4)).mean() > 0.99


@pytest.mark.parametrize(
    "family", ["poisson", "negative-binomial", "gamma", "exponential", Binomial([20, 40])], ids=str
)
def test_one_component_fills_in_the_observed_mean(family):
    X = 1.0 + np.random.default_rng(0).binomial([10, 30], 0.5, (60, 2))
    X[:10, 1] = np.nan
    filled = MixtureImputer(family=family, random_state=0).fit_transform(X)[0, 1]
    mean = np.nanmean(X[:, 1])
    assert filled == pytest.approx(
        mean if family in ("gamma", "exponential") else round(mean), 1e-3
    )


def test_log_normal_is_gaussian_on_logarithms():
    X = HOLED[["height", "age"]].to_numpy(float, na_value=np.nan) / 10
    filled = MixtureImputer(family="lognormal", **QUICK).fit_transform(np.exp(X))
    np.testing.assert_allclose(np.log(filled), MixtureImputer(**QUICK).fit_transform(X), atol=1e-3)


def test_draws_of_a_t_follow_its_conditional_distribution():
    X = stats.multivariate_t([0, 0], [[1, 0.6], [0.6, 1]], df=3).rvs(200, random_state=0)
    model = MixtureImputer(family=StudentT(3), **QUICK).fit(X)
    (mean,), (((a, b), (_, c)),) = model.means_, model.covariances_
    scale = np.sqrt((3 + (4 - mean[0]) ** 2 / a) / 4 * (c - b**2 / a))
    wanted = stats.t(4, mean[1] + b / a * (4 - mean[0]), scale)
    draws = model.sample_imputations([[4, np.nan]] * 4000, 1)[0, :, 1]
    assert stats.kstest(draws, wanted.cdf).pvalue > 1e-3
    assert model.transform([[4, np.nan]])[0, 1] == pytest.approx(wanted.mean())


def test_auto_averages_conditional_means_and_densities():
    x = np.random.default_rng(0).uniform(-2, 2, (200, 1))
    X = np.hstack([x, x**2 + np.random.default_rng(1).normal(0, 0.2, x.shape)])
    model = MixtureImputer("auto", random_state=0).fit(X)
    assert model.n_components_ == [1, 2, 4, 8]
    means, densities = [], []
    for each in model.mixtures_:
        (u, v), S = each["means"].T, each["covariances"]
        joint = each["weights"] * stats.norm.pdf(1.5, u, np.sqrt(S[:, 0, 0]))
        means.append(joint @ (v + S[:, 0, 1] / S[:, 0, 0] * (1.5 - u)) / joint.sum())
        densities.append(joint.sum())
    model = pickle.loads(pickle.dumps(model))
    assert model.transform([[1.5, np.nan]])[0, 1] == pytest.approx(np.mean(means))
    assert model.score([[1.5, np.nan]]) == pytest.approx(np.log(np.mean(densities)))


def test_auto_on_few_distinct_rows():
    X = np.tile([[0, 0], [1, 1], [1, np.nan], [np.nan, 0]], (400, 1))
    for family in ("auto", "gaussian"):
        filled = MixtureImputer("auto", family=family, random_state=0).fit_transform(X)
        np.testing.assert_allclose(filled[2:4], [[1, 1], [0, 0]], atol=0.05)


def test_auto_refuses_what_speaks_of_one_mixture(auto):
    for name in ("predict", "predict_proba", "bic", "summary", "describe"):
        assert not hasattr(auto, name)
        with pytest.raises(ValueError, match=f"no {name}"):
            getattr(auto, name)(HOLED)
    with pytest.raises(ValueError, match="no warm_start"):
        MixtureImputer("auto", warm_start=True).fit(TABLE[["height"]])
    with pytest.raises(ValueError, match="refit=True"):
        auto.sample_imputations(HOLED, sample_weight=2)


def test_a_refit_leaves_nothing_of_the_other_kind_of_fit():
    X, model = HOLED[["height"]], MixtureImputer(**QUICK)
    assert not hasattr(model.fit(X).set_params(n_components="auto").fit(X), "weights_")
    assert not hasattr(model.set_params(n_components=1).fit(X), "mixtures_")


def test_rubins_rules_cover_only_with_refits():
    """With 90% missing, completions from one fit leave out most of the variance."""
    n, m, n_studies, covered = 300, 3, 50, {True: 0, False: 0}
    for seed in range(n_studies):
        X = np.random.default_rng([1, seed]).normal(size=(n, 1))
        X[30:] = np.nan
        model = MixtureImputer(**QUICK).fit(X)
        for refit in covered:
            y = model.sample_imputations(X, m, seed, refit=refit)[..., 0]
            between = (1 + 1 / m) * y.mean(axis=1).var(ddof=1)
            total = y.var(axis=1, ddof=1).mean() / n + between
            quantile = stats.t.ppf(0.975, (m - 1) * (total / between) ** 2)
            covered[refit] += abs(y.mean()) < quantile * np.sqrt(total)
    least = 0.95 - 3 * np.sqrt(0.95 * 0.05 / n_studies)
    assert covered[False] / n_studies < least < covered[True] / n_studies


def test_refits_of_many_components_keep_a_slope():
    """Where y is never seen, least squares on the complete rows still holds."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=400)
    y, seen = x + 0.5 * rng.normal(size=400), x < 0.3
    X = np.column_stack([x, np.where(seen, y, np.nan)])
    draws = MixtureImputer("auto", random_state=0).fit(X).sample_imputations(X, 10, refit=True)
    slope = np.polyfit(x, draws[..., 1].mean(axis=0), 1)[0]
    assert slope == pytest.approx(np.polyfit(x[seen], y[seen], 1)[0], rel=0.1)
