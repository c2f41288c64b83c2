"""Latent classes with covariates, and what survey users report."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logsumexp, xlogy

from skstochem.estimators._class_comparison import compare_classes
from skstochem.estimators._mixture import StochasticEMMixture
from skstochem.estimators._selector import MixtureSelector
from skstochem.families._product import Product
from tests.helpers import Z, assert_at_the_maximum, assert_same_mean


def survey(n, seed, gap=0.6):
    rng = np.random.default_rng(seed)
    age = rng.normal(40, 10, n)
    classes = 1 * (rng.random(n) < expit((age - 42) / 8))
    table = pd.DataFrame(
        1 * (rng.random((n, 5)) < 0.5 + gap * (classes[:, None] - 0.5)), columns=list("abcde")
    )
    return table.assign(age=age), classes, rng


def test_latent_class_regression():
    table, _, rng = survey(500, 0)
    table = table.assign(sex=rng.choice(["f", "m"], 500))
    model = StochasticEMMixture(
        2, family="bernoulli", gate=["age", "sex"], tol=1e-13, random_state=0
    ).fit(table)
    answers, Z1 = (
        table.iloc[:, :5].to_numpy()[:, None],
        np.c_[np.ones(500), table.age, table.sex == "m"],
    )

    def free(p):
        return np.r_[p["gate_intercepts"][1], p["gate_coefs"][1], p["probabilities"].ravel()]

    def log_likelihood(v):
        p, share = v[3:].reshape(2, 5), expit(Z1 @ v[:3])
        return logsumexp(
            np.log(np.where(answers, p, 1 - p)).sum(axis=-1), b=np.c_[1 - share, share], axis=1
        ).sum()

    errors = model.standard_errors(table)
    assert_at_the_maximum(
        log_likelihood, free(model._fitted.params), model.log_likelihood_, free(errors)
    )
    np.testing.assert_allclose(model.predict_weights(table).mean(axis=0), model.weights_, atol=1e-6)
    assert 0.01 < errors["weights"][0] < 0.04
    assert all(
        name in model.summary(table) for name in ("gate_coefs[1, sex=m]", "probabilities[0, e]")
    )


def test_a_gate_beside_a_product_counts_columns_as_x_does():
    X = survey(200, 0)[0].iloc[:, ::-1].to_numpy()
    family = Product([("some", "bernoulli", [1, 2]), ("rest", "categorical", slice(3, None))])
    one, other = (
        StochasticEMMixture(2, family=f, gate=[0], random_state=0).fit(X)
        for f in (family, "bernoulli")
    )
    assert one.log_likelihood_ == pytest.approx(other.log_likelihood_)
    with pytest.raises(ValueError, match=r"value 7\.0 in column 5"):
        other.predict([[40, 0, 0, 0, 0, 7]])


def test_entropy_and_adjusted_bic():
    table = survey(300, 0)[0].iloc[:, :5]
    selector = MixtureSelector(
        StochasticEMMixture(family="bernoulli"), range(1, 15), criterion="sabic", random_state=0
    ).fit(table)
    shares, row = (
        selector.predict_proba(table),
        pd.DataFrame(selector.results_).iloc[selector.best_index_],
    )
    entropy = 1 + xlogy(shares, shares).sum() / (300 * np.log(selector.n_components_))
    sabic = -2 * selector.log_likelihood_ + selector.n_parameters_ * np.log(302 / 24)
    assert (row.entropy, row.sabic, row.score) == pytest.approx((entropy, sabic, sabic), abs=0.01)
    assert f"adjusted BIC {sabic:.3f}, entropy {entropy:.3f}" in selector.summary(table)
    assert all(0 < each <= 1 for each in selector.results_["entropy"])


def test_three_steps_are_unbiased_and_cover():
    start = {"weights": [0.5, 0.5], "probabilities": [[0.2] * 5, [0.8] * 5]}
    model, runs, n = (
        StochasticEMMixture(2, family="bernoulli", algorithm="em", params_init=start),
        [],
        150,
    )
    for seed in range(n):
        table, classes, rng = survey(600, seed)
        X, outside = table.to_numpy()[:, :5], rng.normal(classes)
        result = compare_classes(model.fit(X), X, outside, n_resamples=0)
        runs.append([*result.means, *result.standard_errors, outside[model.labels_ == 1].mean()])
    means, errors, naive = np.split(np.array(runs), [2, 4], axis=1)
    assert_same_mean(means, [[0, 1]])
    assert naive.mean() < 1 - Z * naive.std() / np.sqrt(n)
    assert np.abs((np.abs(means - [0, 1]) < 1.96 * errors).mean(axis=0) - 0.95).max() < Z * np.sqrt(
        0.0475 / n
    )


def test_resampling_carries_the_fits_own_error():
    start = {"weights": [0.5, 0.5], "probabilities": [[0.3] * 5, [0.7] * 5]}
    model, means = StochasticEMMixture(2, family="bernoulli", algorithm="em", params_init=start), []
    for seed in range(100):
        table, classes, rng = survey(3000, seed, gap=0.4)
        X, outside = table.to_numpy()[:, :5], rng.normal(5 * classes)
        means.append((known := compare_classes(model.fit(X), X, outside, n_resamples=0)).means)
    errors = compare_classes(model, X, outside, n_resamples=100, random_state=0).standard_errors
    np.testing.assert_allclose(errors, np.std(means, axis=0), rtol=Z / 10)
    assert np.all(known.standard_errors < errors)


def test_three_steps_on_categories_gaps_and_weights():
    table, classes, rng = survey(800, 0)
    X, smokes = table.iloc[:, :5], rng.random(800) < 0.2 + 0.5 * classes
    model, weights = (
        StochasticEMMixture(2, family="bernoulli", random_state=0).fit(X),
        np.resize([1, 2], 800),
    )
    words = pd.Series(np.where(smokes, "yes", "no")).where(np.arange(800) % 9 > 0)
    result = compare_classes(model, X, words, weights, n_resamples=0)
    numbers = compare_classes(
        model,
        X.iloc[np.arange(800).repeat(weights)],
        np.where(words.isna(), np.nan, smokes).repeat(weights),
        n_resamples=0,
    )
    assert (result.levels, result.df, result.statistic) == (
        ["no", "yes"],
        1,
        pytest.approx(numbers.statistic),
    )
    np.testing.assert_allclose(result.standard_errors[:, 1], numbers.standard_errors)
    assert np.all(np.abs(result.means[:, 1] - [0.2, 0.7]) < Z * 1.5 * numbers.standard_errors)
