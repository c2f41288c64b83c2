import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

from skstochem import StochasticEMMixture

ESTIMATORS = [
    StochasticEMMixture(),
    StochasticEMMixture(2),
    StochasticEMMixture(2, algorithm="em", covariance_type="diag"),
]


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(ESTIMATORS)
def test_estimator_checks(estimator, check):
    check(estimator)
