"""Imputation by a Gaussian mixture."""

from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import OneToOneFeatureMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skstochem._arguments import as_generator, check_choice, check_count, draw_seed
from skstochem._typing import Array, Seed
from skstochem.estimators._density import DensityMixture
from skstochem.estimators._family_model import FamilyModelMixin
from skstochem.models._fitted import Fitted
from skstochem.models._imputation import Imputing, impute


@dataclass(repr=False, eq=False)
class MixtureImputer(FamilyModelMixin, OneToOneFeatureMixin, DensityMixture):
    """Fill in missing entries from a Gaussian mixture fitted to the incomplete rows.

    With fewer than ``3 * (n_features + 1)`` complete rows for each component, and unless
    ``reg_covar`` is set, covariances are pulled towards the pooled one by ``n_features`` rows and
    towards their diagonals by half a row.

    Parameters
    ----------
    n_components : int, default=1
        The number of components. :class:`MixtureSelector` can choose it.
    sample_posterior : bool, default=False
        Draw each row's missing entries from their conditional distribution, instead of taking
        its mean. Every call draws afresh, and a new fit with the same seed repeats the sequence.
    covariance_type, reg_covar
        As in :class:`StochasticEMMixture`.
    {shared}

    Attributes
    ----------
    weights_, means_, covariances_, log_likelihood_, history_, converged_, n_iter_
        These and the others are as in :class:`StochasticEMMixture`.

    Examples
    --------
    >>> import numpy as np
    >>> from skstochem import MixtureImputer
    >>> from sklearn.datasets import load_iris
    >>> X = load_iris().data
    >>> imputer = MixtureImputer(3, random_state=0).fit(X)
    >>> imputer.transform([[5.0, 3.4, np.nan, 0.2]]).round(1)
    array([[5. , 3.4, 1.4, 0.2]])
    """

    _: KW_ONLY
    sample_posterior: bool = False
    covariance_type: str = "full"
    reg_covar: float | str = "auto"

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.estimator_type = None
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    @property
    def _family_kind(self) -> Imputing:
        return Imputing(self.family_)

    def transform(self, X: Any) -> Array:
        """Return a copy of X with its missing entries filled in.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows in which NaN or NA marks a missing entry.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            Observed entries are unchanged.
        """
        check_choice(self.sample_posterior, "sample_posterior", [True, False])
        check_is_fitted(self, "weights_")
        seed = draw_seed(self._generator()) if self.sample_posterior else None
        return self._by_row(partial(impute, seed=seed), X, width=self.n_features_in_)

    def _generator(self) -> np.random.Generator:
        """One stream from each fit onwards, so that no two calls make the same draws."""
        if not hasattr(self, "_rng"):
            self._rng = as_generator(self.random_state)
        return self._rng

    def _store_fitted(self, fitted: Fitted) -> None:
        super()._store_fitted(fitted)
        if self.sample_posterior:
            self._generator()

    def sample_imputations(
        self, X: Any, n_imputations: int = 5, random_state: Seed = None
    ) -> Array:
        """Return independent completions of X, for multiple imputation.

        All use the fitted parameters. To carry the parameters' own uncertainty too, refit for
        each completion on bootstrap weights.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            As in :meth:`transform`.
        n_imputations : int, default=5
            The number of completions.
        random_state : int, RandomState or Generator, optional
            The source of randomness; by default the estimator's.

        Returns
        -------
        ndarray of shape (n_imputations, n_samples, n_features)
            The completions.
        """
        check_count(n_imputations, "n_imputations")
        fitted, rows = self._fitted, self._reader.read(X)
        rng = self._generator() if random_state is None else as_generator(random_state)
        return np.stack([impute(fitted, rows, draw_seed(rng)) for _ in range(n_imputations)])
