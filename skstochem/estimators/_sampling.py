"""The ``sample`` method."""

from typing import Any, cast

import numpy as np

from skstochem._arguments import as_generator, check_count
from skstochem._typing import Array, Seed
from skstochem.estimators._density import DensityMixture
from skstochem.kernels._kind import Simulating
from skstochem.models._fitted import Fitted


class SamplingMixture(DensityMixture):
    """A mixture density from which rows can be drawn."""

    def _draw(
        self, fitted: Fitted, n_samples: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        labels = fitted.draw_labels(n_samples, rng)
        return cast(Simulating, fitted.kind).sample(fitted.params, labels, rng), labels

    def sample(self, n_samples: int = 1, random_state: Seed = None) -> tuple[Any, Array]:
        """Draw rows from the fitted mixture, in random order.

        Parameters
        ----------
        n_samples : int, default=1
            The number of rows.
        random_state : int, RandomState or Generator, optional
            The source of randomness; by default the estimator's.

        Returns
        -------
        X : ndarray or DataFrame of shape (n_samples, n_features)
            The rows. :class:`CensoredMixture` draws uncensored values, as two equal bounds.
            Under a gate, they follow the mean weights and lack the gate's columns.
            With ``family="auto"`` they are a table like the one fitted, or a dict of columns if
            that was an array. A column that was left out holds its constant, or missing entries.
        labels : ndarray of shape (n_samples,)
            The component that produced each.
        """
        fitted = self._fitted
        check_count(n_samples, "n_samples")
        rng = as_generator(self.random_state if random_state is None else random_state)
        return self._draw(fitted, n_samples, rng)
