"""A test that takes ``fit`` runs on every model under ``--full``, and otherwise on a slice."""

from zlib import crc32

import pytest

from tests.conformance.fits import fitted
from tests.conformance.models import MODELS
from tests.slices import sliced

STRIDE = 16


def pytest_generate_tests(metafunc):
    if "fit" in metafunc.fixturenames:
        check = metafunc.function.__name__
        # Every model's likelihood is always checked; the other checks start at different models.
        stride = 1 if check == "test_likelihood" else STRIDE
        # A group stays on one worker, which fits its model once.
        cells = [
            pytest.param(n, marks=pytest.mark.xdist_group(f"model{i}"))
            for i, n in enumerate(MODELS)
        ]
        metafunc.parametrize("fit", sliced(cells, stride, crc32(check.encode())), indirect=True)


@pytest.fixture
def fit(request):
    return fitted(request.param)
