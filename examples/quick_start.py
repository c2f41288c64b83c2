"""
Quick start
===========

Three Gaussian components for Fisher's irises, without the species.
"""

from sklearn.datasets import load_iris
from sklearn.metrics import confusion_matrix

from skstochem import StochasticEMMixture

X, species = load_iris(return_X_y=True)
model = StochasticEMMixture(n_components=3, random_state=0).fit(X)

print("weights:", model.weights_.round(3))
print("standard errors:", model.standard_errors(X)["weights"].round(3))
print(f"log-likelihood: {model.log_likelihood_:.2f}, BIC: {model.bic(X):.2f}")
print("species (rows) by component (columns):")
print(confusion_matrix(species, model.predict(X)))
