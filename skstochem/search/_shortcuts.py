"""When the run on all rows stops by default, and how it saves passes over them."""

from dataclasses import replace
from functools import partial

import numpy as np

from skstochem.engine._acceleration.monotone import Monotone
from skstochem.engine._acceleration.surrogate import Surrogate
from skstochem.engine._fit import Plan
from skstochem.kernels._capabilities import Differentiable
from skstochem.models._mixture import MixtureModel
from skstochem.models._sparse import may_be_sparse, sparse
from skstochem.models._subsample import CorrectedSubsample
from skstochem.search import _constants as constants


def with_automatic_tolerance(plan: Plan, model: MixtureModel, n_components: int) -> Plan:
    """The plan for ``tol="auto"``.

    With ``p`` parameters, a gain of ``G`` still to come is a distance of ``sqrt(2 G / p)``
    standard errors a parameter. No more parameters count than there are rows.
    """
    if model.kernel.cost.operations(n_components, model.rows.n_rows) < constants.CHEAP_STEP:
        n_rows = model.n_observations / model.rows.row_weight
        return replace(
            plan, tol=min(constants.EXACT_TOLERANCE, _gain(model, n_components) / n_rows)
        )
    tol = _gain(model, n_components) / (model.n_observations / model.rows.row_weight)
    return replace(plan, tol=tol, negligible=tol * constants.NEGLIGIBLE_SHARE)


def _gain(model: MixtureModel, n_components: int) -> float:
    n_rows = model.n_observations / model.rows.row_weight
    return constants.STANDARD_ERRORS**2 * min(_n_parameters(model, n_components), n_rows) / 2


def _n_parameters(model: MixtureModel, n_components: int) -> int:
    return n_components + sum(model.kernel.count_parameters(n_components).values())


def subsample_size(plan: Plan, model: MixtureModel, n_components: int) -> int | None:
    """The rows on which EM climbs between full passes, if the model has many times as many."""
    if not plan.is_automatic or not model.kernel.offers(Differentiable):
        return None
    restraint, rows = model.kernel.restraint, model.rows
    if model.repeated or restraint.shrinkage or restraint.prior or rows.entries is not None:
        return None
    least = max(
        constants.SUBSAMPLE_ROWS, constants.ROWS_PER_PARAMETER * _n_parameters(model, n_components)
    )
    size = min(max(least, rows.n_present // 16), constants.SUBSAMPLE_VALUES // rows.n_columns)
    return size if least <= size <= rows.n_present / 6 else None


def with_shortcuts(plan: Plan, model: MixtureModel, n_components: int, seed: int) -> Plan:
    """The plan whose EM climbs on a corrected subsample or on tiles, if either pays."""
    if size := subsample_size(plan, model, n_components):
        rows = model.rows.sample(size, np.random.default_rng(seed))
        rows = rows.weighted(rows.dense_weights * (model.n_observations / rows.total_weight))
        subsample = replace(model, rows=rows, threshold=model.threshold.lenient())
        build = partial(CorrectedSubsample.of, subsample)
        share = rows.n_rows / model.rows.n_rows
        return plan.with_em(
            Monotone(Surrogate(build, plan.stopping, constants.SUBSAMPLE_RUN, share))
        )
    # What the tiles leave out must be small beside the tolerance.
    coarse = (
        plan.tol * model.n_observations
        > constants.SPARSE_ERROR * n_components * model.rows.row_weight
    )
    if plan.is_automatic and coarse and may_be_sparse(model, n_components):
        return plan.with_em(Surrogate(sparse, plan.stopping, constants.SPARSE_RUN))
    return plan
