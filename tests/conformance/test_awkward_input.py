"""Awkward input gives the same answer as clean input, through the whole search."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.base import clone

from tests.cases import CASES

each_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def fitted(case, X, **arguments):
    return clone(case.estimator).fit(X, **arguments)


def read_only(X, folder):
    X = X.copy()
    X.flags.writeable = False
    return X


def memory_mapped(X, folder):
    np.save(folder / "X.npy", X)
    return np.load(folder / "X.npy", mmap_mode="r")


def frame(X):
    return pd.DataFrame(X, columns=[f"x{j}" for j in range(X.shape[1])])


CONTAINERS = {
    "list": lambda X, folder: X.tolist(),
    "fortran": lambda X, folder: np.asfortranarray(X),
    "float32": lambda X, folder: X.astype(np.float32),
    "object": lambda X, folder: X.astype(object),
    "read-only": read_only,
    "memory-mapped": memory_mapped,
    "pandas": lambda X, folder: frame(X),
    "nullable": lambda X, folder: frame(X).astype("Float64"),
    "polars": lambda X, folder: pl.DataFrame(X, orient="row"),
}


@cache
def clean(name):
    X = CASES[name].X.astype(np.float32).astype(float)
    return X, fitted(CASES[name], X)


CELLS = [
    pytest.param(name, container, marks=pytest.mark.xdist_group(f"case{i}"))
    for i, name in enumerate(CASES)
    for container in CONTAINERS
]


@pytest.mark.sliced(37)
@pytest.mark.parametrize(("name", "container"), CELLS)
def test_containers(name, container, tmp_path):
    X, wanted = clean(name)
    other = CONTAINERS[container](X.copy(), tmp_path)
    model = fitted(CASES[name], other)
    assert model.log_likelihood_ == pytest.approx(wanted.log_likelihood_, rel=1e-10)
    np.testing.assert_allclose(model.predict_proba(other), wanted.predict_proba(X), atol=1e-8)


@pytest.mark.sliced(8, start=1)
@each_case
def test_weights_are_frequencies(case):
    weights = np.resize([0, 1, 3], len(case.X))
    repeated = np.repeat(case.X, weights, axis=0)
    weighted, plain = fitted(case, case.X, sample_weight=weights), fitted(case, repeated)
    for name, value in plain._fitted.params.items():
        np.testing.assert_allclose(getattr(weighted, name + "_"), value, rtol=1e-9, atol=1e-12)
    for method in ("score", "bic", "aic", "icl"):
        score = getattr(weighted, method)(case.X, sample_weight=weights)
        assert score == pytest.approx(getattr(plain, method)(repeated))


@pytest.mark.sliced(8, start=3)
@each_case
def test_outputs_are_consistent_and_input_is_unchanged(case):
    X, weights = case.X.copy(), np.full(len(case.X), 2.0)
    model = fitted(case, X, sample_weight=weights)
    np.testing.assert_array_equal(X, case.X)
    np.testing.assert_array_equal(weights, 2)
    np.testing.assert_array_equal(model.labels_, model.predict_proba(X).argmax(axis=1))
    np.testing.assert_allclose(model.predict_proba(X).sum(axis=1), 1)
    assert model.log_likelihood_ == pytest.approx(2 * model.score_samples(X).sum())
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(model)).transform(X), model.transform(X)
    )


@pytest.mark.sliced(8, start=5)
@each_case
def test_feature_names_and_set_output(case):
    table = frame(case.X)
    model = fitted(case, table).set_output(transform="pandas")
    assert list(model.feature_names_in_) == list(table.columns)
    assert list(model.transform(table).columns) == list(model.get_feature_names_out())
    assert isinstance(model.predict_proba(table), np.ndarray)
    with pytest.raises(ValueError, match="feature names"):
        model.predict(table.add_prefix("other"))


@pytest.mark.sliced(8, start=7)
@each_case
def test_failed_refit_leaves_the_fit_whole(case):
    model = fitted(case, case.X)
    before = model.predict_proba(case.X)
    with pytest.raises(ValueError, match="sample_weight"):
        model.fit(frame(case.X), sample_weight=-np.ones(len(case.X)))
    assert not hasattr(model, "feature_names_in_")
    np.testing.assert_array_equal(model.predict_proba(case.X), before)
