"""Scoring a table of candidates by each of the selector's criteria."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from skstochem.inference._api import measure_at_maximum
from skstochem.inputs._settings import Spec
from skstochem.models._fitted import sabic_penalty
from skstochem.rows._rows import Rows
from skstochem.rows._source import RowSource
from skstochem.selection._candidate import FAILURES, Candidate
from skstochem.selection._held_out import held_out_score, least_log_densities
from skstochem.selection._jobs import Runner, run_jobs
from skstochem.selection._strategy import fit_candidates

CRITERIA = ("cv", "bic", "icl", "aic", "sabic", "information-ratio")
# With no more candidates than this, every one gets the full search.
_FEW = 12


def scored_on_all_rows(
    specs: Sequence[Spec],
    sizes: Sequence[int],
    rows: RowSource,
    criterion: str,
    seed: int,
    run: Runner,
) -> list[tuple[Candidate, float]]:
    """Each candidate and its value of the criterion, which is NaN if it cannot win."""
    value = _in_sample(criterion, rows)
    everyone = criterion == "information-ratio" or len(specs) * len(sizes) <= _FEW
    candidates = fit_candidates(specs, sizes, rows, seed, None if everyone else value, run)
    return [_scored(candidate, value) for candidate in candidates]


def scored_on_fold(
    specs: Sequence[Spec], sizes: Sequence[int], train: Rows, test: Rows, seed: int
) -> list[tuple[Candidate, float]]:
    """Each candidate fitted to ``train``, and its mean bounded log-likelihood on ``test``."""
    if test.total_weight == 0 or train.total_weight == 0:
        raise ValueError("A fold has no row of positive weight. Use fewer folds.")
    candidates = fit_candidates(specs, sizes, train, seed, _in_sample("bic", train), run_jobs)
    least = least_log_densities(specs[0].kind, train, test, seed)
    held_out = partial(held_out_score, train=train, test=test, least=least)
    return [_scored(candidate, held_out) for candidate in candidates]


def _scored(candidate: Candidate, value: Callable[[Candidate], float]) -> tuple[Candidate, float]:
    if candidate.reason:
        return candidate, np.nan
    try:
        return candidate, value(candidate)
    except FAILURES as error:
        return replace(candidate, reason=f"failed: {error}"), np.nan


def _in_sample(criterion: str, rows: RowSource) -> Callable[[Candidate], float]:
    if criterion == "information-ratio":
        return partial(_information_ratio, rows=rows)
    if criterion == "icl":
        known: dict[int, tuple[Candidate, float]] = {}

        def icl(candidate: Candidate) -> float:
            if id(candidate) not in known:
                discount = 2 * (
                    candidate.run.log_likelihood - candidate.run.adjusted_log_likelihood
                )
                known[id(candidate)] = candidate, candidate.mixture.icl(rows) + discount
            return known[id(candidate)][1]

        return icl
    n_rows = rows.total_weight
    penalties = {"aic": 2, "bic": np.log(n_rows), "sabic": sabic_penalty(n_rows)}
    return partial(Candidate.penalised, penalty=penalties[criterion])


def _information_ratio(candidate: Candidate, rows: RowSource) -> float:
    if candidate.size == 1:
        raise ValueError("the information ratio of one component is 1 whatever the data")
    # Singular information is a ratio of zero, which is the answer here and needs no warning.
    model, params = candidate.mixture.latent_model(rows)
    return measure_at_maximum(model, params, "louis", warn=lambda remark: None).information().ratio
