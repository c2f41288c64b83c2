"""
Where the schedule matters
==========================

In many columns, every membership is 0 or 1 from the first step, so EM cannot move a row. Tempering
flattens the memberships, and the schedule says for how long. A grid search over schedules tells
them apart by held-out likelihood alone.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse
from sklearn.model_selection import GridSearchCV

from skstochem import StochasticEMMixture
from skstochem.datasets import make_celeux_diebolt
from skstochem.exceptions import DegenerateFitWarning
from skstochem.schedules import CeleuxDiebolt, Constant

rng = np.random.default_rng(0)
topics = rng.lognormal(0, 0.6, (8, 600)) / np.arange(1, 601) ** 0.7
topics /= topics.sum(axis=1, keepdims=True)
documents = sparse.csr_array(rng.multinomial(80, topics[rng.integers(8, size=2400)]))

plain = {"n_init": 1, "split_merge": False, "init_params": "random_partition"}
tempered = StochasticEMMixture(8, family="multinomial", algorithm="tempered", **plain)
grid = [
    {"schedule": [Constant(0)]},  # never hot: plain EM
    {"schedule": [CeleuxDiebolt()], "schedule__switch": [2, 8, 32]},
]
search = GridSearchCV(tempered.set_params(random_state=0), grid, cv=3).fit(documents)
scores = search.cv_results_["mean_test_score"]
for settings, score in zip(search.cv_results_["params"], scores, strict=True):
    print(f"cooled over {settings.get('schedule__switch', 0):2} iterations: {score:.2f} a document")
assert search.best_score_ > scores[0] + 0.1, "the schedules should differ"

# %%
# SAEM's noise matters in the papers' setting: start from too many components on a small sample,
# and drop any that the noise starves. A schedule that stays hot removes real components, and a
# cold one leaves too many.
warnings.simplefilter("ignore", DegenerateFitWarning)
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
