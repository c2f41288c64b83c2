"""From a start to a finished, checked fit on all rows."""

from dataclasses import replace

import numpy as np

from skstochem._arguments import draw_seed
from skstochem._typing import Params
from skstochem.engine._loop import Result, concatenate, iterate
from skstochem.models._mixture import MixtureModel
from skstochem.models._precision import with_enough_precision
from skstochem.search._explore import search_model
from skstochem.search._problem import Fit, Problem

# After a search, the annealing runs only through the hot part of the default schedule.
_ANNEALING_AFTER_SEARCH = 20


def finish(problem: Problem, start: Params, rng: np.random.Generator, anneal: bool = True) -> Fit:
    """Run the algorithm from ``start``. Without ``anneal``, a brief annealing is left out."""
    plan, seed = problem.plan, draw_seed(rng)
    annealed = None
    if _anneals_briefly(problem):
        assert plan.polish is not None
        if anneal:
            annealed = _anneal_on_sample(problem, start, seed)
            start = annealed.params
        plan = replace(plan, algorithm=plan.polish, polish=None)

    def run(model: MixtureModel) -> Fit:
        model = replace(model, start=start)
        result = plan.run(model, start, np.random.default_rng(seed), problem.callback)
        result = result if annealed is None else concatenate(annealed, result)
        return Fit(result, *model.assess(result.params))

    return with_enough_precision(problem.model, run)


def _anneals_briefly(problem: Problem) -> bool:
    plan = problem.plan
    return (
        (problem.searches or problem.n_starts is None)
        and plan.algorithm.kind == "annealed"
        and plan.polish is not None
        and plan.tol > 0
        and problem.model.threshold.policy == "redraw"
    )


def _anneal_on_sample(problem: Problem, start: Params, seed: int) -> Result:
    plan = problem.plan

    def run(model: MixtureModel) -> Result:
        length = min(plan.max_iter, _ANNEALING_AFTER_SEARCH)
        rng = np.random.default_rng(seed)
        return iterate(
            model, start, plan.algorithm, tol=plan.tol, max_iter=length, rng=rng, keep_best=True
        )

    result = with_enough_precision(search_model(problem.sample), run)
    scale = problem.model.n_observations / problem.sample.n_observations
    scaled = {**result.history, "log_likelihood": result.history["log_likelihood"] * scale}
    return replace(result, history=scaled)
