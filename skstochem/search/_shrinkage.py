"""Choosing the shrinkage by cross-validation, with the memberships of a first fit."""

from dataclasses import replace
from functools import cache

import numpy as np

from skstochem._typing import Params
from skstochem.kernels._restraint import Restraint
from skstochem.models._mixture import MixtureModel
from skstochem.models._precision import with_enough_precision
from skstochem.models._threshold import Threshold
from skstochem.rows._source import in_memory

_FOLDS = 5
# Multiples of the first fit's shrinkage.
_FACTORS = 2.0 ** np.arange(-7, 8)


def best_shrinkage(sample: MixtureModel, params: Params, rng: np.random.Generator) -> float:
    """The one under which held-out rows are likeliest. Statistics add, so folds cost one pass."""
    rows, first = in_memory(sample.rows, "The search"), sample.kernel.restraint.shrinkage
    # A weight stands for repeats, which go to folds one by one.
    repeats = np.ceil(rows.dense_weights / rows.row_weight).astype(np.int64)
    shares = rng.multinomial(repeats, np.full(_FOLDS, 1 / _FOLDS)).T * (
        rows.dense_weights / repeats
    )
    base = replace(sample, threshold=Threshold(), cache=False).restrained(Restraint.of_ties())
    folds = [replace(base, rows=rows.weighted(each).counted()) for each in shares if each.any()]

    def held_out(model: MixtureModel) -> int:
        own = [replace(fold, kernel=model.kernel) for fold in folds]
        parts = [fold.expect(params)[0] for fold in own]

        @cache
        def score(index: int) -> float:
            models = [fold.restrained(Restraint(shrinkage=first * _FACTORS[index])) for fold in own]
            pairs = zip(models, parts, strict=True)
            return sum(
                float(m.log_likelihood(m.maximize(sum(parts) - part, params))) for m, part in pairs
            )

        # The score has one peak, so climbing from the middle spares most of the grid.
        index = len(_FACTORS) // 2
        while (
            best := max(
                range(max(index - 1, 0), min(index + 2, len(_FACTORS))),
                key=lambda i: (score(i), i == index),
            )
        ) != index:
            index = best
        return index

    return first * _FACTORS[with_enough_precision(base, held_out)] if len(folds) > 1 else first
