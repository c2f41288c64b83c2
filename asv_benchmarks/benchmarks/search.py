"""How often a fit finds the right mixture, at what price, and which part does the work."""

import numpy as np
from sklearn.mixture import GaussianMixture

from skstochem import StochasticEMMixture

from .common import seconds
from .hard_cases import KINDS, matches, right_fit


def trials(make, kinds, count):
    """The share found and the mean seconds a fit."""
    found, times = [], []
    for kind in kinds:
        for seed in range(count):
            X, labels = KINDS[kind](np.random.default_rng(seed))
            model = make(labels.max() + 1, random_state=seed)
            times.append(seconds(model.fit, X))
            found.append(matches(right_fit(X, labels).labels_, model.predict(X)))
    return float(np.mean(found)), float(np.mean(times))


class Defaults:
    params = list(KINDS)
    param_names = ["kind"]
    unit = "ratio"

    def track_found(self, kind):
        return trials(StochasticEMMixture, [kind], 30)[0]

    def track_time_over_sklearn_ten_starts(self, kind):
        def ten_starts(k, random_state):
            return GaussianMixture(k, n_init=10, random_state=random_state)

        return trials(StochasticEMMixture, [kind], 5)[1] / trials(ten_starts, [kind], 5)[1]


class Ingredients:
    SEARCHES = {
        "one start": {"n_init": 1, "split_merge": False, "init_params": "random_partition"},
        "short runs": {"split_merge": False},
        "split and merge": {},
    }
    params = [list(SEARCHES), ["em", "saem", "tempered", "mcem", "sem"]]
    param_names = ["search", "algorithm"]

    def setup(self, search, algorithm):
        def make(k, random_state):
            settings = {"algorithm": algorithm, "max_iter": 200, **self.SEARCHES[search]}
            return StochasticEMMixture(k, random_state=random_state, **settings)

        self.found, self.seconds = trials(make, KINDS, 8)

    def track_found(self, search, algorithm):
        return self.found

    def track_seconds(self, search, algorithm):
        return self.seconds
