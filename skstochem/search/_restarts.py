"""Independent restarts through joblib, each of which may drop components."""

from dataclasses import replace

import numpy as np
from sklearn.utils.parallel import Parallel, delayed

from skstochem._arguments import draw_seed
from skstochem.exceptions import SmallComponentError
from skstochem.models._mixture import take
from skstochem.models._threads import own_threads
from skstochem.search._one_restart import NUMERICAL_FAILURES, restart
from skstochem.search._problem import Fit, Problem


def solve(
    problem: Problem, n_restarts: int, rng: np.random.Generator, n_jobs: int | None = None
) -> Fit:
    """The best of independent restarts; a failed one is counted and discarded."""
    seeds = [draw_seed(rng) for _ in range(n_restarts)]
    if n_restarts == 1:
        outcomes = [_attempt(problem, seeds[0])]
    else:
        outcomes = Parallel(n_jobs=n_jobs)(delayed(_attempt)(problem, seed) for seed in seeds)
    fits = [outcome for outcome in outcomes if isinstance(outcome, Fit)]
    if not fits:
        assert isinstance(outcomes[0], Exception)
        raise ValueError(f"Every start failed. {outcomes[0]}") from outcomes[0]
    best = max(fits, key=lambda fit: fit.rank)
    discarded = sum(fit.degenerate for fit in fits if fit is not best)
    n_failed = sum(fit.n_failed for fit in fits) + discarded + len(outcomes) - len(fits)
    return replace(best, n_failed=n_failed)


def _attempt(problem: Problem, seed: int) -> Fit | Exception:
    rng = np.random.default_rng(seed)
    with own_threads():
        while True:
            try:
                return restart(problem, rng)
            except NUMERICAL_FAILURES as error:
                return error
            except SmallComponentError as error:
                if problem.model.threshold.policy == "raise" or problem.n_components == 1:
                    raise
                problem = _without(problem, error.component)


def _without(problem: Problem, component: int) -> Problem:
    problem.say(f"A component is too small: starting afresh with {problem.n_components - 1}")
    given = take(problem.given, np.arange(problem.n_components) != component)
    if "weights" in given:
        given["weights"] = given["weights"] / given["weights"].sum()
    return replace(problem, n_components=problem.n_components - 1, given=given)
