"""The course of a run."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from skstochem._typing import Array
from skstochem.plotting._base import Display, fitted_mixture

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(eq=False, repr=False)
class HistoryDisplay(Display):
    """Log-likelihood and temperature by iteration; ``temperature_ax_`` is the second axis.

    Parameters
    ----------
    log_likelihood, temperature : ndarray of shape (n_iter,)
        The entries of ``history_``.
    """

    log_likelihood: Array
    temperature: Array

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: "Axes | None" = None) -> Self:
        """Draw the winning run of a fitted mixture.

        Parameters
        ----------
        estimator : estimator
            Any fitted mixture, or a selector.
        ax : matplotlib Axes, optional
            Where to draw.

        Returns
        -------
        Display
            The drawn display, with ``ax_`` and ``figure_``.
        """
        history = fitted_mixture(estimator).history_
        return cls(history["log_likelihood"], history["temperature"]).plot(ax)

    def _draw(self, ax: "Axes") -> None:
        iterations = 1 + np.arange(len(self.temperature))
        ax.plot(iterations, self.log_likelihood, color="C0")
        ax.set_xlabel("iteration")
        ax.set_ylabel("log-likelihood", color="C0")
        ax.ticklabel_format(axis="y", useOffset=False)
        self.temperature_ax_ = ax.twinx()
        self.temperature_ax_.plot(iterations, self.temperature, "--", color="C1")
        self.temperature_ax_.set_ylabel("temperature", color="C1")
        self.temperature_ax_.set_ylim(-0.03, 1.03)
