"""A default fit's time in EM iterations on the same data, which should not grow with the size."""

import numpy as np
from scipy import sparse

from skstochem import StochasticEMMixture

from .common import clouds, seconds

TYPES = ["full", "tied", "diag", "spherical"]


def in_iterations(X, labels, covariance_type="full", family="gaussian"):
    common = {
        "n_components": labels.max() + 1,
        "covariance_type": covariance_type,
        "family": family,
    }
    default = StochasticEMMixture(random_state=0, **common)
    plain = StochasticEMMixture(algorithm="em", tol=0, **common)
    total = seconds(default.fit, X)
    # From the fit itself, a run is free of the work of a start, and of a degenerate one.
    names = ["weights", "means", "covariances", "rates", "probabilities"]
    start = {name: getattr(default, name + "_") for name in names if hasattr(default, name + "_")}
    plain.set_params(params_init=start, reg_covar=1e-3 if family == "gaussian" else "auto")
    n_steps = 8 if total > 2 else 40
    short, long = (seconds(plain.set_params(max_iter=n).fit, X) for n in (1, n_steps + 1))
    return total, total / ((long - short) / n_steps)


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


class SparseCounts(_Sweep):
    """10,000 documents of 60 words."""

    params = [["multinomial", "poisson"], [(8, 1024), (64, 1024), (512, 1024), (8, 16384)]]
    param_names = ["family", "components and columns"]

    def setup(self, family, shape):
        (k, d), rng = shape, np.random.default_rng(0)
        labels = np.sort(rng.integers(k, size=10_000))
        topics = zip(rng.dirichlet(np.full(d, 0.05), k), np.bincount(labels), strict=True)
        words = np.concatenate([rng.choice(d, 60 * size, p=topic) for topic, size in topics])
        places = np.repeat(np.arange(len(labels)), 60), words
        X = sparse.csr_array((np.ones(len(words)), places), shape=(len(labels), d))
        self.seconds, self.iterations = in_iterations(X, labels, family=family)


class WideStarts:
    """Seconds for the fits that are most apt to crawl on wide data, of 256 columns and 5 groups."""

    FITS = {
        "default": lambda labels: {},
        "t": lambda labels: {"family": "t"},
        "from labels": lambda labels: {"init_params": labels},
    }
    params = [list(FITS), [600, 2000, 10_000]]
    param_names = ["fit", "rows"]

    def track_seconds(self, fit, n):
        X, labels, _ = clouds(n, 256, 5, reach=6)
        return seconds(StochasticEMMixture(5, random_state=0, **self.FITS[fit](labels)).fit, X)


class Awkward(_Sweep):
    SHAPES = {"few rows": (200, 512, 0), "missing entries": (2000, 30, 0.1)}
    params = [TYPES, list(SHAPES)]
    param_names = ["covariance_type", "kind"]

    def setup(self, covariance_type, kind):
        n, d, lost = self.SHAPES[kind]
        X, labels, _ = clouds(n, d, 4, reach=10)
        X[np.random.default_rng(0).random(X.shape) < lost] = np.nan
        self.seconds, self.iterations = in_iterations(X, labels, covariance_type)
