import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from skstochem import StochasticEMMixture
from skstochem.exceptions import InferenceWarning
from skstochem.families import StudentT
from skstochem.kernels.gaussian._covariance import MCLUST_MODELS
from tests.cases import draw_family
from tests.helpers import (
    agreement,
    assert_at_the_maximum,
    assert_never_falls,
    full_covariances,
    with_gaps,
)

X = draw_family("t", 300)


def log_densities(data, weights, means, scales, df):
    result = np.zeros((len(data), len(weights)))
    for seen in np.unique(~np.isnan(data), axis=0):
        own = (~np.isnan(data) == seen).all(axis=1)
        for k in range(len(weights) * seen.any()):
            part = stats.multivariate_t(means[k][seen], scales[k][np.ix_(seen, seen)], df[k])
            result[own, k] = part.logpdf(data[own][:, seen])
    return logsumexp(result, b=weights, axis=1)


@pytest.mark.parametrize("missing", [0, 0.15])
@pytest.mark.parametrize(
    ("kind", "df"), [("full", "own"), ("tied", "own"), ("diag", "shared"), ("tied", 5)]
)
def test_maximum_and_errors(kind, df, missing):
    data = with_gaps(X, missing)
    model = StochasticEMMixture(
        2, family=StudentT(df), covariance_type=kind, tol=1e-13, random_state=0
    ).fit(data)
    places = {"full": [0, 1, 3, 4, 5, 7], "tied": [0, 1, 3], "diag": [0, 1, 2, 3]}[kind]
    n_df = {"own": 2, "shared": 1}.get(df, 0)

    def free(p):
        return np.r_[
            p["weights"][0], p["means"].ravel(), p["covariances"].ravel()[places], p["df"][:n_df]
        ]

    def log_likelihood(v):
        entries = v[5 : 5 + len(places)]
        if kind == "diag":
            scales = entries.reshape(2, 2, 1) * np.eye(2)
        else:
            scales = np.resize(entries, (2, 3))[:, [[0, 1], [1, 2]]]
        freedoms = np.resize(v[-n_df:] if n_df else df, 2)
        return log_densities(data, [v[0], 1 - v[0]], v[1:5].reshape(2, 2), scales, freedoms).sum()

    estimate = free(model._fitted.params)
    assert model.n_parameters_ == len(estimate)
    assert_at_the_maximum(
        log_likelihood, estimate, model.log_likelihood_, free(model.standard_errors(data))
    )


@pytest.mark.parametrize("kind", MCLUST_MODELS)
def test_every_covariance_model_climbs(kind):
    settings = {
        "algorithm": "em",
        "init_params": "random_partition",
        "n_init": 1,
        "split_merge": False,
    }
    model = StochasticEMMixture(
        2, family="t", covariance_type=kind, tol=0, max_iter=30, random_state=0, **settings
    ).fit(X)
    assert_never_falls(model)
    wanted = log_densities(X, model.weights_, model.means_, model.covariances_, model.df_)
    np.testing.assert_allclose(model.score_samples(X), wanted)


@pytest.mark.parametrize("kind", ["full", "tied", "diag"])
@pytest.mark.parametrize("missing", [0, 0.01])
def test_wide_rows(kind, missing):
    rng, labels = np.random.default_rng(0), np.arange(900) % 2
    data = with_gaps(
        stats.multivariate_t.rvs(np.zeros(90), df=4, size=900, random_state=rng)
        + 2 * labels[:, None],
        missing * (np.arange(90) < 3),
    )
    model = StochasticEMMixture(
        2, family="t", covariance_type=kind, init_params=labels, algorithm="em"
    ).fit(data)
    wanted = log_densities(data, model.weights_, model.means_, full_covariances(model), model.df_)
    assert model.log_likelihood_ == pytest.approx(wanted.sum())
    np.testing.assert_allclose(model.df_, 4, rtol=0.35)


@pytest.mark.filterwarnings("error")
def test_constant_and_tied_columns_converge():
    data = np.column_stack([X, np.ones(300), np.arange(300) % 50 == 0])
    model = StochasticEMMixture(2, family="t", random_state=0).fit(data)
    assert model.n_evaluations_ < 200
    assert (
        agreement(StochasticEMMixture(2, family="t", random_state=0).fit_predict(X), model.labels_)
        > 0.95
    )


def test_freedom_at_its_limit_has_no_error():
    data = np.random.default_rng(0).uniform(size=(200, 2))
    model = StochasticEMMixture(family="t").fit(data)
    with pytest.warns(InferenceWarning, match=r"df\[0\] lie on the boundary"):
        assert np.isfinite(model.standard_errors(data)["means"]).all()
    assert model.df_ == 200
