"""Data augmentation (Tanner and Wong 1987): SEM with a posterior draw for its M step."""

from typing import Any

import numpy as np

from skstochem.engine._protocol import simulate
from skstochem.engine._step import Algorithm, Transition


class DataAugmentation(Algorithm):
    """Draw the latent data given the parameters, then the parameters given the completed data."""

    kind = "chain"
    requires = ("simulate", "draw_parameters")

    def step(
        self, model: Any, params: Any, memory: Any, iteration: int, rng: np.random.Generator
    ) -> Transition:
        statistics, log_likelihood, state = simulate(model, params, memory, rng, 1)
        drawn = model.draw_parameters(statistics, params, rng)
        return Transition(drawn, log_likelihood, state, 1.0)
