"""Classification EM."""

from typing import Any

import numpy as np

from skstochem.engine._step import Algorithm, Transition


class CEM(Algorithm):
    """Fit the most probable completion of the data."""

    kind = "deterministic"
    requires = ("classify",)

    def step(
        self, model: Any, params: Any, memory: Any, iteration: int, rng: np.random.Generator
    ) -> Transition:
        statistics, objective = model.classify(params)
        return Transition(model.maximize(statistics, params), objective)
