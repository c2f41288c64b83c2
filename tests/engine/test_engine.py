"""The public engine, through the examples' models and against their known answers."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, stats

from skstochem import engine, inference
from skstochem.engine._acceleration.aitken import WEIGHTS
from skstochem.exceptions import InferenceWarning
from tests.helpers import Z, numerical_errors

MODELS = Path(__file__).parents[2] / "examples" / "own_models"


def example(name):
    return SimpleNamespace(**runpy.run_path(str(MODELS / f"plot_{name}.py")))


@pytest.mark.parametrize("method", ["louis", "meng-rubin", "lansky-casella", "differences"])
def test_signal_variance(method):
    ran = example("signal_variance")
    total = np.mean(ran.y**2)
    assert ran.result.converged
    assert ran.result.params == pytest.approx(total - 1, abs=1e-6)
    information = inference.information(ran.model, ran.result.params, method)
    assert information.standard_errors == pytest.approx(total * np.sqrt(2 / 500), rel=1e-3)
    assert information.rate == pytest.approx(1 - ((total - 1) / total) ** 2, rel=1e-3)


def test_bootstrap_of_a_users_model():
    ran = example("signal_variance")

    class Resampled(ran.SignalInNoise):
        def resample(self, rng):
            return Resampled(rng.choice(self.y, len(self.y)))

    error = inference.standard_errors(
        Resampled(ran.y), ran.result.params, "bootstrap", random_state=0
    )
    assert error == pytest.approx(np.std(ran.y**2) / 500**0.5, rel=Z / np.sqrt(2 * 200))


def test_censored_normal():
    ran = example("censored_normal")
    seen, n_censored, limit = ran.data
    wanted = stats.norm.fit(stats.CensoredData(seen, right=[limit] * n_censored), fscale=1)[0]
    assert ran.em.params == pytest.approx(wanted, abs=1e-4)
    # Both are means of 100 or 50 draws, whose weak autocorrelation is allowed for by doubling.
    assert ran.sem.params == pytest.approx(wanted, abs=2 * Z * ran.sem.chain_std / 100**0.5)
    assert ran.mcem.params == pytest.approx(wanted, abs=2 * Z * ran.sem.chain_std / 50**0.5)
    saem = engine.fit(ran.Censoring(*ran.data), 0.0, "saem", random_state=0)
    assert saem.params == pytest.approx(wanted, abs=1e-4)


@pytest.mark.parametrize("acceleration", [None, "auto", "squarem", *WEIGHTS])
def test_acceleration_converges_wherever_em_does(acceleration):
    draw = example("bivariate_normal").draw
    for model in map(draw, range(12)):
        result = engine.fit(
            model, model.start(), acceleration=acceleration, tol=1e-13, max_iter=10**5
        )
        np.testing.assert_allclose(result.params, model.closed_form(), rtol=1e-4)


def test_bivariate_normal_errors():
    model = example("bivariate_normal").draw(0)
    wanted = numerical_errors(lambda params: model.expect(params)[1], model.closed_form())
    np.testing.assert_allclose(
        inference.standard_errors(model, model.closed_form()), wanted, rtol=2e-3
    )


def test_a_markov_chain_in_place_of_the_e_step():
    ran, (nodes, weights) = example("markov_chain"), np.polynomial.hermite_e.hermegauss(150)

    def log_likelihood(params):
        rates = np.exp(params[0] + np.sqrt(params[1]) * nodes)
        return np.log(stats.poisson.pmf(ran.model.counts[:, None], rates) @ weights).sum()

    best = optimize.minimize(lambda p: -log_likelihood(p), [1.5, 0.6], method="Nelder-Mead").x
    errors = numerical_errors(log_likelihood, best)
    sem = engine.fit(ran.model, ran.start, "sem", max_iter=400, random_state=0)
    # One draw is off by about 0.6 standard errors, and 100 are worth about 15 independent ones.
    for result in (ran.averaged, ran.mcem, sem):
        assert (np.abs(result.params - best) < Z * 0.6 / 15**0.5 * errors).all()
    assert ran.averaged.converged
    assert ran.mcem.converged
    assert ran.mcem.history["temperature"][0] == 0.5
    assert ran.mcem.history["temperature"][-1] <= 0.1
    np.testing.assert_allclose(ran.errors, errors, rtol=0.1)


def test_too_few_draws_for_the_missing_information_warn():
    class MostlyHidden:
        """Two unit normals seen, with a mean of 0, and 98 hidden."""

        def simulate(self, mean, rng, n_draws):
            return rng.normal(0.98 * mean, np.sqrt(98 / n_draws) / 100), None

        def expected_log_likelihood(self, average, mean):
            return -50 * (average - mean) ** 2

    with pytest.warns(InferenceWarning) as caught:
        inference.standard_errors(MostlyHidden(), 0.0, random_state=0)
    assert any("Raise n_draws" in str(each.message) for each in caught)


def test_generalised_em():
    ran = example("generalised_em")
    assert ran.result.params == pytest.approx(stats.t.fit(ran.y, floc=0, fscale=1)[0], rel=1e-3)
    assert np.diff(ran.result.history["log_likelihood"]).min() > -1e-9
    wanted = numerical_errors(
        lambda v: stats.t.logpdf(ran.y, v[0]).sum(), np.array([ran.result.params])
    )
    error = inference.standard_errors(ran.StudentT(ran.y), ran.result.params)
    assert error == pytest.approx(wanted[0], rel=1e-3)


def test_variational_em():
    ran = example("variational_em")

    def bound(v):
        # The mean-field gap for two normals of correlation rho is -log(1 - rho**2) / 2.
        exact = stats.norm.logpdf(ran.y, 0, np.sqrt(1 + 2 * v)).sum()
        return exact + 500 * np.log1p(-((v / (1 + v)) ** 2))

    best = optimize.minimize_scalar(lambda v: -bound(v), bounds=(0.1, 10), method="bounded")
    assert ran.result.params == pytest.approx(best.x, rel=1e-4)
    assert ran.result.history["log_likelihood"][-1] == pytest.approx(-best.fun)


@pytest.mark.parametrize(
    ("algorithm", "method"),
    [
        ("sem", "simulate"),
        ("saem", "simulate"),
        ("cem", "classify"),
        ("sage", "maximize_part"),
        ("data-augmentation", "draw_parameters"),
        ("incremental", "batches"),
    ],
)
def test_a_lacking_method_is_named(algorithm, method):
    with pytest.raises(TypeError, match=f"'{method}', which SignalInNoise lacks"):
        engine.fit(example("signal_variance").model, 1.0, algorithm)


def test_a_lacking_objective_is_named():
    ran = example("variational_em")
    with pytest.raises(TypeError, match="expected_log_likelihood"):
        inference.standard_errors(ran.TwoSignals(ran.y), 1.0)
