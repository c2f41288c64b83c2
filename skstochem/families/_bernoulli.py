"""The Bernoulli family."""

import numpy as np

from skstochem._typing import Array
from skstochem.families._binomial import Binomial


class Bernoulli(Binomial):
    """Zeros and ones, with ``probabilities_`` of a one. X may be sparse or boolean."""

    support = "0 and 1"
    n_trials = 1

    def __init__(self) -> None:
        pass

    def log_base(self, X: Array) -> Array:
        return np.zeros(X.shape)
