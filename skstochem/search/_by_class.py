"""A start for components that belong to classes: a search within each class."""

from dataclasses import replace

import numpy as np

from skstochem._typing import Params
from skstochem.engine._algorithms.em import em_map
from skstochem.engine._fit import make_plan
from skstochem.models._mixture import MixtureModel, sorted_order, take
from skstochem.models._precision import with_enough_precision
from skstochem.models._threshold import Threshold
from skstochem.search._problem import Problem
from skstochem.search._restarts import solve
from skstochem.search._space import take_sample


def search_by_class(
    problem: Problem, n_restarts: int, rng: np.random.Generator, n_jobs: int | None
) -> Params:
    """Every class's best mixture, weighted by the class's share of the labelled rows."""
    rows, kernel, classes = problem.model.rows, problem.model.kernel, problem.model.classes
    assert classes is not None
    parts = []
    for label, count in enumerate(np.bincount(classes)):
        own = replace(rows, labels=None).weighted(rows.dense_weights * (rows.labels == label))
        sample = take_sample(own, count, rng)[0]
        # A class may have too few rows for a covariance of its own; the joint fit pools them.
        model = MixtureModel(kernel.for_start(rows.row_weight).bounded(None), sample, Threshold())
        alone = replace(
            problem, model=model, sample=model, n_components=count, plan=make_plan(tol=1e-5)
        )
        params = solve(alone, n_restarts, rng, n_jobs).result.params
        params = take(params, sorted_order(kernel, params))
        parts.append({**params, "weights": params["weights"] * own.total_weight})
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    joined["weights"] /= joined["weights"].sum()
    # One step puts the classes' separate covariances into the model that they share.
    joint = replace(
        problem.sample, kernel=kernel.regularised(rows.row_weight), threshold=Threshold()
    )
    return with_enough_precision(joint, lambda each: em_map(each, joined)[0])
