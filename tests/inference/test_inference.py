import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from skstochem import StochasticEMMixture
from skstochem.exceptions import InferenceWarning
from tests.cases import CASES, FAMILY_CASES, draw_family
from tests.helpers import (
    Z,
    blobs,
    dataset,
    gaussian_log_joint,
    numerical_errors,
    posterior,
    reference,
)

TOLERANCES = {"louis": 1e-3, "meng-rubin": 0.02, "lansky-casella": 0.02, "differences": 1e-3}
X, LABELS = blobs(300, k=2, gap=3.5)


@pytest.mark.parametrize("method", TOLERANCES)
def test_faithful(method):
    waiting, wanted = dataset("faithful")[["waiting"]], reference("faithful_waiting_two_normals")
    errors = StochasticEMMixture(2, random_state=0).fit(waiting).standard_errors(waiting, method)
    for ours, theirs in [("weights", "weights"), ("means", "means"), ("covariances", "variances")]:
        np.testing.assert_allclose(errors[ours].ravel(), wanted["se_" + theirs], TOLERANCES[method])


@pytest.mark.parametrize("method", TOLERANCES)
def test_death_notices(method):
    table, wanted = dataset("death_notices"), reference("death_notices_two_poissons")
    model = StochasticEMMixture(2, family="poisson", random_state=0)
    model.fit(table[["notices"]], sample_weight=table["days"])
    information = model.information(table[["notices"]], method, table["days"])
    for name, errors in information.standard_errors.items():
        np.testing.assert_allclose(errors.ravel(), wanted["se_" + name], TOLERANCES[method])
    np.testing.assert_allclose(
        information.eigenvalues, wanted["em_jacobian_eigenvalues"], atol=1e-4
    )


def test_bivariate_errors_match_the_hessian():
    model = StochasticEMMixture(2, tol=1e-13, random_state=0).fit(X)

    def free(params):
        triangles = params["covariances"][:, [0, 0, 1], [0, 1, 1]]
        return np.concatenate([params["weights"][:1], params["means"].ravel(), triangles.ravel()])

    def log_likelihood(v):
        covariances = v[5:].reshape(2, 3)[:, [[0, 1], [1, 2]]]
        return logsumexp(
            gaussian_log_joint(X, [v[0], 1 - v[0]], v[1:5].reshape(2, 2), covariances), 1
        ).sum()

    wanted = numerical_errors(log_likelihood, free(model._fitted.params))
    information = model.information(X)
    np.testing.assert_allclose(free(information.standard_errors), wanted, rtol=1e-3)
    np.testing.assert_allclose(
        np.diag(np.linalg.inv(information.observed)) ** 0.5, wanted, rtol=1e-3
    )
    np.testing.assert_allclose(
        information.complete @ information.jacobian, information.missing, atol=1e-4
    )


@pytest.mark.parametrize(
    "name", ["poisson", "exponential", "gamma", "binomial", "beta", "negative-binomial"]
)
def test_family_errors_match_the_hessian(name):
    data, case = draw_family(name, 200), FAMILY_CASES[name]
    model = StochasticEMMixture(2, family=case.family, tol=1e-13, random_state=0).fit(data)

    def free(params):
        return np.concatenate(
            [params["weights"][:1], *(params[key].ravel() for key in case.params)]
        )

    def log_likelihood(v):
        values = v[1:].reshape(len(case.params), 2, -1)
        parts = [
            case.log_density(data, dict(zip(case.params, values[:, k], strict=True)))
            for k in (0, 1)
        ]
        return logsumexp(np.column_stack(parts), b=[v[0], 1 - v[0]], axis=1).sum()

    wanted = numerical_errors(log_likelihood, free(model._fitted.params))
    np.testing.assert_allclose(free(model.standard_errors(data)), wanted, rtol=2e-3)


@pytest.mark.parametrize(
    "name", [name for name in CASES if CASES[name].estimator.algorithm == "saem"]
)
@pytest.mark.filterwarnings("ignore::skstochem.exceptions.InferenceWarning")
@pytest.mark.sliced(3)
def test_methods_agree_for_every_model(name):
    estimator, data = CASES[name]
    weights = np.resize([1, 2], len(data))
    model = estimator.__sklearn_clone__().fit(data, sample_weight=weights)
    wanted = model.standard_errors(np.repeat(data, weights, axis=0))
    for method in ("meng-rubin", "lansky-casella"):
        for key, errors in model.standard_errors(data, method, weights).items():
            assert errors.shape == getattr(model, key + "_").shape
            np.testing.assert_allclose(errors, wanted[key], rtol=0.02, atol=1e-9)


def test_rate_is_how_fast_em_converges():
    model = StochasticEMMixture(2, algorithm="em", init_params=LABELS, tol=0, max_iter=400).fit(X)
    gaps = model.log_likelihood_ - model.history_["log_likelihood"]
    late = np.argmax(gaps < 1e-6)
    assert np.sqrt(gaps[late + 1] / gaps[late]) == pytest.approx(
        model.information(X).rate, rel=0.02
    )


def test_errors_follow_the_units():
    scale = np.array([1e-9, 1e9])
    moved = X * scale + [1e-3, 0]
    plain, other = (
        StochasticEMMixture(2, random_state=0).fit(d).standard_errors(d) for d in (X, moved)
    )
    np.testing.assert_allclose(other["means"] / scale, plain["means"], rtol=1e-3)


def test_fixed_parameters_and_known_labels():
    start = {"weights": [0.5, 0.5], "covariances": np.tile(4 * np.eye(2), (2, 1, 1))}
    model = StochasticEMMixture(2, params_init=start, fixed=tuple(start)).fit(X, labels=LABELS)
    errors = model.standard_errors(X, labels=LABELS)
    np.testing.assert_allclose(errors["means"][:, 0], 2 / np.sqrt(np.bincount(LABELS)), rtol=1e-5)
    assert not errors["weights"].any()
    assert "fixed" in model.summary(X, labels=LABELS)


def test_bootstrap():
    data = blobs(600, k=2, gap=6)[0]
    model = StochasticEMMixture(2, random_state=0).fit(data)
    errors = model.standard_errors(data, "bootstrap", n_resamples=150)
    wanted = model.standard_errors(data)
    np.testing.assert_allclose(errors["means"], wanted["means"], rtol=Z / np.sqrt(2 * 150))
    one, two = (
        model.set_params(n_jobs=n).standard_errors(data, "bootstrap", n_resamples=6) for n in (1, 2)
    )
    np.testing.assert_array_equal(one["means"], two["means"])


def test_failed_replicates_are_counted():
    data = np.r_[np.random.default_rng(0).normal(size=50), 20, 21, 23][:, None]
    model = StochasticEMMixture(2, random_state=0).fit(data)
    with pytest.warns(InferenceWarning, match=r"\d+ of 40 bootstrap replicates"):
        model.standard_errors(data, "bootstrap", n_resamples=40)


def test_boundary_singular_and_foreign_data_warn():
    data = np.column_stack([draw_family("poisson", 100), np.zeros(100)])
    with pytest.warns(InferenceWarning, match=r"rates\[0, 2\].* boundary"):
        errors = (
            StochasticEMMixture(2, family="poisson", random_state=0).fit(data).standard_errors(data)
        )
    np.testing.assert_array_equal(np.isnan(errors["rates"]), [[False, False, True]] * 2)

    coin = np.resize([0, 1, 1], (90, 1))
    with pytest.warns(InferenceWarning, match="singular"):
        errors = (
            StochasticEMMixture(2, family="bernoulli", random_state=0)
            .fit(coin)
            .standard_errors(coin)
        )
    assert np.isinf(errors["weights"]).all()

    with pytest.warns(InferenceWarning, match="not a maximum"):
        StochasticEMMixture(2, random_state=0).fit(X).standard_errors(X + 1)


def test_summary():
    model = StochasticEMMixture(2, random_state=0).fit(X)
    line = next(line for line in model.summary(X, level=0.9).splitlines() if "means[1, 0]" in line)
    mean, error = model.means_[1, 0], model.standard_errors(X)["means"][1, 0]
    wanted = [mean, error, *stats.norm.interval(0.9, mean, error)]
    np.testing.assert_allclose([float(cell) for cell in line.split()[2:]], wanted, rtol=1e-5)


def test_intervals_cover_at_their_nominal_rate():
    truth = {"weights": np.array([0.4, 0.6]), "rates": np.array([[2.0], [7.0]])}
    covered = []
    for seed in range(300):
        rng = np.random.default_rng(seed)
        data = rng.poisson(rng.choice(truth["rates"], 1000, p=truth["weights"]))
        model = StochasticEMMixture(2, family="poisson", algorithm="em", params_init=truth).fit(
            data
        )
        errors = model.standard_errors(data)
        gaps = [np.abs(getattr(model, key + "_") - truth[key]) / errors[key] for key in truth]
        covered.append(np.concatenate(gaps, axis=None) < 1.96)
    assert np.abs(np.mean(covered, axis=0) - 0.95).max() < Z * np.sqrt(0.95 * 0.05 / 300)


@pytest.mark.parametrize(
    "name", ["full", "tied", "diag", "spherical", "poisson", "bernoulli", "multinomial"]
)
def test_posterior_approaches_the_sampling_distribution(name):
    if name in FAMILY_CASES:
        data, settings = draw_family(name, 1500), {"family": name}
    else:
        data, settings = blobs(1500, k=2, gap=6)[0], {"covariance_type": name}
    best = StochasticEMMixture(2, random_state=0, **settings).fit(data)
    model = StochasticEMMixture(
        2, algorithm="data-augmentation", polish=False, max_iter=800, **settings
    )
    model.set_params(random_state=0).fit(data)
    for key, errors in best.standard_errors(data).items():
        np.testing.assert_allclose(model.chain_std_[key], errors, rtol=Z / np.sqrt(2 * 400))
        assert np.all(np.abs(getattr(model, key + "_") - getattr(best, key + "_")) < errors / 2)


@pytest.mark.parametrize("fixed", [(), ("weights", "covariances")])
def test_posterior_draws_are_aligned(fixed):
    data = np.random.default_rng(0).normal([[0], [1]] * 30)
    start = {"weights": [0.5, 0.5], "means": [[0], [1]], "covariances": [[[1]], [[1]]]}
    model = StochasticEMMixture(2, algorithm="data-augmentation", params_init=start, fixed=fixed)
    model.set_params(polish=False, tol=0, random_state=0).fit(data)
    chain = [{n: v[i] for n, v in model.chain_.items()} for i in range(1000)]
    shares = [posterior(gaussian_log_joint(data, **params)) for params in chain]
    best = shares[model.history_["log_likelihood"].argmax() - 1]
    assert all(np.sum(best * each) >= np.sum(best * each[:, ::-1]) - 1e-6 for each in shares)


def test_bootstrap_tells_apart_components_with_one_centre():
    rng = np.random.default_rng(0)
    data = np.vstack([rng.multivariate_normal([0, 0], [[1, c], [c, 1]], 300) for c in (0.9, -0.9)])
    model = StochasticEMMixture(2, random_state=0).fit(data)
    errors = model.standard_errors(data, "bootstrap", n_resamples=100)["covariances"]
    np.testing.assert_allclose(errors, model.standard_errors(data)["covariances"], Z / 200**0.5)


@pytest.mark.parametrize("family", ["gaussian", "exponential"])
def test_prior_does_not_swamp_distant_components(family):
    data = np.random.default_rng(0).exponential(size=(200, 1))
    data[100:] = data[100:] + 1e4 if family == "gaussian" else data[100:] * 1e4
    best = StochasticEMMixture(2, family=family, random_state=0).fit(data)
    model = StochasticEMMixture(2, family=family, algorithm="data-augmentation", polish=False)
    model.set_params(tol=0, max_iter=400, random_state=0).fit(data)
    for key, errors in best.standard_errors(data).items():
        assert np.all(np.abs(getattr(model, key + "_") - getattr(best, key + "_")) < errors)
