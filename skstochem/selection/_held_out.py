"""A held-out log-likelihood that no single row, and no probability fitted at zero, can decide."""

from dataclasses import replace

import numpy as np

from skstochem._typing import Array
from skstochem.kernels._kind import Kind
from skstochem.models._mixture import MixtureModel
from skstochem.models._predictor import Predictor
from skstochem.rows._rows import Rows
from skstochem.rows._source import take_sample
from skstochem.search._outliers import single_component
from skstochem.selection._candidate import Candidate


def least_log_densities(kind: Kind, train: Rows, test: Rows, seed: int) -> Array:
    """What each test row scores at worst, whichever the candidate.

    A training set cannot rule out what it would have shown less than once, so that much of one
    component fitted to all its rows stands in. An outlier from that scores the search's bound.
    """
    sample = take_sample(replace(train, labels=None), 1, np.random.default_rng(seed))[0]
    kernel = kind.kernel(sample, train.has_missing, 1)
    params, least, _ = single_component(MixtureModel(kernel, sample))
    overall = Predictor.of(kernel, params).log_densities(test.X)
    rarity = np.log(train.total_weight / train.row_weight)
    if not kernel.has_outliers:
        return overall - rarity
    return np.maximum(
        overall - rarity, least - kernel.unitless_base(test.X) + kernel.log_base(test.X)
    )


def held_out_score(candidate: Candidate, train: Rows, test: Rows, least: Array) -> float:
    """The mean bounded log-density of the test rows, less what ties earned in training."""
    values = candidate.mixture.log_densities(test)
    bounded = np.average(np.maximum(values, least), weights=test.weights)
    return float(bounded - candidate.run.spike_penalty / train.total_weight)
