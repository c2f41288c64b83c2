"""
Latent classes of handwritten digits
====================================

A Bernoulli mixture of black-and-white pixels, fitted to a sparse matrix without the labels.
"""

import matplotlib.pyplot as plt
from scipy import sparse
from sklearn.datasets import load_digits
from sklearn.metrics import adjusted_rand_score

from skstochem import StochasticEMMixture

digits = load_digits()
X = sparse.csr_array(digits.data > 7)
model = StochasticEMMixture(10, family="bernoulli", random_state=0).fit(X)
print(f"adjusted Rand index: {adjusted_rand_score(digits.target, model.labels_):.2f}")

figure, axes = plt.subplots(2, 5, figsize=(8, 3.6), layout="constrained")
for ax, weight, image in zip(axes.flat, model.weights_, model.probabilities_, strict=True):
    ax.imshow(image.reshape(8, 8), cmap="Greys")
    ax.set(title=f"{weight:.0%}", xticks=[], yticks=[])
plt.show()
