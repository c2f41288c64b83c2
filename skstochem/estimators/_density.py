"""The methods of a mixture whose input is X alone."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, DensityMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from skstochem import inference
from skstochem._typing import Array, Params
from skstochem.estimators._base import BaseMixtureEstimator
from skstochem.inputs._by_row import with_labels
from skstochem.inputs._columns import Reader
from skstochem.inputs._containers import is_dask
from skstochem.inputs._dask import lazily
from skstochem.rows._rows import Rows
from skstochem.rows._source import RowSource


class DensityMixture(
    ClassNamePrefixFeaturesOutMixin, TransformerMixin, DensityMixin, BaseMixtureEstimator
):
    """A mixture density of the rows of X."""

    @property
    @abstractmethod
    def _reader(self) -> Reader:
        """What reads X, once the family is known."""

    def _rows(self, X: Any, sample_weight: Any = None, labels: Any = None) -> RowSource:
        check_is_fitted(self, "weights_")
        return with_labels(self._read(X, None, sample_weight), labels, self.n_components_)

    def _by_row(
        self, output: Callable[[Rows], Array], X: Any, width: int | None = None, dtype: type = float
    ) -> Array:
        """``output`` of the rows of X; lazily, for a Dask array."""
        if is_dask(X):
            return lazily(self._reader, output, X, width, dtype)
        return output(self._reader.read(X))

    def _label(self, rows: RowSource) -> None:
        if isinstance(rows, Rows):
            super()._label(rows)
        else:
            self.labels_ = lazily(
                self._reader.detached(), self._fitted.labels, rows.X, None, np.int32
            )

    @property
    def _n_features_out(self) -> int:
        return self.n_components_

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, labels: Any = None) -> Self:
        """Fit the mixture. If this fails or is interrupted, an earlier fit stays whole.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The data.
        y : ignored
            Present for scikit-learn's conventions.
        sample_weight : array-like of shape (n_samples,), optional
            Frequencies: a row of weight 3 counts as three rows.
        labels : array-like of shape (n_samples,), optional
            Each row's known component, or -1 where it is unknown.

        Returns
        -------
        self
            The fitted estimator.
        """
        return self._fit(X, None, sample_weight, labels)

    def fit_predict(
        self, X: Any, y: Any = None, sample_weight: Any = None, labels: Any = None
    ) -> Array:
        """Fit, then return what :meth:`predict` gives for X.

        Parameters
        ----------
        X, y, sample_weight, labels
            As in :meth:`fit`.

        Returns
        -------
        ndarray of shape (n_samples,)
            The most probable component of each row.
        """
        return self.fit(X, y, sample_weight, labels).labels_.astype(np.intp)

    def predict(self, X: Any) -> Array:
        """Return the most probable component of each row.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The data.

        Returns
        -------
        ndarray of shape (n_samples,)
            Component indices.
        """
        return self._by_row(self._fitted.labels, X, dtype=np.intp)

    def predict_proba(self, X: Any) -> Array:
        """Return the posterior probability of each component for each row.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The data.

        Returns
        -------
        ndarray of shape (n_samples, n_components)
            Probabilities that sum to one along each row.
        """
        return self._by_row(self._fitted.probabilities, X, self.n_components_)

    def transform(self, X: Any) -> Array:
        """Return the posterior probabilities, as features for a later step.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The data.

        Returns
        -------
        ndarray of shape (n_samples, n_components)
            The same values as :meth:`predict_proba`.
        """
        return self.predict_proba(X)

    def score_samples(self, X: Any) -> Array:
        """Return each row's log-likelihood.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The data.

        Returns
        -------
        ndarray of shape (n_samples,)
            Log-densities, all constants included.
        """
        return self._by_row(self._fitted.log_densities, X)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the mean log-likelihood of the rows.

        Parameters
        ----------
        X, y, sample_weight
            As in :meth:`fit`.

        Returns
        -------
        float
            Higher is better.
        """
        rows = self._rows(X, sample_weight)
        return self._fitted.log_likelihood(rows) / rows.total_weight

    def aic(self, X: Any, sample_weight: Any = None) -> float:
        """Return Akaike's information criterion.

        Parameters
        ----------
        X, sample_weight
            As in :meth:`fit`.

        Returns
        -------
        float
            Lower is better.
        """
        return self._fitted.aic(self._rows(X, sample_weight))

    def bic(self, X: Any, sample_weight: Any = None) -> float:
        """Return the Bayesian information criterion, with the total weight as sample size.

        Parameters
        ----------
        X, sample_weight
            As in :meth:`fit`.

        Returns
        -------
        float
            Lower is better.
        """
        return self._fitted.bic(self._rows(X, sample_weight))

    def icl(self, X: Any, sample_weight: Any = None) -> float:
        """Return the integrated completed likelihood: BIC with a penalty for overlap.

        The penalty is minus twice the log-probability of the predicted labels, as in mclust.

        Parameters
        ----------
        X, sample_weight
            As in :meth:`fit`.

        Returns
        -------
        float
            Lower is better.
        """
        return self._fitted.icl(self._rows(X, sample_weight))

    def standard_errors(
        self,
        X: Any,
        method: str = "louis",
        sample_weight: Any = None,
        *,
        labels: Any = None,
        n_resamples: int = 200,
    ) -> Params:
        """Return the standard error of every parameter.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The data of the fit.
        method : str, default="louis"
            ``"louis"``, ``"meng-rubin"``, ``"lansky-casella"``, ``"differences"`` or
            ``"bootstrap"``, which uses the estimator's ``n_jobs`` and ``random_state``.
        sample_weight, labels
            As in :meth:`fit`.
        n_resamples : int, default=200
            The number of bootstrap replicates.

        Returns
        -------
        dict of ndarray
            By parameter name, shaped like the attributes. A fixed parameter has zeros. With a
            warning, an estimate on a boundary has NaN and an undetermined one infinity.
        """
        rows = self._rows(X, sample_weight, labels)
        return self._standard_errors(rows, method, n_resamples)

    def information(
        self, X: Any, method: str = "louis", sample_weight: Any = None, *, labels: Any = None
    ) -> inference.Information:
        """Return the information matrices, the EM Jacobian and the rate of convergence.

        Parameters
        ----------
        X, method, sample_weight, labels
            As in :meth:`standard_errors`, the bootstrap excepted.

        Returns
        -------
        skstochem.inference.Information
            Indexed by the free parameter entries.
        """
        rows = self._rows(X, sample_weight, labels)
        return inference.information(*self._fitted.latent_model(rows), method)

    def summary(
        self,
        X: Any,
        method: str = "louis",
        sample_weight: Any = None,
        *,
        labels: Any = None,
        level: float = 0.95,
    ) -> str:
        """Return a table of estimates, standard errors and normal confidence intervals.

        Parameters
        ----------
        X, method, sample_weight, labels
            As in :meth:`standard_errors`.
        level : float, default=0.95
            The intervals' coverage.

        Returns
        -------
        str
            The table, ready to print.
        """
        return self._summary(self._rows(X, sample_weight, labels), method, level)
