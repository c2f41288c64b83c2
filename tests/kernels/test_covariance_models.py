import numpy as np
import pytest
from scipy.special import logsumexp
from sklearn.datasets import load_iris

from skstochem import StochasticEMMixture
from skstochem.kernels.gaussian._covariance import MCLUST_MODELS
from tests.helpers import ALGORITHMS, agreement, blobs, gaussian_log_joint, reference

X, SPECIES = load_iris(return_X_y=True)
pytestmark = pytest.mark.parametrize("name", MCLUST_MODELS)


def from_species(name, **settings):
    settings = {"algorithm": "em", "init_params": SPECIES, **settings}
    return StochasticEMMixture(3, covariance_type=name, **settings).fit(X)


def test_matches_mclust(name):
    wanted, model = reference("iris_covariance_models")["models"][name], from_species(name)
    assert model.n_parameters_ == wanted["n_parameters"]
    assert model.log_likelihood_ > wanted["log_likelihood"] - 1e-3
    assert name in ("EVE", "VVE") or model.log_likelihood_ < wanted["log_likelihood"] + 1e-3


def test_constraints_hold(name):
    model = from_species(name)
    covariances = model.covariances_
    volumes = np.linalg.det(covariances) ** 0.25
    spreads = (
        np.einsum("kii->ki", covariances) if name[2] == "I" else np.linalg.eigvalsh(covariances)
    )
    shapes = spreads / volumes[:, None]
    assert np.allclose(volumes, volumes[0]) == (name[0] == "E")
    assert np.allclose(shapes, shapes[0]) == (name[1] != "V")
    assert np.allclose(shapes, 1) == (name[1] == "I")
    commute = np.allclose(covariances[0] @ covariances, covariances @ covariances[0])
    assert commute == (name[2] != "V")
    joint = gaussian_log_joint(X, model.weights_, model.means_, covariances)
    np.testing.assert_allclose(model.score_samples(X), logsumexp(joint, axis=1))


@pytest.mark.parametrize("algorithm", ["em", "sage"])
def test_likelihood_never_falls(name, algorithm):
    trace = from_species(name, algorithm=algorithm, tol=0, max_iter=25).history_["log_likelihood"]
    assert np.diff(trace).min() > -1e-8


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.sliced(3)
def test_every_algorithm(name, algorithm):
    rows, labels = blobs(200)
    model = StochasticEMMixture(
        3, covariance_type=name, algorithm=algorithm, max_iter=50, random_state=0
    )
    if algorithm == "data-augmentation" and name not in ("EII", "VII", "EEI", "VVI", "EEE", "VVV"):
        with pytest.raises(ValueError, match=f"conjugate prior.*{name}"):
            model.fit(rows)
    else:
        assert agreement(labels, model.fit_predict(rows)) > 0.97


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_awkward_columns(name):
    rows, labels = blobs(200)
    far = np.vstack([rows[labels == 0], 1e6 + 1e-4 * rows[labels == 1]])
    cases = [
        (rows[:, :1], labels),
        (np.column_stack([rows, np.ones(200), rows[:, 0]]) * 1e-12, labels),
        (far, np.sort(labels[labels < 2])),
    ]
    for data, wanted in cases:
        model = StochasticEMMixture(wanted.max() + 1, covariance_type=name, random_state=0)
        assert agreement(wanted, model.fit_predict(data)) > 0.95


def test_standard_errors_agree_between_methods(name):
    model = from_species(name)
    information = model.information(X)
    assert len(information.names) == model.n_parameters_
    other = model.standard_errors(X, "differences")
    for key, value in information.standard_errors.items():
        np.testing.assert_allclose(other[key], value, rtol=2e-3, atol=1e-9)
