"""From a start to a finished fit on all rows, under a likelihood that is bounded."""

from dataclasses import replace
from functools import partial

import numpy as np

from skstochem._typing import Array, Params
from skstochem.engine._algorithms.saem import SAEM
from skstochem.engine._fit import Plan
from skstochem.engine._loop import Result, concatenate, iterate
from skstochem.kernels._capabilities import in_single_precision
from skstochem.kernels._plausibility import Pull
from skstochem.kernels._restraint import Restraint
from skstochem.models._mixture import MixtureModel
from skstochem.models._precision import with_enough_precision
from skstochem.schedules import CeleuxDiebolt
from skstochem.search._problem import Figures, Fit, Problem
from skstochem.search._race import race, stack
from skstochem.search._space import Space

# After a search, the annealing runs only through the hot part of the default schedule.
_ANNEALING_AFTER_SEARCH = 20
# Its noise finds nothing that a search has missed, so unless it was asked for it is cut short.
_DEFAULT_ANNEALING = 4
_SINGLE_TOLERANCE = 1e-4
_PILOT_ITERATIONS = 30


def finish(problem: Problem, start: Params, seed: int) -> Fit:
    """Run the algorithm from ``start``, leaving strays out if they would regroup the rest."""
    plan, annealed = problem.plan, None
    if _anneals_briefly(problem):
        annealed = problem.searching(partial(_anneal, problem, start, seed))
        start, plan = annealed.params, plan.polish_alone()
    fit = _settled(problem, plan, start, seed, problem.floor if problem.trims else None)
    if problem.floor is not None and not problem.trims and _regroups(problem, start, fit):
        trimmed = _settled(problem, plan, start, seed, problem.floor)
        if trimmed.n_strays and _regroups(problem, trimmed.result.params, fit):
            fit = trimmed
    return fit if annealed is None else replace(fit, result=concatenate(annealed, fit.result))


def _regroups(problem: Problem, params: Params, fit: Fit) -> bool:
    def compare(space: Space) -> bool:
        return space.regrouped(space.labels(params), space.labels(fit.result.params))

    return problem.searching(compare)


def _settled(problem: Problem, plan: Plan, start: Params, seed: int, floor: float | None) -> Fit:
    """A run in which no component that lacks rows is left to shrink onto them."""
    base = replace(problem.model, floor=floor)
    if "draw_parameters" in plan.algorithm.requires:
        base = replace(base, pilot=problem.searching(partial(_pilot, start), plausible=False))
    counts, unit = start["weights"] * base.n_observations, base.rows.row_weight
    # A plain run is left as it is unless it degenerates; a search may have chosen a tie.
    # With no unlabelled rows to gain, a class that is short of rows is sure to degenerate.
    short, labels = base.unsupported(counts, start, False), base.rows.labels
    doomed = problem.regularise and bool(base.unbounded and short.any() and np.all(labels != -1))
    bounded = problem.searches and (labels is None or doomed)
    propped = short & bounded
    at_start = propped.sum()
    if bounded:
        base = replace(base, threshold=base.threshold.within_reach_of(counts))

    def run(model: MixtureModel) -> tuple[Fit, Array]:
        result = _run(problem, plan, model, start, seed)
        statistics, figures = problem.judge(model, result.params)
        counts = statistics[:, 0]
        collapsed = model.collapsed(statistics, result.params)
        degenerate = bool((propped | model.degenerate(counts, result.params, collapsed)).any())
        n_strays = 0 if floor is None else int(model.strays(counts))
        fit = Fit(
            result,
            Figures(*figures.tolist()),
            degenerate,
            n_strays,
            model.kernel.separation(statistics),
        )
        return fit, model.unsupported(counts, result.params, collapsed)

    while True:
        pull = Pull(unit, propped.astype(float)) if propped.any() else None
        model = base.restrained(Restraint.of_ties(pull)) if bounded else base
        fit, lacking = with_enough_precision(model, run)
        done = not (lacking & ~propped).any() if bounded else not fit.degenerate
        if done or not (base.unbounded and (bounded or problem.regularise)):
            return replace(fit, n_drained=int((propped | lacking).sum() - at_start))
        bounded, propped = True, propped | lacking


def _pilot(start: Params, space: Space) -> Params:
    """A rough fit by which to place a prior, since a start may be in the wrong units altogether."""
    return race(space, stack([start]), [(_PILOT_ITERATIONS, 1)])[0].params


def _run(problem: Problem, plan: Plan, model: MixtureModel, start: Params, seed: int) -> Result:
    """Many float32 rows are fitted in float32, as far as that can tell a gain from noise."""

    def run(plan: Plan, start: Params, model: MixtureModel) -> Result:
        return plan.run(model, start, np.random.default_rng(seed), problem.callback)

    if model.rows.dtype != np.float32 or plan.algorithm.kind != "deterministic":
        return run(plan, start, model)
    single = replace(model, kernel=in_single_precision(model.kernel))
    rough = replace(plan, tol=plan.tol and max(plan.tol, _SINGLE_TOLERANCE))
    first = with_enough_precision(single, partial(run, rough, start))
    if rough.tol == plan.tol or first.n_iter == plan.max_iter:
        return replace(first, converged=first.converged and rough.tol == plan.tol)
    rest = replace(plan, max_iter=plan.max_iter - first.n_iter)
    return concatenate(first, run(rest, first.params, model))


def _anneals_briefly(problem: Problem) -> bool:
    plan = problem.plan
    return (
        (problem.searches or problem.n_starts is None)
        and plan.algorithm.kind == "annealed"
        and plan.polish is not None
        and plan.tol > 0
        and problem.model.threshold.policy == "redraw"
    )


def _anneal(problem: Problem, start: Params, seed: int, space: Space) -> Result:
    plan, model = problem.plan, space.model
    default = plan.algorithm == SAEM(CeleuxDiebolt())
    threshold = model.threshold.within_reach_of(start["weights"] * model.n_observations)
    result = iterate(
        replace(model, threshold=threshold),
        start,
        plan.algorithm,
        tol=plan.tol,
        max_iter=min(plan.max_iter, _DEFAULT_ANNEALING if default else _ANNEALING_AFTER_SEARCH),
        rng=np.random.default_rng(seed),
        keep_best=True,
    )
    scaled = result.history["log_likelihood"] * problem.scale
    return replace(result, history={**result.history, "log_likelihood": scaled})
