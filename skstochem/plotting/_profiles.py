"""What each class tends to answer."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from skstochem._typing import Array
from skstochem.plotting._base import Display, fit_and_columns, fitted_mixture

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(eq=False, repr=False)
class ProfileDisplay(Display):
    """A line for each class through its probability of every answer.

    Parameters
    ----------
    probabilities : ndarray of shape (n_components, n_answers)
        The profiles.
    answers : list of str
        Each answer's column and level.
    items : ndarray of shape (n_answers,)
        The column of each answer; lines break between columns that show several.
    weights : ndarray of shape (n_components,)
        The classes' shares.
    """

    probabilities: Array
    answers: list[str]
    items: Array
    weights: Array

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: "Axes | None" = None) -> Self:
        """Draw the item profiles of a latent class model.

        Parameters
        ----------
        estimator : StochasticEMMixture or MixtureSelector
            A fitted mixture with categorical, Bernoulli or binomial columns. An item of two
            levels shows only its second.
        ax : matplotlib Axes, optional
            Where to draw.

        Returns
        -------
        Display
            The drawn display, with ``ax_`` and ``figure_``.
        """
        fitted, columns = fit_and_columns(fitted_mixture(estimator))
        profiles, answers, items = [], [], []
        for name, values in fitted.params.items():
            if not name.endswith("probabilities") or name.startswith("background_"):
                continue
            for index in np.ndindex(values.shape[1:]):
                n_levels = np.count_nonzero(values[0, index[0]])
                if len(index) == 1 or (index[1] < n_levels and (n_levels, index[1]) != (2, 0)):
                    profiles.append(values[(slice(None), *index)])
                    answers.append(fitted.kind.entry_label(name, (0, *index), columns)[1])
                    items.append(f"{name} {index[0]}")
        if not profiles:
            raise ValueError(
                "ProfileDisplay needs categorical, Bernoulli or binomial columns. For numeric "
                "ones, "
                "use DensityDisplay or EllipseDisplay."
            )
        weights = fitted.params["weights"][: fitted.n_components]
        return cls(
            np.transpose(profiles), answers, np.unique(items, return_inverse=True)[1], weights
        ).plot(ax)

    def _draw(self, ax: "Axes") -> None:
        places, several = (
            np.arange(len(self.answers), dtype=float),
            np.bincount(self.items)[self.items] > 1,
        )
        breaks = np.flatnonzero((np.diff(self.items) != 0) & (several[1:] | several[:-1])) + 1
        for k, (profile, weight) in enumerate(zip(self.probabilities, self.weights, strict=True)):
            x, y = (np.insert(each, breaks, np.nan) for each in (places, profile))
            ax.plot(x, y, "o-", color=f"C{k}", markersize=4, label=f"class {k} ({weight:.0%})")
        ax.set_xticks(places, self.answers, rotation=60, ha="right", rotation_mode="anchor")
        ax.set(ylabel="probability", ylim=(-0.03, 1.03))
        ax.legend()
