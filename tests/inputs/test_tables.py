"""Tables and labels as people have them."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.datasets import load_iris
from sklearn.model_selection import GridSearchCV

from skstochem import (
    CensoredMixture,
    MixtureClassifier,
    MixtureImputer,
    MixtureRegressor,
    StochasticEMMixture,
)
from skstochem.families import Categorical, Product

LEVELS = ["never", "rarely", "often", "always"]
ANSWERS = np.array(LEVELS)[np.random.default_rng(0).integers(0, 3, (120, 3))]
TABLE = pd.DataFrame(ANSWERS, columns=["tea", "milk", "rum"])
X, SPECIES = load_iris(return_X_y=True)


def classes(k=1, **settings):
    return StochasticEMMixture(k, **{"family": "categorical", "random_state": 0, **settings})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "declare",
    [
        lambda table: table.astype(pd.CategoricalDtype(LEVELS, ordered=True)),
        lambda table: pl.DataFrame(table.to_dict("list")).cast(pl.Enum(LEVELS)),
    ],
)
def test_declared_levels_keep_their_order(declare):
    model = classes().fit(declare(TABLE))
    assert [list(each) for each in model.family_.categories_] == [LEVELS] * 3
    shares = [np.mean(TABLE.tea == level) for level in LEVELS]
    np.testing.assert_allclose(model.probabilities_[0, 0], shares, atol=1e-9)
    assert np.isfinite(model.score(declare(TABLE.replace("never", "always"))))


def test_a_polars_categorical_has_only_its_own_values():
    table = pl.DataFrame({"a": ["y", "x"] * 5, "b": ["q", "p"] * 5}).cast(pl.Categorical)
    assert list(map(list, classes().fit(table).family_.categories_)) == [["x", "y"], ["p", "q"]]


def test_summary_names_columns_and_levels():
    table = TABLE.assign(age=X[:120, 0], pay=X[:120, 1])
    family = Product([("likes", "categorical", list(TABLE)), ("size", "gaussian", ["pay", "age"])])
    model = classes(family=family, covariance_type="tied").fit(table)
    lines = {
        line.split("]")[0]: line.split("]")[-1].split()
        for line in model.summary(table).splitlines()
    }
    for name, wanted in {
        "likes_probabilities[0, milk=often": np.mean(table.milk == "often"),
        "size_means[0, age": table.age.mean(),
        "size_covariances[pay, pay": table.pay.var(ddof=0),
    }.items():
        assert float(lines[name][0]) == pytest.approx(wanted, rel=1e-4)
    regressors = table[["age"]]
    assert "coefs[0, age]" in MixtureRegressor().fit(regressors, table.pay).summary(
        regressors, table.pay
    )


def test_an_unseen_answer_counts_as_missing():
    table = TABLE.copy()
    table.loc[5, "rum"] = "daily"
    for model in (classes(), MixtureClassifier(family="categorical")):
        with pytest.warns(UserWarning, match="'daily' in column 'rum', which counts as a missing"):
            search = GridSearchCV(model, {"n_components": [1, 2]}, cv=2).fit(
                table, np.arange(120) % 2
            )
        assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    for strict in (Categorical(handle_unknown="error"), Categorical([LEVELS] * 3)):
        with pytest.raises(ValueError, match="unknown category 'daily'"):
            classes(family=strict).fit(TABLE).predict(table)


@pytest.mark.parametrize(
    ("one", "other", "shown"),
    [
        ("yes", "Yes ", "'Yes '"),
        ("caf\xe9", "cafe\u0301", "u0301"),
        ("a b", "a\xa0b", "xa0"),
        (1, "1", "1 and '1'"),
    ],
)
def test_spellings_of_one_answer_are_named(one, other, shown):
    with pytest.warns(UserWarning, match=f"column 'b'.*{shown}"):
        classes().fit(pd.DataFrame({"b": [one, other, "no"] * 3}))


KNOWN = np.arange(150) % 5 == 0


def marked(values, mark):
    return [value if known else mark for value, known in zip(values.tolist(), KNOWN, strict=True)]


NAMES = np.array(["a", "b", "c"])[SPECIES]
NUMBERED = [
    marked(SPECIES, None),
    marked(SPECIES, "-1"),
    np.array(marked(SPECIES, np.nan)),
    np.ma.masked_array(SPECIES, ~KNOWN),
    pd.Series(marked(SPECIES, pd.NA), dtype="Int64"),
    pd.Series(marked(SPECIES, -1), dtype="category"),
    pl.Series(marked(SPECIES, None)),
]
NAMED = [
    *(kind(marked(NAMES, mark)) for kind in (list, pd.Series, pl.Series) for mark in ("-1", None)),
    marked(NAMES, -1),
    marked(NAMES, np.nan),
    np.array(marked(NAMES, "-1")),
    pd.Series(marked(NAMES, pd.NA), dtype="string"),
    pd.Series(marked(NAMES, None), dtype="category"),
]


def test_every_way_to_leave_a_row_unlabelled():
    model = MixtureClassifier(covariance_type="tied", random_state=0)
    wanted = model.fit(X, marked(SPECIES, -1)).predict(X)
    for names, ways in ((np.arange(3), NUMBERED), (np.array(["a", "b", "c"]), NAMED)):
        for y in ways:
            np.testing.assert_array_equal(model.fit(X, y).predict(X), names[wanted])
            assert model.score(X, y) == np.mean((wanted == SPECIES)[KNOWN])
    mixture = StochasticEMMixture(3, n_init=1, random_state=0)
    wanted = mixture.fit(X, labels=marked(SPECIES, -1)).means_
    for labels in NUMBERED:
        np.testing.assert_array_equal(mixture.fit(X, labels=labels).means_, wanted)


@pytest.mark.parametrize(
    "model", [MixtureImputer(), CensoredMixture(), MixtureRegressor()], ids=str
)
def test_advice_names_only_the_estimators_own_arguments(model):
    for data in (ANSWERS, np.zeros((120, 100_000), np.int8)):
        with pytest.raises(ValueError, match=r"not a number|GiB|two columns") as caught:
            model.fit(data, X[:120, 0])
        assert isinstance(model, MixtureImputer) or "family=" not in str(caught.value)
        assert hasattr(model, "covariance_type") or "covariance_type" not in str(caught.value)


def test_times_and_events_are_pointed_to_censoring_bounds():
    time, event = X[:, 0], SPECIES % 2
    for data in (np.column_stack([time, event]), time, np.rec.fromarrays([event, time])):
        with pytest.raises(ValueError, match="censoring_bounds"):
            CensoredMixture().fit(data)
    with pytest.warns(UserWarning, match="censoring_bounds"):
        CensoredMixture().fit(np.column_stack([event, time]))
    with pytest.raises(ValueError, match="CensoredMixture"):
        StochasticEMMixture(family="weibull").fit(X)
