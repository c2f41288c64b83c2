"""A fitted density over a histogram."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from skstochem._arguments import column_positions
from skstochem._typing import Array
from skstochem.families import Categorical, Family, Multinomial
from skstochem.families._kind import FamilyKind
from skstochem.plotting._base import Display, column_label, fit_and_rows, fitted_mixture
from skstochem.rows._rows import Rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
        ax: "Axes | None" = None,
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
        fitted, rows = fit_and_rows(mixture, X, sample_weight)
        values = (
            (rows.X @ (np.arange(rows.n_columns) == position))
            if hasattr(rows.X, "nnz")
            else rows.X[:, position]
        )
        seen = ~np.isnan(values := values.astype(float))
        low, high = values[seen].min(), values[seen].max()

        discrete = family.discrete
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
            fitted.probabilities(marginal) * np.exp(fitted.log_densities(marginal))[:, None]
        )
        return cls(
            grid, components, heights, edges, column_label(mixture, position), discrete
        ).plot(ax)

    def _draw(self, ax: "Axes") -> None:
        style: dict[str, Any] = {"marker": "o", "markersize": 3} if self.discrete else {}
        ax.stairs(self.heights, self.edges, fill=True, color="0.85", label="data")
        ax.plot(
            self.grid, self.components.sum(axis=1), "k", linewidth=2.5, label="mixture", **style
        )
        for k, density in enumerate(self.components.T):
            ax.plot(self.grid, density, "--", color=f"C{k}", label=f"component {k}", **style)
        ax.set(xlabel=self.label, ylabel="probability" if self.discrete else "density")
        ax.legend()


def _family_of(mixture: Any, position: int) -> FamilyKind:
    if isinstance(getattr(mixture, "family_", None), Family) and hasattr(mixture, "score_samples"):
        for family, index in FamilyKind(mixture.family_).leaves():
            inside = position in np.arange(mixture.n_features_in_)[index]
            if inside and not isinstance(family.family, Categorical | Multinomial):
                return family
    raise ValueError(
        "DensityDisplay draws one numeric column of a StochasticEMMixture. It takes no categorical "
        "or multinomial column; for censored data use SurvivalDisplay."
    )
