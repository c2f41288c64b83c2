"""Space-alternating generalised EM (Fessler and Hero 1994)."""

from typing import Any

import numpy as np

from skstochem.engine._step import Algorithm, Transition


class SAGE(Algorithm):
    """Update one part of the parameters at a time, each after a fresh E step."""

    kind = "deterministic"
    requires = ("expect", "parts", "maximize_part")

    def step(
        self, model: Any, params: Any, memory: Any, iteration: int, rng: np.random.Generator
    ) -> Transition:
        scores = []
        for part in model.parts(params):
            statistics, log_likelihood = model.expect(params)
            params = model.maximize_part(statistics, params, part)
            scores.append(log_likelihood)
        return Transition(params, scores[0], n_evaluations=len(scores))
