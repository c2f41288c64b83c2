"""Independent restarts through joblib, each of which searches, finishes and may drop components."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from joblib import Parallel, delayed

from skstochem._arguments import draw_seed
from skstochem._typing import Params
from skstochem.exceptions import SmallComponentError
from skstochem.models._mixture import take
from skstochem.models._precision import with_enough_precision
from skstochem.rows._threads import own_threads
from skstochem.search._explore import explore
from skstochem.search._finish import finish
from skstochem.search._problem import Fit, Problem
from skstochem.search._race import Candidate
from skstochem.search._score import full_price
from skstochem.search._space import Space
from skstochem.search._starts import complete

_NUMERICAL_FAILURES = (FloatingPointError, np.linalg.LinAlgError)
_FINALISTS = 3


def best_of_restarts(
    problem: Problem, n_restarts: int, rng: np.random.Generator, n_jobs: int | None = None
) -> Fit:
    """The best of independent restarts; a failed one is counted and discarded."""
    jobs = [(replace(problem, index=index), draw_seed(rng)) for index in range(n_restarts)]
    if n_restarts == 1:
        best = _best([_attempt(problem, jobs[0][1])])
    else:
        best = _best(Parallel(n_jobs=n_jobs)(delayed(_attempt)(*job) for job in jobs))
    if isinstance(best, Exception):
        raise ValueError(f"Every start failed. {best}") from best
    return best


def _best(outcomes: list[Fit | Exception], unfinished: Sequence[Candidate] = ()) -> Fit | Exception:
    fits = sorted(
        (each for each in outcomes if isinstance(each, Fit)), key=lambda fit: -fit.figures.score
    )
    if not fits:
        return outcomes[0]
    lost = sum(fit.degenerate for fit in fits[1:]) + len(outcomes) - len(fits)
    rivals = [
        Candidate(fit.result.params, fit.figures.score, fit.figures.log_likelihood)
        for fit in fits[1:]
    ]
    return replace(
        fits[0],
        n_failed=lost + sum(fit.n_failed for fit in fits),
        rivals=[*rivals, *unfinished, *(rival for fit in fits for rival in fit.rivals)],
    )


def _attempt(problem: Problem, seed: int) -> Fit | Exception:
    rng = np.random.default_rng(seed)
    with own_threads():
        while True:
            try:
                if problem.searches and problem.found is None:
                    return _searched(problem, rng)
                return finish(problem, problem.found or _start(problem, rng), draw_seed(rng))
            except _NUMERICAL_FAILURES as error:
                return error
            except SmallComponentError as error:
                if problem.model.threshold.policy == "raise" or problem.n_components == 1:
                    raise
                problem = _without(problem, error.component)


def _start(problem: Problem, rng: np.random.Generator) -> Params:
    settings = (problem.given, problem.method, problem.n_components, problem.index, rng)
    # A start that the user describes is made from the rows as they are, far ones included.
    return with_enough_precision(
        problem.sample, lambda model: complete(Space(model, robust=False), *settings)
    )


def _searched(problem: Problem, rng: np.random.Generator) -> Fit | Exception:
    """Finish the candidates in order, for as long as the next could still score best."""
    start = _start(problem, rng) if problem.given else {}
    work, seed = partial(explore, problem=problem, start=start, seed=draw_seed(rng)), draw_seed(rng)
    found = problem.searching(work, plausible=True, shown=True)
    if not problem.plausible:
        found = found[:1] + problem.searching(work, shown=True)
    found = [each._replace(score=each.score * problem.scale) for each in found]
    if problem.progress is not None:
        problem.progress(1.0)
    problem.say(f"Search done: score {found[0].score:.2f}")
    outcomes: list[Fit | Exception] = []
    reached, price = -np.inf, full_price(problem.model)
    for candidate in found[:_FINALISTS]:
        if problem.plausible and reached >= candidate.score:
            break
        try:
            fit = finish(problem, candidate.params, seed)
        except _NUMERICAL_FAILURES as error:
            outcomes.append(error)
            continue
        if problem.plausible:
            fit = replace(
                fit, figures=fit.figures._replace(score=candidate.score - price * fit.n_drained)
            )
        outcomes.append(fit)
        reached = max(reached, fit.figures.score)
    return _best(outcomes, found[len(outcomes) :])


def _without(problem: Problem, component: int) -> Problem:
    problem.say(f"A component is too small: starting afresh with {problem.n_components - 1}")
    given = take(problem.given, np.arange(problem.n_components) != component)
    if "weights" in given:
        given["weights"] = given["weights"] / given["weights"].sum()
    return replace(problem, n_components=problem.n_components - 1, given=given)
