"""
Where the schedule matters
==========================

After the default search a schedule has little left to do. In the papers' setting it decides the
result: start from too many components on a small sample, and drop any that the noise starves. A
schedule that stays hot removes real components, and a cold one leaves too many.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from skstochem import StochasticEMMixture
from skstochem.datasets import make_celeux_diebolt
from skstochem.exceptions import DegenerateFitWarning
from skstochem.schedules import CeleuxDiebolt, Constant, Power

warnings.simplefilter("ignore", DegenerateFitWarning)
plain = {"n_init": 1, "split_merge": False, "init_params": "random_partition"}
model = StochasticEMMixture(
    6, on_small_component="drop", tol=0, max_iter=100, polish=False, **plain
)

figure, axes = plt.subplots(1, 3, figsize=(10, 3), sharey=True, layout="constrained")
for schedule, ax in zip([Constant(0), CeleuxDiebolt(), Constant(1)], axes, strict=True):
    sizes = []
    for seed in range(25):
        X, _ = make_celeux_diebolt(60, random_state=seed)
        sizes.append(model.set_params(schedule=schedule, random_state=seed).fit(X).n_components_)
    ax.bar(range(1, 7), np.bincount(sizes, minlength=7)[1:])
    ax.set(title=repr(schedule), xlabel="components left (4 is right)")
    print(f"{schedule!r}: {np.mean(sizes):.1f} components on average")
plt.show()

# %%
# Algorithms, schedules and their arguments can all be searched.
pipeline = Pipeline(
    [("scale", StandardScaler()), ("mix", StochasticEMMixture(4, random_state=0, **plain))]
)
grid = [
    {"mix__algorithm": ["em"]},
    {
        "mix__algorithm": ["saem", "mcem"],
        "mix__schedule": [Power()],
        "mix__schedule__exponent": [0.5, 0.9],
    },
]
search = GridSearchCV(pipeline, grid, cv=3).fit(make_celeux_diebolt(200, random_state=0)[0])
print(search.best_params_)
