"""One estimator and data set for each kind of model; a new kind joins the suites here."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

from skstochem import CensoredMixture, MixtureImputer, StochasticEMMixture
from skstochem.families import Binomial, FactorAnalyzer, PointMass, Product
from tests.helpers import ALGORITHMS, SKLEARN_TYPES, blobs, censor, with_gaps


class FamilyCase(NamedTuple):
    """Two components, with SciPy's density of one and NumPy's draw from one."""

    family: object
    params: dict
    log_density: Callable
    draw: Callable


def independent(family, params, distribution):
    def log_density(X, own):
        frozen = distribution(own)
        return (frozen.logpmf if hasattr(frozen.dist, "pmf") else frozen.logpdf)(X).sum(axis=1)

    def draw(own, n, rng):
        return distribution(own).rvs((n, len(next(iter(own.values())))), random_state=rng)

    return FamilyCase(family, params, log_density, draw)


def draw_product(own, n, rng):
    real = rng.multivariate_normal(own["real_means"], own["real_covariances"], n)
    return np.column_stack([real[:, 0], rng.poisson(own["count_rates"][0], n), real[:, 1]])


COVARIANCES = [[[0.3, 0.1], [0.1, 0.2]], [[0.2, -0.1], [-0.1, 0.4]]]
FAMILY_CASES = {
    "poisson": independent(
        "poisson", {"rates": [[1, 12], [9, 2]]}, lambda p: stats.poisson(p["rates"])
    ),
    "exponential": independent(
        "exponential",
        {"rates": [[0.01, 50, 0.1], [2, 0.5, 9]]},
        lambda p: stats.expon(scale=1 / p["rates"]),
    ),
    "gamma": independent(
        "gamma",
        {"shapes": [[2, 8], [20, 0.7]], "scales": [[0.5, 3], [1, 1]]},
        lambda p: stats.gamma(p["shapes"], scale=p["scales"]),
    ),
    "bernoulli": independent(
        "bernoulli",
        {"probabilities": [[0.15, 0.8] * 5, [0.85, 0.2] * 5]},
        lambda p: stats.bernoulli(p["probabilities"]),
    ),
    "binomial": independent(
        Binomial([10, 20]),
        {"probabilities": [[0.1, 0.7], [0.7, 0.2]]},
        lambda p: stats.binom([10, 20], p["probabilities"]),
    ),
    "lognormal": FamilyCase(
        "lognormal",
        {"means": [[0, 1], [3, 0]], "covariances": COVARIANCES},
        lambda X, p: (
            stats.multivariate_normal.logpdf(np.log(X), p["means"], p["covariances"])
            - np.log(X).sum(axis=1)
        ),
        lambda p, n, rng: np.exp(rng.multivariate_normal(p["means"], p["covariances"], n)),
    ),
    "multinomial": FamilyCase(
        "multinomial",
        {"probabilities": [[0.1, 0.2, 0.7], [0.6, 0.3, 0.1]]},
        lambda X, p: stats.multinomial.logpmf(X, X.sum(axis=1), p["probabilities"]),
        lambda p, n, rng: rng.multinomial(rng.integers(10, 30, n), p["probabilities"]),
    ),
    "categorical": FamilyCase(
        "categorical",
        {"probabilities": [[[0.1, 0.2, 0.7]] * 8, [[0.7, 0.2, 0.1]] * 8]},
        lambda X, p: stats.multinomial.logpmf(np.eye(3)[X], 1, p["probabilities"]).sum(axis=1),
        lambda p, n, rng: rng.multinomial(1, p["probabilities"], (n, 8)).argmax(axis=-1),
    ),
    "beta": independent(
        "beta",
        {"alphas": [[2, 30], [20, 0.7]], "betas": [[9, 8], [4, 3]]},
        lambda p: stats.beta(p["alphas"], p["betas"]),
    ),
    "negative-binomial": independent(
        "negative-binomial",
        {"means": [[2, 60], [40, 3]], "shapes": [[2, 6], [4, 1]]},
        lambda p: stats.nbinom(p["shapes"], p["shapes"] / (p["shapes"] + p["means"])),
    ),
    "t": FamilyCase(
        "t",
        {"means": [[0, 1], [6, 0]], "covariances": COVARIANCES, "df": [3, 4]},
        lambda X, p: stats.multivariate_t.logpdf(X, p["means"], p["covariances"], p["df"]),
        lambda p, n, rng: stats.multivariate_t.rvs(p["means"], p["covariances"], p["df"], n, rng),
    ),
    "factors": FamilyCase(
        FactorAnalyzer(1),
        {
            "means": [[0, 1, 0, 2, 1], [6, 0, 3, -3, 0]],
            "noise_variances": [[0.5, 1, 1, 0.8, 1]] * 2,
        },
        lambda X, p: stats.multivariate_normal.logpdf(
            X, p["means"], p["loadings"] @ p["loadings"].T + np.diag(p["noise_variances"])
        ),
        lambda p, n, rng: rng.normal(
            p["means"] + rng.normal(size=(n, 1)), p["noise_variances"] ** 0.5
        ),
    ),
    "von-mises-fisher": FamilyCase(
        "von-mises-fisher",
        {"directions": [[-0.6, 0.8, 0], [0.8, 0, 0.6]], "concentrations": [30, 10]},
        lambda X, p: stats.vonmises_fisher.logpdf(X, p["directions"], p["concentrations"]),
        lambda p, n, rng: stats.vonmises_fisher.rvs(
            p["directions"], float(p["concentrations"]), n, rng
        ),
    ),
    "product": FamilyCase(
        Product([("real", "gaussian", [0, 2]), ("count", "poisson", [1])]),
        {
            "real_means": [[0, 1], [4, 0]],
            "real_covariances": COVARIANCES,
            "count_rates": [[2], [5]],
        },
        lambda X, p: (
            stats.multivariate_normal.logpdf(X[:, ::2], p["real_means"], p["real_covariances"])
            + stats.poisson.logpmf(X[:, 1], p["count_rates"])
        ),
        draw_product,
    ),
}


def draw_family(name, n, seed=0):
    rng, case = np.random.default_rng(seed), FAMILY_CASES[name]
    parts = [
        case.draw({key: np.array(value[k]) for key, value in case.params.items()}, size, rng)
        for k, size in enumerate(rng.multinomial(n, [0.4, 0.6]))
    ]
    return rng.permutation(np.vstack(parts))


LIFETIMES = {
    "gaussian": (stats.norm([3, 9], [1, 2]), lambda p: stats.norm(p[0], p[1] ** 0.5)),
    "lognormal": (
        stats.lognorm([0.3, 0.3], scale=[2, 9]),
        lambda p: stats.lognorm(p[1] ** 0.5, scale=np.exp(p[0])),
    ),
    "exponential": (stats.expon(scale=[8, 0.4]), lambda p: stats.expon(scale=1 / p[0])),
    "weibull": (
        stats.weibull_min([2, 5], scale=[2, 10]),
        lambda p: stats.weibull_min(p[0], scale=p[1]),
    ),
}


def draw_censored(family, n, seed=0):
    rng = np.random.default_rng(seed)
    values = LIFETIMES[family][0].rvs((n, 2), random_state=rng)
    return censor(np.where(rng.random(n) < 0.4, *values.T), rng)


class Case(NamedTuple):
    estimator: object
    X: np.ndarray


def mixture(X, kind=StochasticEMMixture, **settings):
    return Case(kind(2, random_state=0, **settings), X)


REAL = blobs(150, k=2, gap=4)[0]
CASES = {name: mixture(REAL, covariance_type=name) for name in [*SKLEARN_TYPES, "VEV", "EVE"]}
CASES |= {name: mixture(REAL, algorithm=name, max_iter=100) for name in ALGORITHMS}
CASES |= {
    name: mixture(draw_family(name, 150), family=c.family) for name, c in FAMILY_CASES.items()
}
CASES |= {
    f"censored {name}": mixture(draw_censored(name, 150), CensoredMixture, family=name)
    for name in LIFETIMES
}
CASES["missing"] = mixture(with_gaps(REAL, 0.1))
CASES["missing poisson"] = mixture(with_gaps(draw_family("poisson", 150), 0.1), family="poisson")
CASES["imputer"] = mixture(with_gaps(REAL, 0.1), MixtureImputer)
CASES["missing t"] = mixture(with_gaps(draw_family("t", 150), 0.1), family="t")
CASES["shrunk"] = mixture(REAL, shrinkage=5)
CASES["noise"] = mixture(np.vstack([REAL, 5 * REAL[:12, ::-1]]), background="uniform")
CASES["zero-inflated"] = mixture(
    np.vstack([draw_family("poisson", 130), np.zeros((20, 2))]),
    family="poisson",
    background=PointMass(),
)
CASES["exponential background"] = mixture(
    np.r_[REAL[:, 0] + 20, np.random.default_rng(0).exponential(3, 40)][:, None],
    background="exponential",
)
NOT_CONJUGATE = ["gamma", "beta", "negative-binomial", "t", "factors", "von-mises-fisher"]
CASES["gated"] = mixture(
    np.column_stack([REAL, REAL[:, 0] + 4 * blobs(150, k=1, seed=1)[0][:, 0]]), gate=[2]
)
CASES["truncated"] = mixture(
    REAL[REAL[:, 0] > -1][:, [0, 0]], CensoredMixture, truncated=(-1, None)
)
