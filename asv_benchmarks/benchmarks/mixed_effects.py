"""Mixed effects as the groups and the columns multiply, and beside pynlme, which is optional."""

import numpy as np
import pandas as pd

from skstochem import MixedEffectsRegressor

from .common import seconds
from .covariates import read

START = {"log_ka": 0.0, "log_v": np.log(20), "log_cl": np.log(2)}


def oral(X, log_ka, log_v, log_cl):
    dose, time, ka, k = X[:, 0], X[:, 1], np.exp(log_ka), np.exp(log_cl - log_v)
    return dose * ka / (np.exp(log_v) * (ka - k)) * (np.exp(-k * time) - np.exp(-ka * time))


def simulated(n_groups):
    """Ten concentrations a subject, with theophylline's estimates as the truth."""
    rng, groups = np.random.default_rng(0), np.arange(10 * n_groups) // 10
    times = np.tile([0.25, 0.5, 1, 2, 3.5, 5, 7, 9, 12, 24], n_groups)
    X = np.column_stack([np.full(len(times), 320.0), times])
    effects = rng.normal([0.46, 3.45, 1.01], [0.63, 0.13, 0.27], (n_groups, 3))
    return X, rng.normal(oral(X, *effects[groups].T), 0.74), groups


def ours(X, y, groups):
    model = MixedEffectsRegressor(
        oral, start=START, random=list(START), group=2, covariance_type="diag", random_state=0
    )
    return model.fit(np.column_stack([X, groups]), y)


def theirs(X, y, groups):
    try:
        from pynlme import fit_nlme
    except ImportError:
        raise NotImplementedError from None

    def function(phi, X, v=None):
        return oral(X, *np.atleast_2d(phi).T)

    start = np.array(list(START.values()))
    return fit_nlme(X, y, groups, None, function, start, "SAEM", vectorization="full")


class OralDose:
    param_names = ["data", "library"]
    params = [["theoph", "warfarin", 100, 1000, 10_000], ["skstochem", "pynlme"]]
    timeout = 900

    def track_seconds(self, data, library):
        if isinstance(data, str):
            table = read(data)
            arrays = table[["dose", "time"]].to_numpy(), table.y.to_numpy(), table.id.to_numpy()
        else:
            arrays = simulated(data)
        fit = ours if library == "skstochem" else theirs
        return seconds(fit, *arrays, repeats=5 if isinstance(data, str) else 1)


class ManyLevels:
    """A fit and its summary, for 1,000 rows of 40 people and a factor of many levels."""

    param_names = ["n_levels", "family"]
    params = [[50, 150], ["gaussian", "poisson"]]

    def setup(self, n_levels, family):
        rng, people = np.random.default_rng(0), np.arange(1000) // 25
        items = [f"i{k}" for k in rng.permutation(1000) % n_levels]
        self.X, effects = pd.DataFrame({"person": people, "item": items}), rng.normal(size=40)
        means = effects[people]
        self.y = rng.normal(means) if family == "gaussian" else rng.poisson(np.exp(1 + means / 2))

    def time_fit_and_summary(self, n_levels, family):
        model = MixedEffectsRegressor(group="person", family=family, random_state=0)
        model.fit(self.X, self.y).summary(self.X, self.y)
