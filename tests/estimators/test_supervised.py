import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp
from sklearn.datasets import load_iris
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LinearRegression

from skstochem import (
    MixtureClassifier,
    MixtureRegressor,
    StochasticEMMixture,
    likelihood_ratio_test,
)
from tests.cases import draw_family
from tests.helpers import (
    ALGORITHMS,
    Z,
    blobs,
    dataset,
    gaussian_log_joint,
    numerical_errors,
    posterior,
    reference,
    with_gaps,
)

RNG = np.random.default_rng(0)
X = RNG.normal(size=(400, 2))
GROUP = (RNG.random(400) < 0.6).astype(int)
TRUTH = {
    "weights": np.array([0.4, 0.6]),
    "intercepts": np.array([0.0, 1]),
    "coefs": np.array([[3.0, 0], [-2, 1]]),
    "scales": np.array([0.2, 0.4]),
}
Y = RNG.normal(
    TRUTH["intercepts"][GROUP] + (X * TRUTH["coefs"][GROUP]).sum(1), TRUTH["scales"][GROUP]
)


def regression_log_joint(weights, intercepts, coefs, scales):
    return np.log(weights) + stats.norm.logpdf(Y[:, None], intercepts + X @ coefs.T, scales)


def test_one_regression_is_least_squares():
    weights = np.resize([0, 1, 3], 400)
    ours, theirs = (
        m.fit(X, Y, sample_weight=weights) for m in (MixtureRegressor(), LinearRegression())
    )
    np.testing.assert_allclose(ours.predict(X), theirs.predict(X))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_recovers_crossing_lines(algorithm):
    errors = MixtureRegressor(2, random_state=0).fit(X, Y).standard_errors(X, Y)
    model = MixtureRegressor(
        2, algorithm=algorithm, polish=False, tol=0, max_iter=60, random_state=0
    ).fit(X, Y)
    for name, truth in TRUTH.items():
        assert np.all(np.abs(getattr(model, name + "_") - truth) < Z * errors[name])


@pytest.mark.parametrize("method", ["louis", "meng-rubin"])
def test_regression_outputs_and_errors(method):
    model = MixtureRegressor(2, tol=1e-13, random_state=0).fit(X, Y)
    joint = regression_log_joint(**model._fitted.params)
    np.testing.assert_allclose(model.memberships(X, Y), posterior(joint), atol=1e-12)
    np.testing.assert_allclose(model.log_density(X, Y), logsumexp(joint, axis=1))
    np.testing.assert_allclose(
        model.predict(X), (model.intercepts_ + X @ model.coefs_.T) @ model.weights_
    )
    assert model.bic(X, Y) == pytest.approx(-2 * model.log_likelihood_ + 9 * np.log(400))

    def free(params):
        return np.concatenate(list(params.values()), axis=None)[1:]

    def log_likelihood(v):
        return logsumexp(
            regression_log_joint([1 - v[0], v[0]], v[1:3], v[3:7].reshape(2, 2), v[7:]), 1
        ).sum()

    wanted = numerical_errors(log_likelihood, free(model._fitted.params))
    np.testing.assert_allclose(free(model.standard_errors(X, Y, method)), wanted, rtol=2e-3)
    assert "coefs[1, 0]" in model.summary(X, Y)


def test_regression_on_awkward_columns():
    clean = MixtureRegressor(2, random_state=0).fit(X, Y)
    awkward = pd.DataFrame(
        np.column_stack([X * [1e-12, 1] + [0, 1.7e9], np.ones(400), 2 * X[:, 0]])
    )
    model = MixtureRegressor(2, random_state=0).fit(awkward, Y * 1e9)
    np.testing.assert_allclose(
        model.memberships(awkward, Y * 1e9), clean.memberships(X, Y), atol=1e-3
    )
    assert model.n_parameters_ == clean.n_parameters_


def test_regression_through_the_origin():
    model = MixtureRegressor(params_init={"intercepts": [0.0]}, fixed=("intercepts",)).fit(X + 3, Y)
    np.testing.assert_allclose(
        model.coefs_[0], LinearRegression(fit_intercept=False).fit(X + 3, Y).coef_
    )


def test_regression_likelihood_ratio():
    assert (
        likelihood_ratio_test(MixtureRegressor(), X, Y, n_resamples=4, random_state=0).pvalue == 0.2
    )


def test_tone():
    table, wanted = dataset("tone"), reference("tone_two_regressions")
    start = {
        "weights": [0.3, 0.7],
        "intercepts": [0, 1.9],
        "coefs": [[1], [0]],
        "scales": [0.13, 0.05],
    }
    model = MixtureRegressor(2, algorithm="em", params_init=start).fit(
        table[["stretchratio"]], table["tuned"]
    )
    assert model.log_likelihood_ == pytest.approx(wanted["log_likelihood"], abs=1e-5)
    np.testing.assert_allclose(model.coefs_.ravel(), wanted["slopes"], atol=1e-4)
    np.testing.assert_allclose(model.scales_, wanted["sigmas"], atol=1e-4)
    default = MixtureRegressor(2, random_state=0).fit(table[["stretchratio"]], table["tuned"])
    assert default.log_likelihood_ > wanted["log_likelihood"] - 1e-5


def test_one_tied_component_a_class_is_lda():
    data, y = load_iris(return_X_y=True)
    ours = MixtureClassifier(covariance_type="tied").fit(data, y)
    theirs = LinearDiscriminantAnalysis(solver="lsqr").fit(data, y)
    np.testing.assert_allclose(ours.predict_proba(data), theirs.predict_proba(data), atol=1e-5)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_classes_with_several_components(algorithm):
    data, groups = blobs(400)
    y = np.array(["outer", "inner", "outer"])[groups]
    model = MixtureClassifier([1, 2], algorithm=algorithm, max_iter=60, random_state=0).fit(data, y)
    outer = StochasticEMMixture(2, random_state=0).fit(data[y == "outer"])
    np.testing.assert_allclose(model.means_[1:], outer.means_, atol=1e-4)
    np.testing.assert_allclose(model.class_prior_, [np.mean(y == "inner"), np.mean(y == "outer")])
    assert model.score(data, y) > 0.99


@pytest.mark.parametrize("names", [np.arange(3), np.array(["a", "b", "c"], dtype=object)])
def test_unlabelled_rows_enter_the_likelihood(names):
    data, groups = blobs(600, gap=5)
    y = np.where(np.arange(600) < 20, names[groups], -1)
    model = MixtureClassifier(random_state=0).fit(data, y)
    joint = gaussian_log_joint(data, model.weights_, model.means_, model.covariances_)
    wanted = joint[np.arange(20), groups[:20]].sum() + logsumexp(joint[20:], axis=1).sum()
    assert model.log_likelihood_ == pytest.approx(wanted)
    assert list(model.classes_) == list(names)
    assert model.score(data, names[groups]) > 0.95
    assert np.isfinite(model.standard_errors(data, y)["means"]).all()


def test_classifier_with_other_families_and_gaps():
    data = draw_family("poisson", 300)
    y = data[:, 0] > data[:, 1]
    assert MixtureClassifier(family="poisson").fit(with_gaps(data, 0.1), y).score(data, y) > 0.97


def test_classifier_refusals():
    with pytest.raises(ValueError, match="Every label is -1"):
        MixtureClassifier().fit(X, np.full(400, -1))
    with pytest.raises(ValueError, match="one for each"):
        MixtureClassifier([1, 2, 3]).fit(X, GROUP)
