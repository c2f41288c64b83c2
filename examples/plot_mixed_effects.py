"""
Drug concentrations by subject
==============================

Simulated subjects absorb and clear a dose at their own rates, and a third of them clear it quickly.
Values below 0.5 cannot be measured. One fit finds the curves and the two classes.
"""

import numpy as np
import pandas as pd

from skstochem import MixedEffectsRegressor
from skstochem.plotting import GroupFitDisplay


def concentration(X, log_peak, log_in, log_out):
    hours = X[:, 0]
    return np.exp(log_peak - np.exp(log_out) * hours) * -np.expm1(-np.exp(log_in) * hours)


rng = np.random.default_rng(0)
X = pd.DataFrame({"subject": np.arange(480) // 8, "hours": [0.5, 1, 2, 4, 6, 9, 12, 24] * 60})
truth = rng.normal([2.3, 0, -2.5], [0.15, 0, 0.15], (60, 3)) + np.outer(
    np.arange(60) % 3 == 0, [0, 0, 1]
)
y = rng.normal(concentration(X[["hours"]].to_numpy(), *truth[X.subject].T), 0.3).clip(0.5)

model = MixedEffectsRegressor(
    concentration,
    start={"log_peak": 1, "log_in": 1, "log_out": -1},
    random=["log_out", "log_peak"],
    group="subject",
    covariance_type="diag",
    n_components=2,
    censored=(0.5, None),
    random_state=0,
).fit(X, y)
print(model.summary(X, y))
GroupFitDisplay.from_estimator(model, X, y, feature="hours").ax_.set(ylabel="concentration")
