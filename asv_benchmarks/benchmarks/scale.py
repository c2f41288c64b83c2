"""Default fits on a million rows and more."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
from sklearn.mixture import GaussianMixture

from skstochem import StochasticEMMixture

from .common import clouds, ratio, seconds


def with_rare_group(n, d, k, reach, seed=0):
    """``k - 1`` clouds, and a tight group beside one of them with 0.3% of the rows."""
    X, labels, centres = clouds(n, d, k - 1, reach, seed)
    rare = np.random.default_rng(seed).random(n) < 0.003
    outward = centres[np.argmax(np.linalg.norm(centres, axis=1))]
    X[rare] = 0.4 * (X[rare] - centres[labels[rare]]) + outward * (1 + 6 / np.linalg.norm(outward))
    return X, rare


class MillionRows:
    params = [[(1, 4), (2, 5), (10, 8)], [4, 20]]
    param_names = ["columns, components", "spread of centres"]
    unit = "ratio"

    def track_time_over_sklearn_default(self, shape, reach):
        X, _ = with_rare_group(1_000_000, *shape, reach)
        ours, theirs = (
            kind(shape[1], random_state=0) for kind in (StochasticEMMixture, GaussianMixture)
        )
        return ratio(ours.fit, theirs.fit, X)

    def track_rare_group_found(self, shape, reach):
        found = []
        for seed in range(3):
            X, rare = with_rare_group(1_000_000, *shape, reach, seed)
            model = StochasticEMMixture(shape[1], random_state=seed)
            seconds(model.fit, X)
            own = model.labels_ == np.bincount(model.labels_[rare]).argmax()
            found.append(own[rare].mean() > 0.8 and rare[own].mean() > 0.8)
        return float(np.mean(found))


def iteration_seconds(model, X):
    """Those of a plain EM iteration on X, from the fitted model's parameters."""
    start = {name: getattr(model, name + "_") for name in ("weights", "means", "covariances")}
    plain = StochasticEMMixture(model.n_components, algorithm="em", tol=0, params_init=start)
    short, long = (seconds(plain.set_params(max_iter=n).fit, X) for n in (1, 5))
    return (long - short) / 4


class Passes:
    """A default fit to five overlapping groups in four columns."""

    params = [[1_000_000, 8_000_000], [2.5, 4]]
    param_names = ["rows", "spread of centres"]
    timeout = 300

    def setup(self, n, reach):
        X = clouds(n, 4, 5, reach)[0]
        self.model = StochasticEMMixture(5, random_state=0)
        self.seconds = seconds(self.model.fit, X)
        self.iteration = iteration_seconds(self.model, X)

    def track_seconds(self, n, reach):
        return self.seconds

    def track_time_in_iterations(self, n, reach):
        return self.seconds / self.iteration

    def track_passes_of_the_final_run(self, n, reach):
        history = self.model.history_
        return history["n_evaluations"][history["temperature"] == 0].sum()


class Dask:
    """The same fit on a persisted array, under a local cluster with Dask's default settings."""

    params = [2_000_000, 8_000_000]
    param_names = ["rows"]
    timeout = 300

    def setup(self, n):
        import dask.array as da
        from distributed import Client

        X = clouds(n, 4, 5, reach=4)[0]
        model = StochasticEMMixture(5, random_state=0)
        self.in_memory = seconds(model.fit, X)
        with Client(dashboard_address=None):
            lazy = da.from_array(X, chunks=(500_000, -1)).persist()
            # The workers import the package in a first fit.
            seconds(StochasticEMMixture().fit, lazy)
            self.seconds = seconds(model.fit, lazy)
            self.iteration = iteration_seconds(model, lazy)

    def track_time_over_memory(self, n):
        return self.seconds / self.in_memory

    def track_seconds(self, n):
        return self.seconds

    def track_seconds_of_a_pass(self, n):
        return self.iteration


class Memory:
    params = [[(10_000_000, 1, 4), (1_000_000, 10, 8), (200_000, 50, 8)], ["array", "memory map"]]
    param_names = ["rows, columns, components", "input"]
    unit = "share of 64 MB + X / 4"

    def track_peak(self, shape, kind):
        X = clouds(*shape, reach=10)[0]
        with tempfile.TemporaryDirectory() as folder:
            if kind == "memory map":
                np.save(Path(folder) / "X.npy", X.astype(np.float32))
                X = np.load(Path(folder) / "X.npy", mmap_mode="r")
            tracemalloc.start()
            seconds(StochasticEMMixture(shape[2], random_state=0).fit, X)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        return peak / (64e6 + X.nbytes / 4)


def track_time_of_ten_million_rows_over_one():
    X = clouds(10_000_000, 4, 5, reach=8)[0]
    fit = StochasticEMMixture(5, random_state=0).fit
    return ratio(lambda: fit(X), lambda: fit(X[:1_000_000]))
