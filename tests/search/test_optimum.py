"""Which local maximum is returned, on data that no mixture generated."""

import numpy as np
import pandas as pd
import pytest
from sklearn import datasets
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

from skstochem import StochasticEMMixture
from tests.helpers import blobs, dataset

WINE, CULTIVARS = datasets.load_wine(return_X_y=True)


def gain_of_plain_em(model, X):
    start = {
        name + "_init": getattr(model, name + "_") for name in ("weights", "means", "precisions")
    }
    peer = GaussianMixture(model.n_components, reg_covar=0, tol=1e-10, max_iter=2000, **start)
    return peer.fit(X).score(X) * len(X) - model.log_likelihood_


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("name", "least"), [("iris", 0.85), ("wine", 0.8), ("breast_cancer", 0.4)])
def test_real_groups_at_a_local_maximum(name, least, seed):
    X, y = getattr(datasets, "load_" + name)(return_X_y=True)
    model = StochasticEMMixture(y.max() + 1, random_state=seed).fit(X)
    assert adjusted_rand_score(y, model.labels_) > least
    assert abs(gain_of_plain_em(model, X)) < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_the_highest_optimum_is_higher_and_still_sound(seed):
    default, highest = (
        StochasticEMMixture(3, optimum=optimum, random_state=seed).fit(WINE)
        for optimum in ("significant", "highest")
    )
    assert highest.log_likelihood_ > default.log_likelihood_ - 1e-3
    assert not highest.degenerate_
    assert abs(gain_of_plain_em(highest, WINE)) < 0.01


def test_banknotes_have_a_higher_optimum_than_their_grouping():
    table = dataset("labelled/banknote").to_numpy()
    X, y = table[:, :-1], table[:, -1]
    default = StochasticEMMixture(2, random_state=0).fit(X)
    highest = StochasticEMMixture(2, optimum="highest", random_state=0).fit(X)
    assert adjusted_rand_score(y, default.labels_) > 0.95
    assert highest.log_likelihood_ > default.log_likelihood_ + 5


@pytest.mark.parametrize("settings", [{}, {"n_init": 6}, {"n_init": 6, "split_merge": False}])
def test_optima_lists_the_winner_and_why_each_rival_lost(settings):
    model = StochasticEMMixture(3, algorithm="em", random_state=0, **settings).fit(WINE)
    winner, *rivals = pd.DataFrame(model.optima_).itertuples()
    assert (winner.log_likelihood, winner.reason) == (model.log_likelihood_, "")
    assert rivals
    for rival in rivals:
        assert rival.score <= winner.score
        assert (rival.reason == "lower likelihood") == (
            rival.log_likelihood < winner.log_likelihood
        )


def test_an_explicit_start_meets_no_rival_and_no_prior():
    model = StochasticEMMixture(3, algorithm="em", init_params=CULTIVARS, tol=1e-12).fit(WINE)
    assert len(model.optima_["score"]) == 1
    assert abs(gain_of_plain_em(model, WINE)) < 1e-5


def test_the_score_does_not_depend_on_units():
    X, units = blobs(300, 3)[0], np.array([1e-5, 3.0, 7e4])
    plain, scaled = (StochasticEMMixture(3, random_state=0).fit(X * u) for u in (1, units))
    gaps = [m.log_likelihood_ - m.optima_["score"][0] for m in (plain, scaled)]
    assert gaps[0] == pytest.approx(gaps[1], abs=0.05)


def test_optimum_is_checked():
    with pytest.raises(ValueError, match="optimum='best'"):
        StochasticEMMixture(optimum="best").fit(WINE)
