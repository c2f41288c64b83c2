"""A default fit's time in EM iterations on the same data, which should not grow with the size."""

import numpy as np

from skstochem import StochasticEMMixture

from .common import clouds, seconds

TYPES = ["full", "tied", "diag", "spherical"]


def in_iterations(X, labels, covariance_type):
    k = labels.max() + 1
    default = StochasticEMMixture(k, covariance_type=covariance_type, random_state=0)
    plain = StochasticEMMixture(k, covariance_type=covariance_type, algorithm="em", tol=0)
    total = seconds(default.fit, X)
    # From the fit itself, a run is free of the work of a start, and of a degenerate one.
    start = {name: getattr(default, name + "_") for name in ("weights", "means", "covariances")}
    plain.set_params(params_init=start, reg_covar=1e-3)
    short, long = (seconds(plain.set_params(max_iter=n).fit, X) for n in (1, 9))
    return total, total / ((long - short) / 8)


class _Sweep:
    timeout = 600

    def track_seconds(self, *case):
        return self.seconds

    def track_iterations(self, *case):
        return self.iterations


class Components(_Sweep):
    params = [TYPES, [8, 64, 512]]
    param_names = ["covariance_type", "components"]

    def setup(self, covariance_type, k):
        X, labels, _ = clouds(20_000, 6, k, reach=25)
        self.seconds, self.iterations = in_iterations(X, labels, covariance_type)


class Columns(_Sweep):
    params = [TYPES, [16, 128, 1024]]
    param_names = ["covariance_type", "columns"]

    def setup(self, covariance_type, d):
        X, labels, _ = clouds(5000, d, 4, reach=10)
        self.seconds, self.iterations = in_iterations(X, labels, covariance_type)


class Awkward(_Sweep):
    SHAPES = {"few rows": (200, 512, 0), "missing entries": (2000, 30, 0.1)}
    params = [TYPES, list(SHAPES)]
    param_names = ["covariance_type", "kind"]

    def setup(self, covariance_type, kind):
        n, d, lost = self.SHAPES[kind]
        X, labels, _ = clouds(n, d, 4, reach=10)
        X[np.random.default_rng(0).random(X.shape) < lost] = np.nan
        self.seconds, self.iterations = in_iterations(X, labels, covariance_type)
