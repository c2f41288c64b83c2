"""Gaussian components and their rows in two dimensions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from skstochem._arguments import column_positions
from skstochem._typing import Array
from skstochem.families import Gaussian
from skstochem.plotting._base import Display, column_label, fit_and_rows, fitted_mixture

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(eq=False, repr=False)
class EllipseDisplay(Display):
    """Rows coloured by component, each component's ellipse, and rings round uncertain rows.

    Parameters
    ----------
    points : ndarray of shape (n_samples, 2)
        The rows.
    probabilities : ndarray of shape (n_samples, n_components)
        Their posterior probabilities.
    means, covariances : ndarray
        The components in those two columns.
    labels : tuple of str
        The columns' names.
    level : float
        The share of a component inside its ellipse.
    certainty : float
        A row whose highest probability is lower gets a ring.
    """

    points: Array
    probabilities: Array
    means: Array
    covariances: Array
    labels: tuple[str, ...]
    level: float
    certainty: float

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        features: Sequence[int | str] = (0, 1),
        level: float = 0.95,
        certainty: float = 0.9,
        ax: "Axes | None" = None,
    ) -> Self:
        """Draw two columns of a fitted Gaussian mixture.

        Parameters
        ----------
        estimator : StochasticEMMixture or MixtureSelector
            A fitted Gaussian mixture.
        X : array-like of shape (n_samples, n_features)
            The rows. Their colours use all columns.
        features : pair of int or str, default=(0, 1)
            The columns, by position or name.
        level : float, default=0.95
            The share of a component inside its ellipse.
        certainty : float, default=0.9
            A row whose highest probability is lower gets a ring.
        ax : matplotlib Axes, optional
            Where to draw.

        Returns
        -------
        Display
            The drawn display, with ``ax_`` and ``figure_``.
        """
        mixture = fitted_mixture(estimator)
        gaussian = type(getattr(mixture, "family_", None)) is Gaussian and hasattr(
            mixture, "marginal"
        )
        if not gaussian or len(features) != 2 or not 0 < level < 1:
            raise ValueError(
                "EllipseDisplay needs a Gaussian StochasticEMMixture, two features, and a level "
                "between 0 and 1."
            )
        plane, (fitted, rows) = mixture.marginal(features), fit_and_rows(mixture, X)
        names = getattr(mixture, "feature_names_in_", None)
        positions = column_positions(features, rows.n_columns, names, "features")
        points, probabilities = rows.X[:, positions], fitted.probabilities(rows)
        labels = tuple(column_label(mixture, position) for position in positions)
        return cls(
            points, probabilities, plane.means_, plane.covariances_, labels, level, certainty
        ).plot(ax)

    def _draw(self, ax: "Axes") -> None:
        angles = np.linspace(0, 2 * np.pi, 200)
        circle = np.sqrt(-2 * np.log1p(-self.level)) * np.stack([np.cos(angles), np.sin(angles)])
        owners = self.probabilities.argmax(axis=1)
        for k, (mean, covariance) in enumerate(zip(self.means, self.covariances, strict=True)):
            x, y = self.points[owners == k].T
            ax.scatter(x, y, s=10, color=f"C{k}", alpha=0.7, linewidths=0)
            ax.plot(*(mean[:, None] + np.linalg.cholesky(covariance) @ circle), color=f"C{k}")
        unsure = self.probabilities.max(axis=1) < self.certainty
        if unsure.any():
            ring: dict[str, Any] = {
                "s": 45,
                "facecolors": "none",
                "edgecolors": "0.2",
                "linewidths": 0.7,
            }
            ax.scatter(*self.points[unsure].T, label=f"probability below {self.certainty}", **ring)
            ax.legend()
        ax.set(xlabel=self.labels[0], ylabel=self.labels[1])
