"""
A fit that GaussianMixture misses
=================================

Three simulated strips and a small group. k-means, which starts ``GaussianMixture``, cuts across
the strips, and EM stays with that cut even from ten starts.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.mixture import GaussianMixture

from skstochem import StochasticEMMixture
from skstochem.plotting import EllipseDisplay

rng = np.random.default_rng(0)
strips = [rng.normal([0, 3 * level], [8, 0.45], (250, 2)) for level in range(3)]
X = np.vstack([*strips, rng.normal([12, 9], [1, 0.3], (30, 2))])

theirs = GaussianMixture(4, n_init=10, random_state=0).fit(X)
ours = StochasticEMMixture(4, random_state=0).fit(X)

figure, axes = plt.subplots(1, 2, figsize=(10, 3.6), sharex=True, sharey=True, layout="constrained")
titles = ["GaussianMixture(4, n_init=10)", "StochasticEMMixture(4)"]
for model, title, ax in zip([theirs, ours], titles, axes, strict=True):
    parts = model.predict_proba(X), model.means_, model.covariances_
    EllipseDisplay(X, *parts, labels=("", ""), level=0.95, certainty=0).plot(ax)
    ax.set_title(f"{title}\nlog-likelihood {model.score(X) * len(X):.0f}")
plt.show()
