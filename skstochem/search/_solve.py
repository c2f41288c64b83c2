"""From a problem to all that an estimator stores."""

from dataclasses import dataclass, replace

import numpy as np

from skstochem._typing import Array, Params
from skstochem.kernels._kind import Kind
from skstochem.kernels._restraint import Restraint
from skstochem.models._fitted import Fitted
from skstochem.models._mixture import sorted_order, take
from skstochem.search._by_class import search_by_class
from skstochem.search._optima import optima
from skstochem.search._problem import Fit, Problem, Scene
from skstochem.search._restarts import best_of_restarts
from skstochem.search._shrinkage import best_shrinkage


@dataclass(frozen=True)
class Setup:
    """The problem, and what it takes to solve it and to report the solution."""

    problem: Problem
    kind: Kind
    rng: np.random.Generator
    n_restarts: int
    n_jobs: int | None
    fixed: Params  # in the user's units
    keeps_order: bool
    tunes_shrinkage: bool


@dataclass(frozen=True)
class Solution:
    """The winning fit. It holds no rows; ``fitted`` and ``chain`` are in the user's units."""

    fitted: Fitted
    fit: Fit
    optima: dict[str, Array]
    chain: Params | None
    ends_in_em: bool


def solve(setup: Setup) -> Solution:
    """Search, finish, and put the components in order."""
    setup = _started_by_class(setup)
    problem = setup.problem
    fit = best_of_restarts(problem, setup.n_restarts, setup.rng, setup.n_jobs)
    if setup.tunes_shrinkage:
        problem = _with_best_shrinkage(problem, fit.result.params, setup.rng)
        fit = replace(best_of_restarts(problem, 1, setup.rng), rivals=fit.rivals)
    kernel = problem.model.kernel
    params, chain = fit.result.params, fit.result.chain
    order = slice(None) if setup.keeps_order else sorted_order(kernel, params)
    params = {**kernel.decode(take(params, order)), **setup.fixed}
    fixed: tuple[str | int, ...] = (*setup.fixed, *problem.model.pinned)
    fitted = Fitted.of(setup.kind, kernel, params, fixed, problem.model.classes)
    chain = None if chain is None else kernel.decode(take(chain, (slice(None), order)))
    ends_in_em = problem.plan.polish is not None or problem.plan.is_em
    return Solution(fitted, fit, optima(problem, fit), chain, ends_in_em)


def _with_best_shrinkage(problem: Problem, params: Params, rng: np.random.Generator) -> Problem:
    restraint = Restraint(shrinkage=best_shrinkage(problem.sample, params, rng))
    scene = Scene(problem.model.restrained(restraint), problem.sample.restrained(restraint))
    return replace(problem, scene=scene, found=params, n_components=len(params["weights"]))


def _started_by_class(setup: Setup) -> Setup:
    """Where components belong to classes, the search runs within each class."""
    model, given = setup.problem.model, setup.problem.given
    if model.classes is None:
        return setup
    if given.keys() == {"weights", *model.kernel.neutral()}:
        return replace(setup, problem=replace(setup.problem, split_merge=False))
    problem = replace(setup.problem, given={})
    found = search_by_class(problem, setup.n_restarts, setup.rng, setup.n_jobs)
    return replace(setup, problem=replace(problem, found={**found, **given}), n_restarts=1)
