"""Complete and missing information, from differences of EM's objective."""

from contextlib import suppress
from typing import Any

import numpy as np

from skstochem._typing import Array
from skstochem.engine._trees import flatten, unflatten
from skstochem.inference._coordinates import Coordinates, SimulatedCoordinates

# A step in a logarithm that is no longer leaves a difference good to four digits.
_SHORTEST_STEP, _LONGEST_STEP = 2e-4, 0.02
# A coordinate that this few rows inform, or this share of them, is on its boundary.
_BOUNDARY_ROWS, _BOUNDARY_SHARE = 1e-3, 1e-11
# Differences leave this much noise, as a share of the largest eigenvalue.
_NOISE = 1e-7
_WELL_CONDITIONED = 1e-2
_MOST_WHITENINGS = 2


class Curvature:
    """Works in ``basis``, in which ``complete``, minus the Hessian of EM's objective, is regular.

    The other directions are on the ``boundary``, or so ``flat`` that complete data is silent too.
    """

    def __init__(self, coordinates: Coordinates) -> None:
        self.coordinates = coordinates
        origin, axes, model = (
            np.zeros(coordinates.size),
            np.eye(coordinates.size),
            coordinates.model,
        )
        self._objective = coordinates.objective([coordinates.expect(origin)])
        self.peak = self._objective(origin[None])[0, 0]
        self.n_rows = getattr(model, "n_observations", None) or max(abs(self.peak), 1.0)
        interior = coordinates.linear.copy()
        interior[~interior] = ~self._on_boundary(axes[~interior])
        interior &= ~coordinates.at_limit
        self.boundary = axes[~interior]
        self.step, linear = _SHORTEST_STEP, coordinates.linear[interior]
        self.step = self._step_above_rounding(self._scaled(axes[interior], linear))
        basis = self._scaled(axes[interior], linear)
        silent = linear & (np.abs(self._second_differences(basis)) < 1e-4 * self.n_rows)
        self.basis, self.flat = basis[~silent], basis[silent]
        self.complete = self._hessian()
        self._whiten()

    def _on_boundary(self, directions: Array) -> Array:
        """By a long step, whose differences outweigh rounding however many rows there are."""
        ahead, behind = (self._objective(sign * directions)[0] for sign in (1, -1))
        curvatures = 2 * self.peak - ahead - behind
        unit = getattr(getattr(self.coordinates.model, "rows", None), "row_weight", 1.0)
        least = max(_BOUNDARY_ROWS * unit, _BOUNDARY_SHARE * self.n_rows)
        # An estimate that a bound holds far from the objective's peak is on a boundary too.
        return (np.abs(curvatures) < least) | (np.abs(ahead - behind) > 6 * np.abs(curvatures))

    def _step_above_rounding(self, basis: Array) -> float:
        """High differences along a very short line are rounding alone."""
        line = np.arange(12)[:, None] * 1e-5 * basis.sum(axis=0) / np.sqrt(1 + len(basis))
        rounding = np.nan_to_num(np.diff(self._objective(line)[0], 4).std() / self.n_rows)
        return float(np.clip(rounding**0.25, _SHORTEST_STEP, _LONGEST_STEP))

    def _second_differences(self, directions: Array) -> Array:
        ahead, behind = (self._objective(sign * self.step * directions)[0] for sign in (1, -1))
        return (2 * self.peak - ahead - behind) / self.step**2

    def _scaled(self, directions: Array, linear: Array) -> Array:
        """Each direction at about one row's deviation."""
        units, longest = (
            np.ones(len(directions)),
            np.where(linear, self.coordinates.widest, _LONGEST_STEP / self.step),
        )
        for _ in range(12):
            curvatures = self._second_differences(directions * units[:, None])
            change = np.sqrt(self.n_rows / np.maximum(np.abs(curvatures), 1e-6 * self.n_rows))
            change = np.minimum(np.where(np.isfinite(curvatures), change, 1e-2), longest / units)
            if (np.abs(np.log(change)) < 1).all():
                break
            units = units * change
        return directions * units[:, None]

    def _hessian(self) -> Array:
        diagonal = self._second_differences(self.basis)
        result = np.diag(diagonal)
        for j in range(1, len(diagonal)):
            joint = self._second_differences(self.basis[:j] + self.basis[j])
            result[j, :j] = result[:j, j] = (joint - diagonal[:j] - diagonal[j]) / 2
        if not np.isfinite(result).all():
            raise ValueError(
                "The information is not finite at this estimate, as happens when a component has "
                "collapsed. Use a simpler model."
            )
        return result

    def _whiten(self) -> None:
        """Stretch the directions in which correlated parameters cancel, and measure again."""
        scale = np.sqrt(np.abs(np.diag(self.complete))) + 1e-150
        for attempt in range(_MOST_WHITENINGS + 1):
            values, vectors = np.linalg.eigh(self.complete / np.outer(scale, scale))
            regular = np.abs(values) > _WELL_CONDITIONED
            if regular.all():
                return
            turn = vectors.T / scale * np.median(scale)
            scale = np.full_like(scale, np.median(scale))
            if attempt == _MOST_WHITENINGS:
                self.flat, kept = np.vstack([self.flat, turn[~regular] @ self.basis]), turn[regular]
                self.basis, self.complete = kept @ self.basis, kept @ self.complete @ kept.T
                return
            self.basis = turn / np.sqrt(np.abs(values).clip(_NOISE))[:, None] @ self.basis
            self.complete = self._hessian()

    def missing(self) -> Array:
        """Louis's variance of the score: over draws, or as its mean's slope (Oakes 1999)."""
        steps, size = self.step * np.vstack([self.basis, -self.basis]), len(self.basis)
        if isinstance(self.coordinates, SimulatedCoordinates):
            values = self.coordinates.objective(self.coordinates.draws)(steps)
            return np.atleast_2d(np.cov((values[:, :size] - values[:, size:]).T / (2 * self.step)))
        values = self.coordinates.objective([self.coordinates.expect(s) for s in steps])(steps)
        slopes = values[:, :size] - values[:, size:]
        result = (slopes[:size] - slopes[size:]) / (2 * self.step) ** 2
        return (result + result.T) / 2

    def tangents(self, directions: Array, public: bool) -> Array:
        """The change of every parameter entry (rows) along each direction (columns)."""
        coordinates = self.coordinates
        view = coordinates.public if public else lambda params: params
        seen = flatten(view(coordinates.estimate))
        columns = np.empty((len(directions), len(seen)))
        for column, direction in zip(columns, self.step * directions, strict=True):
            ahead, behind = coordinates.params(direction), coordinates.params(-direction)
            column[:] = flatten(view(ahead)) - flatten(view(behind))
            # Beside a large offset that is rounding; the map is affine there, so go further.
            with np.errstate(all="ignore"), suppress(ValueError):
                far = flatten(coordinates.estimate) + 1e6 * (flatten(ahead) - flatten(behind))
                long = (flatten(view(unflatten(far, coordinates.estimate))) - seen) / 1e6
                np.copyto(column, long, where=np.abs(long - column) < 1e-15 * np.abs(seen))
        return columns.T / (2 * self.step)

    def reach(self) -> Array:
        """How far each entry, as the user sees it, moves on a long way in from the boundary."""
        seen, reach = flatten(self.coordinates.public(self.coordinates.estimate)), np.zeros(1)
        for step in np.vstack([self.boundary, -self.boundary]) * 15:
            moved = flatten(self.coordinates.public(self.coordinates.params(step)))
            reach = np.maximum(reach, np.abs(moved - seen))
        return reach

    def em_map(self) -> Any:
        """The EM map as a function of coordinates in ``basis``."""
        tangents = self.tangents(self.basis, public=False)
        scale = np.linalg.norm(tangents, axis=1)
        scale = np.where(scale > 1e-9 * np.median(scale[scale > 0]), scale, np.inf)
        inverse = np.linalg.pinv(tangents / scale[:, None]) / scale
        origin = flatten(self.coordinates.estimate)
        return lambda u: inverse @ (flatten(self.coordinates.em_map(u @ self.basis)) - origin)
