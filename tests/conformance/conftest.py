"""A test that takes ``fit`` runs on every model under ``--full``, and otherwise on a slice."""

from zlib import crc32

import pytest

from tests.conformance.fits import fitted
from tests.conformance.models import MODELS

STRIDE = 23
# Once a model is fitted, these cost next to nothing.
ALWAYS = {"test_likelihood", "test_stationarity", "test_profile_plot", "test_survival_plot"}


def pytest_generate_tests(metafunc):
    if "fit" in metafunc.fixturenames:
        check = metafunc.function.__name__
        stride = 1 if check in ALWAYS else STRIDE
        # Each check starts at a model of its own.
        sliced = pytest.mark.sliced(stride, start=crc32(check.encode()))
        # A group stays on one worker, which fits its model once.
        cells = [
            pytest.param(name, marks=[sliced, pytest.mark.xdist_group(f"model{i}")])
            for i, name in enumerate(MODELS)
        ]
        metafunc.parametrize("fit", cells, indirect=True)


@pytest.fixture
def fit(request):
    return fitted(request.param)
