"""The integrated likelihood about one point: Newton's steps to its top, and its curvature."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import softmax

from skstochem._typing import Array, Params
from skstochem.kernels.gaussian._charts import covariance_chart
from skstochem.kernels.gaussian._covariance import CovarianceModel
from skstochem.models.mixed._curves import Curves
from skstochem.models.mixed._integral import Integral, Nodes
from skstochem.models.mixed._modes import (
    find_modes,
    locations,
    marginal_information,
    relocated,
    whitening,
)

# Of differences, in standard errors; the longer one strides over a surface's jumps.
_STEP, _STRIDE = 0.02, 0.7
_MOST_ROUNDS = 30
_LEAST_GAIN = 1e-3
# Below this curvature in its logarithm, a variance is on its way to zero.
_BOUNDARY = 0.02


class Surface:
    """Coordinates are the locations, then the variances and weights, in rough standard errors."""

    def __init__(
        self,
        curves: Curves,
        params: Params,
        diagonal: bool,
        points: Nodes,
        near: Array | None = None,
    ) -> None:
        self.centre, self.modes = params, find_modes(curves, params, near)
        self.integral = Integral(curves, params, self.modes, points)
        shares = np.repeat(params["weights"][:, None], curves.n_groups, axis=1)
        own, cross = (each.mean(axis=0) for each in self.modes[1:3])
        self.axes = whitening(
            marginal_information(
                own, cross, self.modes.fixed, shares, np.linalg.inv(params["covariance"])
            )
        )
        self.diagonal, covariance = diagonal, params["covariance"]
        model = CovarianceModel.named("diag" if diagonal else "full")
        self.chart = covariance_chart(
            model, (np.diag(covariance) if diagonal else covariance)[None]
        )
        deviations = np.diag(np.linalg.cholesky(covariance))
        shears: Array = (
            np.zeros(0)
            if diagonal
            else (deviations / deviations[:, None])[np.triu_indices(len(deviations), 1)]
        )
        sizes = [
            len(self.axes),
            self.chart.size,
            len(params["weights"]) - 1,
            curves.observations.has_scale,
        ]
        self.edges = np.cumsum(sizes)
        self.units = np.ones(self.edges[-1]) * np.sqrt(2 / curves.n_groups)
        self.units[: self.edges[0]], self.units[self.edges[2] :] = (
            1,
            (2 * curves.weights.sum()) ** -0.5,
        )
        self.variances = self.edges[0] + np.arange(len(deviations))
        self.units[self.variances[-1] + 1 : self.edges[1]] *= shears
        self.step = _STRIDE if self.integral.is_cut else _STEP
        self.peak = self.value(np.zeros(len(self.units)))

    def params(self, offsets: Array) -> Params:
        moves, spreads, odds, scale, _ = np.split(offsets * self.units, self.edges)
        covariance, centre = self.chart.move(spreads)[0], self.centre
        return relocated(centre, locations(centre) + self.axes @ moves) | {
            "covariance": np.diag(covariance) if self.diagonal else covariance,
            "weights": softmax(np.log(centre["weights"]) + np.r_[0, odds]),
            "scale": centre["scale"] * np.exp(scale.sum()),
        }

    def value(self, offsets: Array) -> float:
        return self.integral.log_likelihood(self.params(offsets))

    def slopes(self) -> tuple[Array, Array]:
        """Also the values one step along each coordinate, forwards and back."""
        steps = self.step * np.eye(len(self.units))
        values = np.array([[self.value(sign * step) for step in steps] for sign in (1, -1)])
        return (values[0] - values[1]) / (2 * self.step), values - self.peak

    def information(self, values: Array, signs: Sequence[int] = (1,)) -> Array:
        """Minus the Hessian, from the values of ``slopes``. Both ``signs`` make it more exact."""
        steps, result = self.step * np.eye(len(self.units)), np.diag(values.sum(axis=0))
        for i, j in zip(*np.triu_indices(len(steps), 1), strict=True):
            corners = [
                self.value(sign * (steps[i] + steps[j])) - values[side, [i, j]].sum()
                for side, sign in enumerate(signs)
            ]
            result[i, j] = result[j, i] = np.mean(corners) - self.peak
        return -result / self.step**2


def polish(
    curves: Curves, params: Params, diagonal: bool, rng: np.random.Generator
) -> tuple[Params, bool]:
    """The maximum near ``params``, and whether it was reached."""
    points, near = Nodes.draw(curves, params["means"].shape[1], 4e4, rng), None
    for _ in range(_MOST_ROUNDS):
        surface = Surface(curves, params, diagonal, points, near)
        (slopes, values), near = surface.slopes(), surface.modes.effects
        curvatures, axes = np.linalg.eigh(surface.information(values))
        along = axes.T @ slopes
        # No coordinate's logarithm changes by much more than one, even where the surface is flat.
        step = axes @ (
            along
            / np.maximum(
                np.abs(curvatures), np.abs(along) / (3 + np.sqrt(curves.n_groups / 2)) + 1e-9
            )
        )
        for _ in range(8):
            if (gain := surface.value(step) - surface.peak) > 0:
                params = surface.params(step)
                break
            step /= 3
        # After a short step that gained what was foreseen, next to nothing is left.
        foreseen = abs(gain - slopes @ step / 2) < 3 * _LEAST_GAIN + 0.03 * gain
        if gain < _LEAST_GAIN or (foreseen and np.abs(step).max() < 1.5):
            return params, True
    return params, False


def errors_of(
    shown: Callable[[Params], Array],
    curves: Curves,
    params: Params,
    diagonal: bool,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """The standard errors of ``shown``, and which random parameters have no variance left."""
    surface = Surface(
        curves, params, diagonal, Nodes.draw(curves, params["means"].shape[1], 2e5, rng)
    )
    information = surface.information(surface.slopes()[1], (1, -1))
    steps = _STEP * np.eye(len(information))
    vanishing = (
        np.diag(information)[surface.variances] / surface.units[surface.variances] ** 2 < _BOUNDARY
    )
    kept = np.setdiff1d(np.arange(len(steps)), surface.variances[vanishing])
    tangents = np.array(
        [shown(surface.params(s)) - shown(surface.params(-s)) for s in steps[kept]]
    ).T / (2 * _STEP)
    curvatures, axes = np.linalg.eigh(information[np.ix_(kept, kept)])
    loadings, regular = (tangents @ axes) ** 2, curvatures > 3e-4
    errors = np.sqrt(loadings[:, regular] @ (1 / curvatures[regular]))
    return np.where(
        loadings[:, ~regular].sum(axis=1) > 1e-2 * loadings.sum(axis=1), np.inf, errors
    ), vanishing
