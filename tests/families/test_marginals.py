"""Marginal and conditional mixtures, against densities written with SciPy."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skstochem import StochasticEMMixture
from skstochem.families import Binomial, FactorAnalyzer, Product, StudentT

N = 200
RNG = np.random.default_rng(0)
Z = RNG.integers(2, size=N)
NORMAL = RNG.normal(size=(N, 4)) + RNG.normal(size=(N, 1)) + 2 * Z[:, None]
QUICK = {"algorithm": "em", "split_merge": False, "n_init": 1, "random_state": 0, "tol": 1e-3}
TABLE = pd.DataFrame(
    {
        "id": np.arange(N),
        "age": 40 + NORMAL[:, 0],
        "spend": np.exp(NORMAL[:, 1]) * (RNG.random(N) < 0.4 + 0.4 * Z),
        "debt": np.exp(NORMAL[:, 2]) * (RNG.random(N) < 0.8 - 0.5 * Z),
        "joined": pd.Timestamp("2020-01-01") + pd.to_timedelta(100 * NORMAL[:, 3], "D"),
        "plan": np.array(list("abc"))[RNG.integers(2, size=N) + Z],
        "member": RNG.random(N) < 0.2 + 0.6 * Z,
        "visits": RNG.poisson(1 + 3 * Z),
    }
)


@pytest.fixture(scope="module")
def mixed():
    family = Product.from_table(TABLE, id="drop", visits="poisson")
    return StochasticEMMixture(2, family=family, **QUICK).fit(TABLE)


def density(model, row):
    """Of those columns of TABLE that the row has."""
    total, numbers = model.weights_.copy(), {}
    if "age" in row:
        numbers[0] = row["age"]
    for j, name in enumerate(["spend", "debt"]):
        if name in row:
            total *= stats.bernoulli.pmf(row[name] > 0, model.nonzero_probabilities_[:, j])
            if row[name]:
                numbers[1 + j], total = np.log(row[name]), total / row[name]
    if "joined" in row:
        numbers[3] = (row["joined"] - pd.Timestamp(0)) / pd.Timedelta(days=1)
    if own := list(numbers):
        for k, (mean, cov) in enumerate(
            zip(model.numbers_means_, model.numbers_covariances_, strict=True)
        ):
            total[k] *= stats.multivariate_normal(mean[own], cov[np.ix_(own, own)]).pdf(
                list(numbers.values())
            )
    for j, (name, levels) in enumerate([("plan", "abc"), ("member", [False, True])]):
        if name in row:
            total *= model.categories_probabilities_[:, j, levels.index(row[name])]
    if "visits" in row:
        total *= stats.poisson.pmf(row["visits"], model.poisson_rates_[:, 0])
    return total.sum()


@pytest.mark.parametrize(
    "known", [["member"], ["debt", "plan", "spend"], ["visits", "joined", "age"], ["spend"]]
)
def test_a_mixed_table(mixed, known):
    marginal = pickle.loads(pickle.dumps(mixed.marginal(known)))
    for i, row in enumerate(TABLE[:5].to_dict("records")):
        given, X = {name: row[name] for name in known}, TABLE.iloc[[i]]
        assert marginal.score(X[known]) == pytest.approx(np.log(density(mixed, given)))
        rest = mixed.conditional(given)
        wanted = np.log(density(mixed, row) / density(mixed, given))
        assert rest.score(X.drop(columns=known)) == pytest.approx(wanted)
    assert marginal.sample(3)[0].dtypes.equals(TABLE[known].dtypes)
    assert list(rest.sample(3)[0]) == list(TABLE.drop(columns=known))


@pytest.mark.filterwarnings("ignore:X has the")
@pytest.mark.parametrize(
    "given",
    [{"plan": "z"}, {"spend": -1}, {"spend": None}, {"visits": 0.5}, {"age": np.inf}, {"id": 3}],
    ids=str,
)
def test_impossible_values_are_refused_by_name(mixed, given):
    with pytest.raises(ValueError, match=f"column '{next(iter(given))}'"):
        mixed.conditional(given)


def elliptical(model, k, columns, x):
    if hasattr(model, "a_loadings_"):
        cov = model.a_loadings_[k] @ model.a_loadings_[k].T + np.diag(model.a_noise_variances_[k])
    else:
        cov = model.a_covariances_
    mean, cov = model.a_means_[k, columns], cov[np.ix_(columns, columns)]
    if hasattr(model, "a_df_"):
        return stats.multivariate_t(mean, cov, df=model.a_df_[k]).pdf(x[columns])
    if model.family.groups[0][1] == "lognormal":
        return stats.multivariate_normal(mean, cov).pdf(np.log(x[columns])) / x[columns].prod()
    return stats.multivariate_normal(mean, cov).pdf(x[columns])


@pytest.mark.parametrize("family", ["t", StudentT(200), "lognormal", FactorAnalyzer(1)], ids=str)
def test_groups_of_dependent_columns(family):
    words = RNG.multinomial(5, np.where(Z[:, None], [0.3, 0.7], [0.6, 0.4]))
    X = np.c_[NORMAL + 10, RNG.binomial([3, 9], 0.3 + 0.3 * Z[:, None]), words]
    groups = [
        ("a", family, [0, 1, 2, 3]),
        ("b", Binomial([3, 9]), [4, 5]),
        ("c", "multinomial", [6, 7]),
    ]
    covariance_type = "full" if isinstance(family, FactorAnalyzer) else "tied"
    model = StochasticEMMixture(2, family=Product(groups), covariance_type=covariance_type, **QUICK)
    model.fit(X)
    x, known, others = X[0], [3, 5, 7, 6, 1], [0, 2, 4]
    counts = stats.binom.pmf(x[4:6], [3, 9], model.b_probabilities_)
    shared = model.weights_ * stats.binom.pmf(x[6], 5, model.c_probabilities_[:, 0])
    part = shared * counts[:, 1] @ [elliptical(model, k, [3, 1], x) for k in (0, 1)]
    whole = shared * counts.prod(axis=1) @ [elliptical(model, k, [0, 1, 2, 3], x) for k in (0, 1)]
    assert model.marginal(known).score([x[known]]) == pytest.approx(np.log(part))
    rest = model.conditional({j: x[j] for j in known})
    assert rest.score([x[others]]) == pytest.approx(np.log(whole / part))
    assert rest.sample(2)[0].shape == (2, 3)
    with pytest.raises(ValueError, match="Name all of the group's columns"):
        model.marginal([0, 6])


def test_one_family_alone():
    model = StochasticEMMixture.from_parameters("poisson", rates=[[1, 2], [5, 7]])
    rest, chances = model.conditional({1: 3}), stats.poisson.pmf(3, [2, 7])
    assert_allclose(rest.cdf(2), chances @ stats.poisson.cdf(2, [1, 5]) / chances.sum())
