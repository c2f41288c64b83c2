"""
Two lines through the irises
============================

Petal length against sepal length, without the species. One regression blurs the groups, and a
bootstrap test says whether a second is needed.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_iris

from skstochem import MixtureRegressor, likelihood_ratio_test

iris = load_iris().data
X, y = iris[:, [0]], iris[:, 2]
print(
    "p-value:",
    likelihood_ratio_test(MixtureRegressor(1), X, y, n_resamples=19, random_state=0).pvalue,
)

model = MixtureRegressor(2, random_state=0).fit(X, y)
grid = np.array([[X.min()], [X.max()]])
plt.scatter(X, y, c=[f"C{label}" for label in model.labels_], s=12)
plt.plot(grid, model.predict_components(grid))
plt.gca().set(xlabel="sepal length (cm)", ylabel="petal length (cm)")
plt.show()
