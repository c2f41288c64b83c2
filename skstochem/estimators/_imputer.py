"""Imputation by a Gaussian mixture."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import OneToOneFeatureMixin
from sklearn.utils import Tags

from skstochem._arguments import as_generator, check_choice, check_count
from skstochem._typing import Array, Seed
from skstochem.estimators._dask import lazily
from skstochem.estimators._density import DensityMixture
from skstochem.estimators._family_model import FamilyModelMixin
from skstochem.families._gaussian_kernel import GaussianKernel
from skstochem.families._kernel import Kernel
from skstochem.models._imputation import impute
from skstochem.models._rows import Rows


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
        its mean.
    covariance_type, reg_covar
        As in :class:`StochasticEMMixture`.
    algorithm, schedule, acceleration, polish, tol, max_iter
        The run, as in :class:`StochasticEMMixture`.
    optimum, split_merge, n_init, init_params, weights_init, params_init, fixed
        The start, as in :class:`StochasticEMMixture`.
    min_component_size, on_small_component, warm_start, random_state, n_jobs, verbose
        As in :class:`StochasticEMMixture`.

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

    def _training_kernel(self, sample: Rows, rows: Any) -> Kernel:
        kernel = super()._training_kernel(sample, rows)
        assert isinstance(kernel, GaussianKernel)
        complete = sample.dense_weights @ ~np.isnan(sample.X).any(axis=1) / sample.row_weight
        plenty = complete >= 3 * self.n_components * (sample.n_columns + 1)
        if plenty or not rows.has_missing or kernel.model.diagonal or self.reg_covar != "auto":
            return kernel
        # With few complete rows the likelihood is unbounded, and its ascent ruins the imputations.
        unit = sample.row_weight
        return replace(kernel, shrinkage=unit * sample.n_columns, decorrelation=unit * 0.5)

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
        if self._is_lazy(X) and not self.sample_posterior:
            return lazily(self, "transform", X, self.n_features_in_, float)
        rows = self._rows(np.asarray(X) if self._is_lazy(X) else X)
        rng = as_generator(self.random_state) if self.sample_posterior else None
        return impute(self._predictor(rows), rows.X, rng)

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
        rows = self._rows(X)
        predictor = self._predictor(rows)
        rng = as_generator(self.random_state if random_state is None else random_state)
        return np.stack([impute(predictor, np.asarray(rows.X), rng) for _ in range(n_imputations)])
