import pickle

import numpy as np
import pytest
from sklearn.base import clone

from skstochem import StochasticEMMixture
from skstochem.schedules import CeleuxDiebolt, Constant, Logarithmic, Power
from tests.helpers import blobs

SCHEDULES = [CeleuxDiebolt(10, 0.5), Power(0.7, 2.0), Logarithmic(2.0), Constant(0.2)]


def test_default_is_the_papers_schedule():
    alpha, c = np.arccos(0.3) / 20, 0.3 * np.sqrt(20)
    wanted = [np.cos(r * alpha) if r <= 20 else c / np.sqrt(r) for r in range(201)]
    np.testing.assert_allclose([CeleuxDiebolt()(r) for r in range(201)], wanted)


def test_formulas():
    assert Power(0.5, 2)(16) == 0.5
    assert Power(0.5, 2)(1) == 1
    assert Logarithmic(2)(10) == pytest.approx(np.log(9 + np.e) ** -2)


@pytest.mark.parametrize("schedule", SCHEDULES, ids=repr)
def test_clones_pickles_compares_and_prints(schedule):
    assert clone(schedule) == pickle.loads(pickle.dumps(schedule)) == eval(repr(schedule))
    assert schedule != type(schedule)()
    assert len({schedule, clone(schedule)}) == 1


@pytest.mark.parametrize("schedule", [*SCHEDULES, lambda r: 1 / r])
def test_history_records_the_schedule(schedule):
    model = StochasticEMMixture(2, schedule=schedule, polish=False, tol=0, max_iter=5)
    temperatures = model.fit(blobs()[0]).history_["temperature"]
    np.testing.assert_allclose(temperatures, [schedule(r) for r in range(1, 6)])


def test_arguments_are_nested():
    model = StochasticEMMixture(schedule=Power()).set_params(schedule__exponent=0.9)
    assert model.schedule == Power(0.9)
