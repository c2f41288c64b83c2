"""
Wines with missing entries and few labels
=========================================

A fifth of the measurements are removed, and all labels but five for each cultivar.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_wine

from skstochem import MixtureClassifier, MixtureImputer

wine = load_wine()
rng = np.random.default_rng(0)
gaps = rng.random(wine.data.shape) < 0.2
X = np.where(gaps, np.nan, wine.data)

known = np.concatenate([rng.choice(np.flatnonzero(wine.target == c), 5, False) for c in range(3)])
y = np.full(len(X), -1)
y[known] = wine.target[known]
classifier = MixtureClassifier(covariance_type="diag", random_state=0)
print(f"labelled rows alone: {classifier.fit(X[known], y[known]).score(X, wine.target):.0%}")
print(f"with the unlabelled: {classifier.fit(X, y).score(X, wine.target):.0%}")

# %%
# Draws from the imputer show how sure each filled-in value is.
column = wine.feature_names.index("flavanoids")
imputer = MixtureImputer(3, covariance_type="tied", random_state=0).fit(X)
lost = gaps[:, column]
spread = imputer.sample_imputations(X, 100)[:, lost, column].std(axis=0)
plt.errorbar(wine.data[lost, column], imputer.transform(X)[lost, column], 2 * spread, fmt="o")
plt.axline((1, 1), slope=1, color="0.5")
plt.gca().set(xlabel="flavanoids, as measured", ylabel="imputed, with two deviations")
plt.show()
