"""Estimators pickled by earlier releases load and predict the same."""

import pickle
import pickletools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skstochem
from tests.cases import CASES

FILES = sorted((Path(__file__).parent / "pickles").glob("format_*.pkl"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_earlier_formats(path):
    records = pickle.loads(path.read_bytes())
    assert records
    for estimator, method, X, wanted in records:
        # A table is kept as a dict, since pandas' own pickles do not last.
        X = pd.DataFrame(X) if isinstance(X, dict) else X
        np.testing.assert_allclose(getattr(estimator, method)(X), wanted, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_fitted_state_holds_only_public_classes(case):
    data = pickle.dumps(case.estimator.__sklearn_clone__().fit(case.X), protocol=2)
    names = [name.split() for op, name, _ in pickletools.genops(data) if op.name == "GLOBAL"]
    ours = {name for module, name in names if module.startswith("skstochem")}
    assert ours <= {*skstochem.__all__, *skstochem.families.__all__}
