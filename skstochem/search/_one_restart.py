"""One restart: search, finish the best candidate, and fall back if it collapses."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from skstochem._arguments import draw_seed
from skstochem._typing import Params
from skstochem.models._mixture import MixtureModel
from skstochem.models._precision import with_enough_precision
from skstochem.search._explore import automatic_starts, explore, search_model
from skstochem.search._finish import finish
from skstochem.search._problem import Fit, Problem
from skstochem.search._race import Candidate
from skstochem.search._space import Space
from skstochem.search._starts import complete

NUMERICAL_FAILURES = (FloatingPointError, np.linalg.LinAlgError)
_RUNNERS_UP = 3
_RESCUE_STARTS = 16
_SLOW_COLLAPSE = 500


def restart(problem: Problem, rng: np.random.Generator) -> Fit:
    """The best fit that one restart reaches."""
    if problem.found is not None:
        return _finish_found(problem, problem.found, rng)
    return _searched(problem, rng) if problem.searches else _plain(problem, rng)


def _start(problem: Problem, rng: np.random.Generator) -> Params:
    def build(model: MixtureModel) -> Params:
        return complete(Space(model), problem.given, problem.method, problem.n_components, rng)

    return with_enough_precision(problem.sample, build)


def _plain(problem: Problem, rng: np.random.Generator) -> Fit:
    start = _start(problem, rng)
    fit = finish(problem, start, rng)
    return _regularised(problem, start, rng, fit) if fit.degenerate else fit


def _finish_found(
    problem: Problem,
    start: Params,
    rng: np.random.Generator,
    annealing: tuple[bool, ...] = (True, False),
) -> Fit:
    for anneal in annealing:
        fit = finish(problem, start, rng, anneal)
        if not fit.degenerate:
            return fit
    return _regularised(problem, start, rng, fit)


def _searched(problem: Problem, rng: np.random.Generator) -> Fit:
    n_rows = problem.sample.rows.n_rows
    n_starts = problem.n_starts or automatic_starts(problem.n_components, n_rows)
    found, n_failed = _explore(problem, problem.method, n_starts, problem.split_merge, rng)
    problem.say(f"Search done: log-likelihood {found[0].score:.2f} on {n_rows} distinct rows")
    for index, candidate in enumerate(_finalists(problem, found, rng)):
        n_evaluations = 0
        with suppress(*NUMERICAL_FAILURES):
            fit = finish(problem, candidate.params, rng, anneal=index == 0 and found[0].healthy)
            if not fit.degenerate:
                return replace(fit, n_failed=n_failed)
            n_evaluations = fit.result.n_evaluations
        problem.say("That run collapsed")
        n_failed += 1
        # So slow a collapse is a trait of the data, which the next candidate would share.
        if n_evaluations > _SLOW_COLLAPSE:
            return replace(
                _regularised(problem, candidate.params, rng, fit, False), n_failed=n_failed
            )
    return replace(_finish_found(problem, found[0].params, rng, (False,)), n_failed=n_failed)


def _explore(
    problem: Problem,
    method: str,
    n_starts: int,
    split_merge: bool,
    rng: np.random.Generator,
    shrink: bool = True,
) -> tuple[list[Candidate], int]:
    given = _start(problem, rng) if problem.given else {}
    seed = draw_seed(rng)

    def work(model: MixtureModel) -> tuple[list[Candidate], int]:
        rng = np.random.default_rng(seed)
        return explore(
            model,
            replace(problem, method=method, split_merge=split_merge, given=given),
            n_starts,
            rng,
        )

    return with_enough_precision(search_model(problem.sample, shrink), work)


def _finalists(
    problem: Problem, found: list[Candidate], rng: np.random.Generator
) -> Iterator[Candidate]:
    """Healthy candidates in the order to try them; more are sought only when needed."""
    if found[0].healthy:
        yield found[0]
    yield from _distinct(found)
    # Where every component is flawed, ties pervade the data and no start will avoid them.
    if problem.n_starts is None and not found[0].flawed.all():
        # Outliers attract centres, and inflate the covariance that the search shrinks to.
        with suppress(*NUMERICAL_FAILURES):
            rescued = _explore(problem, "trimmed", _RESCUE_STARTS, False, rng, shrink=False)
            yield from _distinct(rescued[0])


def _distinct(candidates: list[Candidate]) -> list[Candidate]:
    chosen: list[Candidate] = []
    for candidate in candidates:
        if candidate.healthy and all(abs(candidate.score - c.score) > 0.5 for c in chosen):
            chosen.append(candidate)
    return chosen[:_RUNNERS_UP]


def _regularised(
    problem: Problem, start: Params, rng: np.random.Generator, unchanged: Fit, retry: bool = True
) -> Fit:
    """The fit under a weak prior, unless the caller has set the regularisation."""
    model = problem.model
    kernel = model.kernel.regularised(model.rows.row_weight) if problem.regularise else model.kernel
    if kernel is model.kernel:
        return unchanged
    fit = finish(replace(problem, model=replace(model, kernel=kernel)), start, rng, anneal=False)
    if retry and not fit.degenerate:
        # The prior may have steered the run to a sound optimum, which then needs no prior.
        plain = finish(problem, fit.result.params, rng, anneal=False)
        if not plain.degenerate:
            return plain
    return replace(fit, degenerate=True)
