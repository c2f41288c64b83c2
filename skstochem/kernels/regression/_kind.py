"""Regressions, as a kind of component."""

from dataclasses import dataclass, replace

import numpy as np

from skstochem._typing import Array, Params
from skstochem.kernels._core import Kernel
from skstochem.kernels._kind import Simulating
from skstochem.kernels.regression._kernel import RegressionKernel
from skstochem.rows._rows import Rows


@dataclass(frozen=True)
class Regressions(Simulating):
    """Unless ``centred``, the intercepts can be given or held apart from the slopes."""

    centred: bool

    def kernel(self, sample: Rows, missing: bool, n_components: int) -> Kernel:
        return RegressionKernel.from_rows(sample.X, sample.weights, centred=self.centred)

    def fitted_kernel(self, params: Params, missing: bool) -> Kernel:
        return RegressionKernel.from_params(params)

    def size(self, n_columns: int) -> tuple[int, int]:
        return n_columns - 1, n_columns**2

    def entry_label(self, name: str, index: tuple[int, ...], columns: list[str]) -> list[str]:
        return [str(index[0]), *(columns[j] for j in index[1:])]

    def simulate(self, params: Params, labels: Array, like: Rows, rng: np.random.Generator) -> Rows:
        X = like.X[:, :-1]
        means = params["intercepts"][labels] + (X * params["coefs"][labels]).sum(axis=1)
        return replace(like, X=np.column_stack([X, rng.normal(means, params["scales"][labels])]))
