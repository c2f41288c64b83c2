"""The search's short runs, all of which go through the engine's loop."""

import numpy as np

from skstochem._typing import Params
from skstochem.engine._algorithms.data_augmentation import DataAugmentation
from skstochem.engine._algorithms.em import EM
from skstochem.engine._algorithms.sem import SEM
from skstochem.engine._algorithms.tempered import Tempered
from skstochem.engine._fit import make_plan
from skstochem.engine._loop import iterate
from skstochem.engine._step import Algorithm
from skstochem.models._mixture import MixtureModel
from skstochem.search import _constants as constants
from skstochem.search._problem import Problem
from skstochem.search._score import Run, scored


def short_run(
    model: MixtureModel, params: Params, algorithm: Algorithm, rng: np.random.Generator
) -> Params:
    """The parameters after a few iterations of the algorithm."""
    if isinstance(algorithm, DataAugmentation):
        # Its draws follow a prior of their own. With the score's M step in their place, it is SEM.
        algorithm = SEM()
    return iterate(model, params, algorithm, tol=0, max_iter=constants.SHORT_RUN, rng=rng).params


def settle(problem: Problem, model: MixtureModel, params: Params) -> list[Run]:
    """The scored runs that EM leads to from ``params``, free of the algorithm's noise.

    Where the maxima are many and close, EM must come near the top to rank them. It then makes a
    second run that begins with tempered steps, which free the rows that a component has overfitted.
    """
    unused = np.random.default_rng(0)
    if not _has_close_maxima(problem, model):
        result = iterate(model, params, EM(), tol=0, max_iter=constants.SETTLING_RUN, rng=unused)
        return [scored(model, result.params)]
    steps = constants.TEMPERED_ITERATIONS
    tempered = Tempered(lambda r: problem.settings.schedule(steps[r - 1]))
    loosened = iterate(model, params, tempered, tol=0, max_iter=len(steps), rng=unused).params
    k = problem.n_components
    gain = constants.CONVERGED_GAIN * (k + sum(model.kernel.count_parameters(k).values()))
    tol = gain * model.rows.row_weight / model.n_observations
    plan = make_plan(tol=tol, max_iter=constants.CONVERGING_RUN)
    return [scored(model, plan.run(model, each, unused).params) for each in (params, loosened)]


def _has_close_maxima(problem: Problem, model: MixtureModel) -> bool:
    """Whether no prior smooths the likelihood, or it is too weak: on many independent columns."""
    if problem.settings.highest or model.unbounded is None:
        return True
    return model.rows.n_columns > constants.MOST_COORDINATES and not model.kernel.sizes.pooled
