"""The ``sample`` method."""

from abc import abstractmethod

import numpy as np

from skstochem._arguments import as_generator, check_count
from skstochem._typing import Array, Params, Seed
from skstochem.estimators._density import DensityMixture


class SamplingMixture(DensityMixture):
    """A mixture density from which rows can be drawn."""

    @abstractmethod
    def _draw(self, params: Params, labels: Array, rng: np.random.Generator) -> Array:
        """A row from each label's component."""

    def sample(self, n_samples: int = 1, random_state: Seed = None) -> tuple[Array, Array]:
        """Draw rows from the fitted mixture, in random order.

        Parameters
        ----------
        n_samples : int, default=1
            The number of rows.
        random_state : int, RandomState or Generator, optional
            The source of randomness; by default the estimator's.

        Returns
        -------
        X : ndarray of shape (n_samples, n_features)
            The rows. :class:`CensoredMixture` draws uncensored values, as two equal bounds.
        labels : ndarray of shape (n_samples,)
            The component that produced each.
        """
        fitted = self._fitted
        check_count(n_samples, "n_samples")
        rng = as_generator(self.random_state if random_state is None else random_state)
        labels = fitted.draw_labels(n_samples, rng)
        return self._draw(fitted.params, labels, rng), labels
