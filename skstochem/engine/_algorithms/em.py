"""The EM algorithm."""

from typing import Any

import numpy as np

from skstochem.engine._step import Algorithm, Transition


def em_map(model: Any, params: Any) -> tuple[Any, float]:
    """The next EM iterate, and the log-likelihood of ``params``."""
    statistics, log_likelihood = model.expect(params)
    return model.maximize(statistics, params), log_likelihood


class EM(Algorithm):
    """Maximise the expected complete-data likelihood."""

    kind = "deterministic"
    requires = ("expect",)

    def step(
        self, model: Any, params: Any, memory: Any, iteration: int, rng: np.random.Generator
    ) -> Transition:
        return Transition(*em_map(model, params))
