"""From each row's parameters to its predictor: the user's function, or a linear one.

``values`` has an entry for each parameter, the random ones first: an array of shape (n_chains,
n_rows), or a number.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from skstochem._typing import Array

Values = Sequence[Array | float]


@dataclass(frozen=True)
class LinearPredictor:
    """``terms`` has a row for each parameter."""

    terms: Array
    offsets: Array | float

    def __call__(self, values: Values) -> Array:
        n_random = sum(np.ndim(each) > 0 for each in values)
        result = np.array(values[n_random:], dtype=float) @ self.terms[n_random:] + self.offsets
        return sum(map(np.multiply, values[:n_random], self.terms), result)

    def slopes(self, values: Values, predictors: Array) -> Array:
        """The derivative in each parameter, along a first axis."""
        return self.terms[:, None]


@dataclass(frozen=True)
class FunctionPredictor:
    """All chains go through ``function`` in one call, as rows end to end."""

    function: Callable[..., Array]
    names: Sequence[str]
    X: Array
    link: Callable[[Array], Array]
    offsets: Array | float
    sizes: Array  # a typical size of each parameter
    _tiles: dict[int, Array] = field(default_factory=dict)

    def _tiled(self, n_chains: int) -> Array:
        if n_chains not in self._tiles:
            self._tiles[n_chains] = np.tile(self.X.T, n_chains).T
            self._tiles[n_chains].flags.writeable = False
        return self._tiles[n_chains]

    def __call__(self, values: Values) -> Array:
        shape = np.shape(values[0])
        X = self._tiled(shape[0])
        named = {
            name: np.array(value).ravel() if np.ndim(value) else np.full(len(X), value)
            for name, value in zip(self.names, values, strict=True)
        }
        with np.errstate(all="ignore"):
            means = np.asarray(self.function(X, **named), dtype=float)
            if means.shape != (len(X),):
                raise ValueError(
                    f"function returned the shape {means.shape} for {len(X)} rows. It gets an "
                    "entry of each parameter for every row of X, and must return one mean a row; "
                    "index a column as X[:, j]."
                )
            return self.link(means.reshape(shape)) + self.offsets

    def slopes(self, values: Values, predictors: Array) -> Array:
        """The derivative in each parameter, along a first axis."""
        slopes = np.empty((len(values), *predictors.shape))
        for j, value in enumerate(values):
            step = 1e-7 * (np.abs(value) + self.sizes[j])
            slopes[j] = (self([*values[:j], value + step, *values[j + 1 :]]) - predictors) / step
        return slopes
