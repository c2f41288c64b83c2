"""A fitted density over a histogram."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skstochem._arguments import column_positions
from skstochem._typing import Array
from skstochem.families import Categorical, Family, Multinomial
from skstochem.models._rows import Rows
from skstochem.plotting._base import Display, column_label, fitted_mixture


@dataclass(eq=False, repr=False)
class DensityDisplay(Display):
    """One column's fitted density and its weighted components, over a histogram.

    Parameters
    ----------
    grid : ndarray of shape (n_points,)
        Where the densities are evaluated.
    components : ndarray of shape (n_points, n_components)
        Each component's weight times its density.
    heights, edges : ndarray
        The histogram.
    label : str
        The column's name.
    discrete : bool
        Whether the densities are probabilities of whole numbers.
    """

    grid: Array
    components: Array
    heights: Array
    edges: Array
    label: str
    discrete: bool

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        feature: int | str = 0,
        sample_weight: Any = None,
        bins: int = 30,
        ax: Any = None,
    ) -> Self:
        """Draw a fitted mixture's marginal density.

        Parameters
        ----------
        estimator : StochasticEMMixture or MixtureSelector
            A fitted mixture.
        X : array-like of shape (n_samples, n_features)
            The rows for the histogram.
        feature : int or str, default=0
            The column, by position or name.
        sample_weight : array-like of shape (n_samples,), optional
            Frequencies.
        bins : int, default=30
            The number of bars; small counts get one each.
        ax : matplotlib Axes, optional
            Where to draw.

        Returns
        -------
        Display
            The drawn display, with ``ax_`` and ``figure_``.
        """
        mixture = fitted_mixture(estimator)
        names = getattr(mixture, "feature_names_in_", None)
        position = column_positions([feature], mixture.n_features_in_, names, "feature")[0]
        family = _family_of(mixture, position)
        rows = mixture._rows(X, sample_weight).counted()
        values = (
            (rows.X @ (np.arange(rows.n_columns) == position))
            if hasattr(rows.X, "nnz")
            else rows.X[:, position]
        )
        seen = ~np.isnan(values := values.astype(float))
        low, high = values[seen].min(), values[seen].max()

        discrete = getattr(family, "_discrete", False)
        grid = (
            np.unique(np.linspace(low, high, 400).round())
            if discrete
            else np.linspace(low, high, 400)
        )
        step = np.ceil((high - low + 1) / bins)
        cuts = np.arange(low - 0.5, high + step, step) if discrete else bins
        heights, edges = np.histogram(
            values[seen], cuts, weights=rows.dense_weights[seen], density=True
        )
        # Missing entries are integrated out, which leaves the marginal density.
        points = np.full((len(grid), rows.n_columns), np.nan)
        points[:, position] = grid
        marginal = Rows(points, has_missing=True)
        components = (
            mixture._probabilities(marginal) * np.exp(mixture._log_densities(marginal))[:, None]
        )
        return cls(
            grid, components, heights, edges, column_label(mixture, position), discrete
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        style = {"marker": "o", "markersize": 3} if self.discrete else {}
        ax.stairs(self.heights, self.edges, fill=True, color="0.85", label="data")
        ax.plot(
            self.grid, self.components.sum(axis=1), "k", linewidth=2.5, label="mixture", **style
        )
        for k, density in enumerate(self.components.T):
            ax.plot(self.grid, density, "--", color=f"C{k}", label=f"component {k}", **style)
        ax.set(xlabel=self.label, ylabel="probability" if self.discrete else "density")
        ax.legend()


def _family_of(mixture: Any, position: int) -> Any:
    if isinstance(getattr(mixture, "family_", None), Family) and hasattr(mixture, "score_samples"):
        for family, index in mixture.family_._leaves():
            inside = position in np.arange(mixture.n_features_in_)[index]
            if inside and not isinstance(family, Categorical | Multinomial):
                return family
    raise ValueError(
        "DensityDisplay draws one numeric column of a StochasticEMMixture. It takes no categorical "
        "or multinomial column; for censored data use SurvivalDisplay."
    )
