"""Missing entries: the cost of a fit, and the imputer beside scikit-learn's."""

import numpy as np
from sklearn import datasets
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer
from sklearn.preprocessing import scale

from skstochem import MixtureImputer, StochasticEMMixture

from .common import clouds, ratio, seconds


def with_gaps(X, share, seed=0):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X)


class MissingEntries:
    params = [[(10, 0.1), (30, 0.2)], ["full", "diag"]]
    param_names = ["columns, share missing", "covariance_type"]
    unit = "ratio"

    def track_time_over_complete(self, gaps, covariance_type):
        X = clouds(100_000 if gaps[0] == 10 else 10_000, gaps[0], 5)[0]
        holed = with_gaps(X, gaps[1])
        fit = StochasticEMMixture(5, covariance_type=covariance_type, random_state=0).fit
        return ratio(lambda: fit(holed), lambda: fit(X), repeats=3 if gaps[0] == 10 else 1)


class Imputation:
    """Standardised columns with 20% of the entries removed, over three removals."""

    IMPUTERS = {
        "one component": lambda: MixtureImputer(random_state=0),
        "three components": lambda: MixtureImputer(3, random_state=0),
        "IterativeImputer": lambda: IterativeImputer(random_state=0),
        "KNNImputer": KNNImputer,
    }
    params = [["iris", "wine", "diabetes", "breast_cancer"], list(IMPUTERS)]
    param_names = ["data", "imputer"]

    def setup(self, data, name):
        X = scale(getattr(datasets, "load_" + data)().data)
        self.errors, self.times = [], []
        for seed in range(3):
            holed, imputer = with_gaps(X, 0.2, seed), self.IMPUTERS[name]()
            self.times.append(seconds(imputer.fit_transform, holed))
            self.errors.append(
                np.sqrt(np.mean((imputer.transform(holed) - X)[np.isnan(holed)] ** 2))
            )

    def track_root_mean_square_error(self, data, name):
        return float(np.mean(self.errors))

    def track_seconds(self, data, name):
        return float(np.mean(self.times))
