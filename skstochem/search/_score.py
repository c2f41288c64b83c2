"""The score that ranks maxima: the log-likelihood, less a penalty for each component."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skstochem._typing import Array, Params
from skstochem.kernels._capabilities import in_single_precision
from skstochem.kernels._covariance_prior import CovariancePrior
from skstochem.kernels._restraint import Restraint
from skstochem.models._memberships import most_probable
from skstochem.models._mixture import MixtureModel
from skstochem.search import _constants as constants
from skstochem.search._responsibilities import e_step, log_joint, m_step, rows_of


class Run(NamedTuple):
    """Parameters near a maximum of the score, and what they give on the sample.

    The ``log_likelihood`` counts outliers at their bound. ``labels`` has each row's most probable
    component, or -1 for an outlier.
    """

    params: Params
    score: float
    log_likelihood: float
    labels: Array


def best_of(runs: list[Run]) -> Run:
    """The first run with the highest score."""
    return max(runs, key=lambda run: run.score)


def covariance_prior(
    model: MixtureModel, strength: float | Array, few_rows: float = 0.0
) -> CovariancePrior:
    """The prior for a model's rows; see ``CovariancePrior`` for the arguments."""
    return CovariancePrior(
        constants.PRIOR_ROWS_PER_COLUMN,
        constants.SIZE_TOLERANCE,
        constants.ROWS_PER_LOG_SIZE,
        model.rows.row_weight,
        strength,
        few_rows,
    )


def penalised(
    model: MixtureModel, highest: bool = False, least_log_density: float | None = None
) -> MixtureModel:
    """The variant of a model whose EM climbs the score, in single precision if it can.

    In a search for the ``highest`` maximum, the prior only keeps small components from collapsing.
    """
    prior = covariance_prior(model, 0.0 if highest else 1.0, _enough_rows(model))
    return replace(
        model,
        kernel=in_single_precision(model.kernel.restrained(Restraint.of_search(prior))),
        threshold=model.threshold.lenient(),
        least_log_density=least_log_density,
    )


def scored(model: MixtureModel, params: Params) -> Run:
    """One more EM step of a ``penalised`` model, and the score that it reaches.

    The step fits the covariances to the prior, so a fit that was made without it scores alike.
    """
    params = m_step(model, e_step(model, log_joint(model, params))[0], params)
    responsibilities, log_densities = e_step(model, log_joint(model, params))
    weights = rows_of(model).dense_weights
    log_likelihood = float(log_densities @ weights) + model.log_base
    penalty = float(penalties(model, responsibilities @ weights, params).sum())
    labels = np.where(
        responsibilities.any(axis=0), most_probable(responsibilities).astype(np.int32), -1
    )
    return Run(params, log_likelihood - penalty, log_likelihood, labels)


def penalties(model: MixtureModel, counts: Array, params: Params) -> Array:
    """What each component takes from the log-likelihood; shape (n_components,)."""
    paid, prior = spike_penalties(model, counts, params), model.kernel.restraint.prior
    if model.unbounded is None or prior is None:
        return paid
    # A small component has paid already, and an outlier must be able to afford one.
    small = counts < _enough_rows(model) * prior.unit
    rarities = np.log(model.n_observations / np.where(small, model.n_observations, counts))
    for_weights = constants.PRIOR_ROWS_PER_WEIGHT * prior.unit * prior.strength * rarities
    return paid + for_weights + model.unbounded.prior_penalty(counts, params)


def spike_penalties(model: MixtureModel, counts: Array, params: Params) -> Array:
    """The penalties for what a component gains by sitting on tied values, or on a few rows."""
    ties = model.unbounded.tie_excess(params) if model.unbounded else 0.0
    return counts * ties + size_penalties(model, counts)


def size_penalties(model: MixtureModel, counts: Array) -> Array:
    """What each component pays for having too few rows."""
    unit = model.rows.row_weight
    small = (counts < _enough_rows(model) * unit) & (model.unbounded is not None)
    forbidden = counts < model.threshold.demanded
    barrier = constants.FORBIDDEN_SIZE_PENALTY * model.n_observations
    return small * constants.SMALL_COMPONENT_PENALTY * unit + forbidden * barrier


def _enough_rows(model: MixtureModel) -> float:
    return model.kernel.sizes.significant + constants.SPARE_ROWS
