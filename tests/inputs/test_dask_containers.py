"""Dask's containers give what their contents give in memory."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from skstochem import (
    CensoredMixture,
    MixtureClassifier,
    MixtureImputer,
    MixtureRegressor,
    MixtureSelector,
    StochasticEMMixture,
)
from tests.helpers import blobs, with_gaps

da, dd = pytest.importorskip("dask.array"), pytest.importorskip("dask.dataframe")

X, LABELS = blobs(400, k=2)
TABLE = pd.DataFrame(with_gaps(X, 0.1), columns=["a", "b"])
MODEL = StochasticEMMixture(2, random_state=0)


def test_masked_entries_are_missing():
    gaps = TABLE.to_numpy()
    lazy = da.from_array(np.nan_to_num(gaps, nan=-999), chunks=100)
    wanted = clone(MODEL).fit(gaps)
    masked = da.ma.masked_equal(lazy, -999)
    for data in (masked, lazy.map_blocks(np.ma.masked_equal, -999, meta=gaps[:0])):
        model = clone(MODEL).fit(data)
        np.testing.assert_allclose(model.means_, wanted.means_)
        np.testing.assert_allclose(model.score_samples(data), wanted.score_samples(gaps))
    np.testing.assert_allclose(clone(MODEL).partial_fit(masked).means_, wanted.means_)


@pytest.mark.parametrize("model", [MODEL, MixtureSelector(MODEL, [2], criterion="bic")], ids=str)
def test_a_pickle_holds_no_graph(model):
    model = clone(model).fit(da.from_array(X, chunks=100).map_blocks(lambda block: block))
    saved = pickle.dumps(model)
    assert b"dask" not in saved
    np.testing.assert_array_equal(pickle.loads(saved).predict(X), model.labels_)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dtype", [float, "Float64", object])
def test_a_frame_keeps_its_names(dtype):
    frame = dd.from_pandas(TABLE, npartitions=3).astype(dtype)
    model, wanted = clone(MODEL).fit(frame), clone(MODEL).fit(TABLE)
    assert list(model.feature_names_in_) == ["a", "b"]
    assert isinstance(model.predict(frame), da.Array)
    np.testing.assert_allclose(model.predict_proba(frame), wanted.predict_proba(TABLE), atol=1e-9)
    with pytest.raises(ValueError, match="same order"):
        model.predict(frame[["b", "a"]])


def test_a_frame_of_text():
    table = TABLE.assign(c=np.array(["u", "v"])[LABELS])
    frame = dd.from_pandas(table, npartitions=2)
    with pytest.raises(ValueError, match="not a number in column 'c'"):
        clone(MODEL).fit(frame)
    model = StochasticEMMixture(family="categorical").fit(table[["c"]])
    np.testing.assert_allclose(model.score_samples(frame[["c"]]), model.score_samples(table[["c"]]))


def test_weights_of_unknown_chunks():
    weights, kept = np.resize([1.0, 2, 5], 400), X[:, 1] > -1
    wanted = clone(MODEL).fit(X[kept], sample_weight=weights[kept]).means_
    lazy = da.from_array(X, chunks=150)
    series = dd.from_pandas(pd.Series(weights[kept]), npartitions=2)
    for each in (da.from_array(weights, chunks=150)[lazy[:, 1] > -1], series):
        for data in (lazy[lazy[:, 1] > -1], X[kept]):
            np.testing.assert_allclose(clone(MODEL).fit(data, sample_weight=each).means_, wanted)


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (MixtureClassifier(), [X, LABELS]),
        (MixtureRegressor(2), [X[:, :1], X[:, 1]]),
        (CensoredMixture(2), [X[:, [0, 0]]]),
        (MixtureSelector(MixtureClassifier(), [1, 2], cv=2), [X, LABELS]),
    ],
    ids=lambda each: type(each).__name__,
)
def test_the_other_estimators_compute_it_whole(model, data):
    lazy, model = (
        [da.from_array(each, chunks=150) for each in data],
        model.set_params(random_state=0),
    )
    wanted = clone(model).fit(*data)
    np.testing.assert_allclose(clone(model).fit(*lazy).predict(lazy[0]), wanted.predict(data[0]))
    assert wanted.score(*lazy) == pytest.approx(wanted.score(*data))


def test_each_chunk_gets_its_own_imputations():
    imputer = MixtureImputer(sample_posterior=True, random_state=0).fit(X)
    filled = imputer.transform(da.full((6, 2), np.nan, chunks=2))
    assert isinstance(filled, da.Array)
    assert len(np.unique(filled.compute())) == 12
    np.testing.assert_array_equal(filled, filled)
