"""Mixtures of linear regressions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils.validation import check_consistent_length

from skstochem._serial import check_array, column_or_1d
from skstochem._typing import Array
from skstochem.estimators._supervised import SupervisedMixture
from skstochem.inputs._by_row import read_weights
from skstochem.inputs._columns import Columns
from skstochem.inputs._containers import unmasked
from skstochem.inputs._initial import read_fixed
from skstochem.inputs._numbers import read_numbers, scan_for_missing
from skstochem.kernels.regression._kind import Regressions
from skstochem.rows._rows import Rows


class MixtureRegressor(RegressorMixin, SupervisedMixture):
    """A mixture of linear regressions with Gaussian errors.

    The weights do not depend on X. Without an explicit start, components are sorted by their
    prediction at the median of X.

    Parameters
    ----------
    n_components : int, default=1
        The number of regressions.
    {shared}

    Attributes
    ----------
    weights_, intercepts_, scales_ : ndarray of shape (n_components,)
        Each regression's share, intercept and residual standard deviation.
    coefs_ : ndarray of shape (n_components, n_features)
        The slopes. A constant or collinear column keeps a slope of zero.
    labels_, log_likelihood_, history_, converged_, n_iter_, n_parameters_
        These and the other diagnostics are as in :class:`StochasticEMMixture`.

    Examples
    --------
    >>> import numpy as np
    >>> from skstochem import MixtureRegressor
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(0, 1, (400, 1))
    >>> y = rng.choice([-2, 3], 400) * X[:, 0] + rng.normal(0, 0.05, 400)
    >>> MixtureRegressor(2, random_state=0).fit(X, y).coefs_.round(1)
    array([[-2.], [ 3.]])
    """

    def _features(self, X: Any, reset: bool) -> Array:
        X = read_numbers(Columns(self), X, reset=reset)
        scan_for_missing(Columns(self), X, accept_missing=False)
        return X

    def _read(self, X: Any, y: Any, sample_weight: Any, *, reset: bool = False) -> Rows:
        self._require_y(y)
        X = self._features(X, reset)
        y = column_or_1d(
            check_array(unmasked(y), ensure_2d=False, dtype=float, input_name="y"), warn=True
        )
        check_consistent_length(X, y)
        return Rows(np.column_stack([X, y]), read_weights(sample_weight, len(y)))

    @property
    def _kind(self) -> Regressions:
        given = self.params_init if isinstance(self.params_init, Mapping) else {}
        alone = "intercepts" in given and "coefs" not in given
        return Regressions(centred=not alone and "intercepts" not in read_fixed(self.fixed))

    def predict(self, X: Any) -> Array:
        """Return the mean of y given X, over all components.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The features.

        Returns
        -------
        ndarray of shape (n_samples,)
            The means.
        """
        return self.predict_components(X) @ self.weights_

    def predict_components(self, X: Any) -> Array:
        """Return each component's prediction.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The features.

        Returns
        -------
        ndarray of shape (n_samples, n_components)
            The means of y.
        """
        params = self._fitted.params
        return self._features(X, reset=False) @ params["coefs"].T + params["intercepts"]

    def memberships(self, X: Any, y: Any) -> Array:
        """Return the posterior probability of each component, given X and y.

        Parameters
        ----------
        X, y
            As in :meth:`fit`.

        Returns
        -------
        ndarray of shape (n_samples, n_components)
            Probabilities that sum to one along each row.
        """
        return self._fitted.probabilities(self._rows(X, y))

    def log_density(self, X: Any, y: Any) -> Array:
        """Return the log-density of y given X.

        Parameters
        ----------
        X, y
            As in :meth:`fit`.

        Returns
        -------
        ndarray of shape (n_samples,)
            One value a row.
        """
        return self._fitted.log_densities(self._rows(X, y))
