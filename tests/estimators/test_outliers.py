import numpy as np
import pandas as pd
import pytest

from skstochem import MixtureOutlierDetector, MixtureRegressor, StochasticEMMixture
from tests.helpers import blobs, with_gaps

X = blobs(600, 3)[0]
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "estimator",
    [
        None,
        StochasticEMMixture(3),
        StochasticEMMixture(5),
        StochasticEMMixture(3, background="uniform"),
    ],
    ids=str,
)
@pytest.mark.parametrize("spread", [0, 0.1, 8])
def test_outliers_do_not_hide_in_a_component(estimator, spread):
    outliers = np.random.default_rng(0).normal([8, 40, 0], spread, (30, 3))
    flagged = (
        MixtureOutlierDetector(estimator, random_state=0).fit_predict(np.vstack([X, outliers])) < 0
    )
    assert flagged[600:].all()
    assert flagged[:600].mean() < 0.02


def test_contamination_sets_the_share_and_scores_are_log_densities():
    table = pd.DataFrame(with_gaps(X, 0.05), columns=list("abc"))
    detector = MixtureOutlierDetector(StochasticEMMixture(3), 0.05, random_state=0).fit(table)
    scores = detector.score_samples(table)
    np.testing.assert_allclose(scores, detector.estimator_.score_samples(table), atol=1e-9)
    assert detector.offset_ == pytest.approx(np.quantile(scores, 0.05))
    assert list(detector.feature_names_in_) == list("abc")


def test_refusals():
    with pytest.raises(ValueError, match="contamination"):
        MixtureOutlierDetector(contamination=0.7).fit(X)
    with pytest.raises(TypeError, match="MixtureRegressor"):
        MixtureOutlierDetector(MixtureRegressor()).fit(X)
