"""Mixtures of linear regressions."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils.validation import check_array, check_consistent_length, column_or_1d

from skstochem._typing import Array, Params
from skstochem.estimators._input import read_numbers, scan_for_missing
from skstochem.estimators._memory import check_model_size
from skstochem.estimators._row_input import read_weights
from skstochem.estimators._supervised import SupervisedMixture
from skstochem.families._kernel import Kernel
from skstochem.models._regression import RegressionKernel
from skstochem.models._rows import Rows


class MixtureRegressor(RegressorMixin, SupervisedMixture):
    """A mixture of linear regressions with Gaussian errors.

    The weights do not depend on X. Without an explicit start, components are sorted by their
    prediction at the median of X.

    Parameters
    ----------
    n_components : int, default=1
        The number of regressions.
    algorithm, schedule, acceleration, polish, tol, max_iter
        The run, as in :class:`StochasticEMMixture`.
    optimum, split_merge, n_init, init_params, weights_init, params_init, fixed
        The start, as in :class:`StochasticEMMixture`.
    min_component_size, on_small_component, warm_start, random_state, n_jobs, verbose
        As in :class:`StochasticEMMixture`.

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
        X = read_numbers(self, X, reset=reset)
        scan_for_missing(self, X, accept_missing=False)
        return X

    def _read(self, X: Any, y: Any, sample_weight: Any, *, reset: bool = False) -> Rows:
        self._require_y(y)
        X = self._features(X, reset)
        y = column_or_1d(check_array(y, ensure_2d=False, dtype=float, input_name="y"), warn=True)
        check_consistent_length(X, y)
        return Rows(np.column_stack([X, y]), read_weights(sample_weight, len(y)))

    def _check_size(self, n_components: int, n_columns: int) -> None:
        check_model_size(n_components, n_columns - 1, n_columns**2)

    def _training_kernel(self, sample: Rows, rows: Any) -> Kernel:
        fixed = [self.fixed] if isinstance(self.fixed, str) else self.fixed or ()
        return RegressionKernel.from_rows(
            sample.X, sample.weights, centred="intercepts" not in fixed
        )

    def _fitted_kernel(self, params: Params, rows: Any) -> Kernel:
        return RegressionKernel.from_params(params)

    def _simulate(self, rows: Rows, rng: np.random.Generator) -> Rows:
        rows = rows.expanded(rng)
        labels = rng.choice(self.n_components_, rows.n_rows, p=self.weights_ / self.weights_.sum())
        X = rows.X[:, :-1]
        means = self.intercepts_[labels] + (X * self.coefs_[labels]).sum(axis=1)
        return replace(rows, X=np.column_stack([X, rng.normal(means, self.scales_[labels])]))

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
        params = self._fitted_params()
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
        return self._probabilities(self._rows(X, y))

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
        return self._log_densities(self._rows(X, y))
