"""Mixtures for censored values."""

import warnings
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from skstochem._arguments import check_choice
from skstochem._typing import Array, Params, Seed
from skstochem.estimators._bounds import check_bounds, why_no_maximum
from skstochem.estimators._density import DensityMixture
from skstochem.estimators._input import read_numbers
from skstochem.estimators._row_input import read_weights
from skstochem.exceptions import DegenerateFitWarning
from skstochem.families._base import Family
from skstochem.families._kernel import Kernel
from skstochem.models._censored import LIFETIMES, Lifetime
from skstochem.models._rows import Rows


@dataclass(repr=False, eq=False)
class CensoredMixture(DensityMixture):
    """A mixture of one variable that is right-, left- or interval-censored.

    X has two columns, each row's lower and upper bound. Equal bounds are an observed value, and
    an infinite bound is an open end. :func:`censoring_bounds` makes X from times and events.
    The likelihood of a censored row is the probability of its interval.

    Parameters
    ----------
    n_components : int, default=1
        The number of components.
    family : {"gaussian", "lognormal", "exponential", "weibull"}, default="gaussian"
        The components' distribution.
    algorithm, schedule, acceleration, polish, tol, max_iter
        The run, as in :class:`StochasticEMMixture`.
    optimum, split_merge, n_init, init_params, weights_init, params_init, fixed
        The start, as in :class:`StochasticEMMixture`.
    min_component_size, on_small_component, warm_start, random_state, n_jobs, verbose
        As in :class:`StochasticEMMixture`.

    Attributes
    ----------
    weights_ : ndarray of shape (n_components,)
        The mixing weights.
    means_, covariances_ : ndarray of shape (n_components, 1) and (n_components, 1, 1)
        Gaussian parameters; for the log-normal family, those of the logarithm.
    rates_ : ndarray of shape (n_components, 1)
        Exponential rates.
    shapes_, scales_ : ndarray of shape (n_components, 1)
        Weibull parameters.
    family_ : str
        The family of the fit.
    labels_, log_likelihood_, history_, converged_, n_iter_, n_parameters_
        These and the other diagnostics are as in :class:`StochasticEMMixture`.

    Examples
    --------
    >>> from skstochem import CensoredMixture, censoring_bounds
    >>> X = censoring_bounds(time=[2, 3, 5, 10], event=[1, 1, 0, 0])
    >>> CensoredMixture(family="exponential").fit(X).rates_.round(3)
    array([[0.1]])
    """

    _: KW_ONLY
    family: str | Family = "gaussian"

    @property
    def _lifetime(self) -> Lifetime:
        return LIFETIMES[self.family_]

    def _read(self, X: Any, y: Any, sample_weight: Any, *, reset: bool = False) -> Rows:
        if reset:
            name = (
                type(self.family).__name__.lower()
                if isinstance(self.family, Family)
                else self.family
            )
            check_choice(name, "family", LIFETIMES)
            self.family_ = name
        X = read_numbers(self, X, reset=reset)
        check_bounds(X, self._lifetime, self.family_)
        return Rows(X.astype(float, copy=False), read_weights(sample_weight, len(X)))

    def _training_kernel(self, sample: Rows, rows: Any) -> Kernel:
        return self._lifetime.kernel(sample.X, sample.weights)

    def _fitted_kernel(self, params: Params, rows: Any) -> Kernel:
        return self._lifetime.fitted_kernel(params)

    def _warn_of_trouble(self, rows: Any) -> None:
        reason = why_no_maximum(rows, self._lifetime, self._probabilities(rows), self.fixed_)
        if reason is None:
            super()._warn_of_trouble(rows)
            return
        self.degenerate_ = True
        warnings.warn(
            f"The likelihood has no finite maximum: {reason}. The estimates are where the "
            "iterations stopped. Use fewer components, or fix a parameter.",
            DegenerateFitWarning,
            stacklevel=5,
        )

    def survival(self, t: Any) -> Array:
        """Return the probability of exceeding each time.

        Parameters
        ----------
        t : float or array-like
            Times.

        Returns
        -------
        ndarray
            Shaped like t.
        """
        params = self._fitted_params()
        return self._lifetime.survival(params, _read_values(t, "t"))

    def cdf(self, t: Any) -> Array:
        """Return the probability of not exceeding each time, shaped as by :meth:`survival`."""
        params = self._fitted_params()
        return self._lifetime.cdf(params, _read_values(t, "t"))

    def hazard(self, t: Any) -> Array:
        """Return the density divided by the survival, shaped as by :meth:`survival`."""
        params = self._fitted_params()
        return self._lifetime.hazard(params, _read_values(t, "t"))

    def quantile(self, q: Any) -> Array:
        """Return the times at which the cumulative distribution reaches q.

        Parameters
        ----------
        q : float or array-like
            Probabilities.

        Returns
        -------
        ndarray
            Shaped like q.
        """
        params, levels = self._fitted_params(), _read_values(q, "q")
        if ((levels < 0) | (levels > 1)).any():
            raise ValueError("q must lie between 0 and 1. For the median, pass 0.5.")
        return self._lifetime.quantile(params, levels)[()]

    def sample(self, n_samples: int = 1, random_state: Seed = None) -> tuple[Array, Array]:
        """Draw uncensored values, as rows of two equal bounds, and their components.

        Parameters
        ----------
        n_samples : int, default=1
            The number of rows.
        random_state : int, RandomState or Generator, optional
            The source of randomness; by default the estimator's.

        Returns
        -------
        X : ndarray of shape (n_samples, 2)
            The rows.
        labels : ndarray of shape (n_samples,)
            The component that produced each.
        """
        labels, rng = self._draw_labels(n_samples, random_state)
        own = {name: value[labels] for name, value in self._fitted_params().items()}
        values = self._lifetime.distribution(own).rvs(n_samples, random_state=rng)
        return np.column_stack([values, values]), labels


def _read_values(values: Any, name: str) -> Array:
    array = np.asarray(values, dtype=float)
    if np.isnan(array).any():
        raise ValueError(f"{name} contains NaN. Pass numbers only.")
    return array
