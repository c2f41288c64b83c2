import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

from skstochem import (
    MixtureClassifier,
    MixtureImputer,
    MixtureRegressor,
    MixtureSelector,
    StochasticEMMixture,
)

ESTIMATORS = [
    StochasticEMMixture(),
    StochasticEMMixture(2),
    StochasticEMMixture(2, algorithm="em", covariance_type="diag"),
    MixtureImputer(2),
    MixtureRegressor(),
    MixtureRegressor(2),
    MixtureClassifier(),
    MixtureClassifier(2),
    MixtureSelector(n_components=[1, 2], criterion="bic"),
    MixtureSelector(n_components=[1, 2], cv=2),
]


def expected_failures(estimator):
    reason = "the default n_components is a range, which is immutable but not on the check's list"
    selects = isinstance(estimator, MixtureSelector)
    return {"check_parameters_default_constructible": reason} if selects else {}


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(ESTIMATORS, expected_failed_checks=expected_failures)
def test_estimator_checks(estimator, check):
    check(estimator)
