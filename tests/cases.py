"""One estimator and data set for each kind of model; a new kind joins the suites here."""

from typing import NamedTuple

import numpy as np

from skstochem import StochasticEMMixture
from tests.helpers import ALGORITHMS, SKLEARN_TYPES, blobs


class Case(NamedTuple):
    estimator: object
    X: np.ndarray


def mixture(X, **settings):
    return Case(StochasticEMMixture(2, random_state=0, **settings), X)


REAL = blobs(150, k=2, gap=4)[0]
CASES = {name: mixture(REAL, covariance_type=name) for name in SKLEARN_TYPES}
CASES |= {name: mixture(REAL, algorithm=name, max_iter=100) for name in ALGORITHMS}
