"""Complete and missing information, from differences of EM's objective."""

from typing import Any

import numpy as np

from skstochem._typing import Array
from skstochem.engine._trees import flatten, unflatten
from skstochem.inference._coordinates import Coordinates

_STEP = 2e-4
# A coordinate that this few rows inform is a probability or rate on its boundary.
_BOUNDARY_ROWS = 1e-3


class Curvature:
    """Works in ``basis``: the interior coordinates, each scaled to about one row's deviation."""

    def __init__(self, coordinates: Coordinates) -> None:
        self.coordinates = coordinates
        self.statistics = coordinates.expect(np.zeros(coordinates.size))
        self.peak = self._objective(np.zeros((1, coordinates.size)))[0]
        units, curvatures = self._units()
        row_weight = getattr(getattr(coordinates.model, "rows", None), "row_weight", 1.0)
        interior = coordinates.unbounded | (np.abs(curvatures) > _BOUNDARY_ROWS * row_weight)
        self.basis, self.boundary = np.diag(units)[interior], np.diag(units)[~interior]

    def _objective(self, offsets: Array) -> Array:
        return self.coordinates.objective([self.statistics], offsets)[0]

    def _second_differences(self, directions: Array) -> Array:
        steps = _STEP * directions
        return (2 * self.peak - self._objective(steps) - self._objective(-steps)) / _STEP**2

    def _units(self) -> tuple[Array, Array]:
        size = self.coordinates.size
        units = np.ones(size)
        target = getattr(self.coordinates.model, "n_observations", None) or max(abs(self.peak), 1.0)
        for _ in range(12):
            curvatures = self._second_differences(np.diag(units))
            change = np.sqrt(target / np.maximum(np.abs(curvatures), 1e-6 * target))
            change = np.where(np.isfinite(curvatures), change, 1e-2)
            if not self.coordinates.unbounded:
                change = np.minimum(change, 1 / units)
            if (np.abs(np.log(change)) < 1).all():
                break
            units = units * change
        return units, curvatures

    def complete(self) -> Array:
        """Minus the Hessian of EM's objective."""
        diagonal = self._second_differences(self.basis)
        result = np.diag(diagonal)
        for j in range(1, len(diagonal)):
            joint = self._second_differences(self.basis[:j] + self.basis[j])
            result[j, :j] = result[:j, j] = (joint - diagonal[:j] - diagonal[j]) / 2
        return result

    def missing(self) -> Array:
        """Louis's variance of the complete-data score, as the slope of its mean (Oakes 1999)."""
        steps, size = _STEP * np.vstack([self.basis, -self.basis]), len(self.basis)
        values = self.coordinates.objective([self.coordinates.expect(s) for s in steps], steps)
        slopes = values[:, :size] - values[:, size:]
        result = (slopes[:size] - slopes[size:]) / (2 * _STEP) ** 2
        return (result + result.T) / 2

    def tangents(self, directions: Array, public: bool) -> Array:
        """The change of every parameter entry (rows) along each direction (columns)."""
        coordinates = self.coordinates
        origin = flatten(coordinates.estimate)
        columns = np.empty((len(directions), len(origin)))
        for column, direction in zip(columns, _STEP * directions, strict=True):
            ahead, behind = coordinates.params(direction), coordinates.params(-direction)
            column[:] = (flatten(ahead) - flatten(behind)) / (2 * _STEP)
        if not public:
            return columns.T
        # Units change by an affine map, so a long step is exact and outweighs large offsets.
        seen = flatten(coordinates.public(coordinates.estimate))
        moved = [flatten(coordinates.public(self._at(origin + 1e6 * c))) - seen for c in columns]
        return np.reshape(moved, (len(columns), len(seen))).T / 1e6

    def _at(self, vector: Array) -> Any:
        return unflatten(vector, self.coordinates.estimate)

    def em_map(self) -> Any:
        """The EM map as a function of coordinates in ``basis``."""
        tangents = self.tangents(self.basis, public=False)
        scale = np.linalg.norm(tangents, axis=1)
        scale = np.where(scale > 1e-9 * np.median(scale[scale > 0]), scale, np.inf)
        inverse = np.linalg.pinv(tangents / scale[:, None]) / scale
        origin = flatten(self.coordinates.estimate)
        return lambda u: inverse @ (flatten(self.coordinates.em_map(u @ self.basis)) - origin)
