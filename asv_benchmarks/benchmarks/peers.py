"""Other libraries on the same work. A peer that is not installed is skipped.

mclust needs Rscript on the path; pomegranate and gmmx are imported from this environment.
"""

import importlib.util
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from sklearn.mixture import GaussianMixture

from skstochem import MixtureSelector, StochasticEMMixture

from .common import fixed_work, seconds
from .hard_cases import KINDS, right_fit


def in_r(program, **arrays):
    """The numbers that an R program prints; each array becomes a matrix of the same name."""
    if not shutil.which("Rscript"):
        raise NotImplementedError
    lines = ["if (!suppressMessages(require(mclust))) quit(status = 3)"]
    with tempfile.TemporaryDirectory() as folder:
        for name, array in arrays.items():
            np.ascontiguousarray(array, dtype=float).tofile(Path(folder) / name)
            values = f'readBin("{name}", "double", {array.size})'
            lines.append(f"{name} <- matrix({values}, ncol = {array.shape[1]}, byrow = TRUE)")
        (Path(folder) / "run.R").write_text("\n".join([*lines, "options(digits = 12)", program]))
        done = subprocess.run(["Rscript", "run.R"], cwd=folder, capture_output=True, text=True)
    if done.returncode == 3:
        raise NotImplementedError
    done.check_returncode()
    return [float(word) for word in done.stdout.split()]


def pomegranate(X, k, means=None, **settings):
    if importlib.util.find_spec("pomegranate") is None:
        raise NotImplementedError
    import torch
    from pomegranate.distributions import Normal
    from pomegranate.gmm import GeneralMixtureModel

    unit = np.eye(X.shape[1])
    parts = [
        Normal().double() if means is None else Normal(means[j], unit.copy()) for j in range(k)
    ]
    model, rows = GeneralMixtureModel(parts, **settings).double(), torch.from_numpy(X)
    try:
        return seconds(model.fit, rows), float(model.log_probability(rows).mean())
    except RuntimeError:
        return np.nan, np.nan


def gmmx(X, means, max_iter):
    """In JAX's float32, and without the time that it takes to compile."""
    if importlib.util.find_spec("gmmx") is None:
        raise NotImplementedError
    import jax
    from gmmx import EMFitter, GaussianMixtureModelJax

    k, d = means.shape
    parts = means, np.array([np.eye(d)] * k), np.ones(k) / k
    start, rows = GaussianMixtureModelJax.from_squeezed(*parts), jax.numpy.asarray(X)

    def fit():
        return jax.block_until_ready(EMFitter(max_iter, tol=-1).fit(rows, start))

    score = float(fit().gmm.score(rows))
    return seconds(fit, repeats=3), score


def timed(model, X):
    return seconds(model.fit, X), model.score(X)


class _Peer:
    def track_seconds(self, *case):
        return self.seconds

    def track_log_likelihood(self, *case):
        return self.log_likelihood


class TwentyIterations(_Peer):
    """Plain EM from one start; the log-likelihood is a mean over the rows."""

    params = [
        ["200k x 2, K=8", "100k x 10, K=10", "20k x 50, K=8"],
        ["skstochem", "skstochem, float32", "sklearn", "mclust", "pomegranate", "gmmx"],
    ]
    param_names = ["shape", "library"]

    def setup(self, shape, library):
        X, settings = fixed_work(shape)
        means = settings["means_init"]
        if library == "mclust":
            result = in_r(
                "z <- exp(X %*% t(M) - rep(rowSums(M^2) / 2, each = nrow(X)))\n"
                "control <- emControl(tol = 0, itmax = 20)\n"
                "z <- z / rowSums(z)\n"
                "t <- system.time(fit <- suppressWarnings(meVVV(X, z, control = control)))\n"
                "cat(t[3], fit$loglik / nrow(X))",
                X=X,
                M=means,
            )
        elif library == "pomegranate":
            result = pomegranate(X, len(means), means, max_iter=20, tol=-np.inf)
        elif library == "gmmx":
            result = gmmx(X, means, 20)
        elif library == "sklearn":
            result = timed(GaussianMixture(init_params="random_from_data", **settings), X)
        else:
            X = X.astype(np.float32) if "float32" in library else X
            result = timed(StochasticEMMixture(algorithm="em", **settings), X)
        self.seconds, self.log_likelihood = result


class DefaultFits(_Peer):
    """Medians of five data sets; the log-likelihood is a total, less that of the right fit."""

    params = [list(KINDS), ["skstochem", "sklearn", "sklearn, 10 starts", "mclust", "pomegranate"]]
    param_names = ["kind", "library"]

    def setup(self, kind, library):
        results = []
        for seed in range(5):
            X, labels = KINDS[kind](np.random.default_rng(seed))
            time, score = self.fit(library, X, int(labels.max()) + 1, seed)
            results.append([time, score * len(X) - right_fit(X, labels).log_likelihood_])
        self.seconds, self.log_likelihood = np.nanmedian(results, axis=0)

    def fit(self, library, X, k, seed):
        if library == "mclust":
            model = "V" if X.shape[1] == 1 else "VVV"
            fit = f'fit <- Mclust(X, {k}, "{model}", verbose = FALSE)'
            report = "cat(t[3], if (is.null(fit)) NaN else fit$loglik / nrow(X))"
            return in_r(f"set.seed({seed}); t <- system.time({fit}); {report}", X=X)
        if library == "pomegranate":
            return pomegranate(X, k, random_state=seed)
        if library == "skstochem":
            return timed(StochasticEMMixture(k, random_state=seed), X)
        return timed(
            GaussianMixture(k, n_init=1 if library == "sklearn" else 10, random_state=seed), X
        )


class BicTable:
    """Nine sizes by fourteen models, on data sets that R and mclust ship."""

    DATA = {
        "faithful": "faithful",
        "iris": "iris[, 1:4]",
        "diabetes": "diabetes[, -1]",
        "banknote": "banknote[, -1]",
        "thyroid": "thyroid[, -1]",
        "USArrests": "USArrests",
    }
    params = list(DATA)
    param_names = ["data"]

    def setup(self, data):
        self.theirs, self.bic, d, *values = in_r(
            f"X <- as.matrix({self.DATA[data]})\n"
            "times <- replicate(5, system.time(fit <<- Mclust(X, verbose = FALSE))[3])\n"
            "cat(median(times), -fit$bic, ncol(X), t(X))"
        )
        X = np.reshape(values, (-1, int(d)))
        selectors = [
            MixtureSelector(None, range(1, 10), "all", "bic", random_state=s) for s in range(5)
        ]
        self.ours = np.median([seconds(selector.fit, X) for selector in selectors])
        self.gap = np.median([selector.best_estimator_.bic(X) for selector in selectors]) - self.bic

    def track_seconds(self, data):
        return self.ours

    def track_time_over_mclust(self, data):
        return self.ours / self.theirs

    def track_bic_above_mclust(self, data):
        return self.gap
