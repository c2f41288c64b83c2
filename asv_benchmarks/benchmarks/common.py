"""Timing and data. Benchmarks are ratios within one run, so they carry between machines."""

import time
import warnings

import numpy as np

SHAPES = {
    "1M x 1, K=4": (1_000_000, 1, 4, "full"),
    "200k x 2, K=8": (200_000, 2, 8, "full"),
    "100k x 10, K=10": (100_000, 10, 10, "full"),
    "50k x 16, K=32": (50_000, 16, 32, "full"),
    "20k x 50, K=8": (20_000, 50, 8, "full"),
    "100k x 50, K=16, diag": (100_000, 50, 16, "diag"),
    "8k x 128, K=8": (8000, 128, 8, "full"),
    "6k x 256, K=10, tied": (6000, 256, 10, "tied"),
    "20k x 768, K=20, diag": (20_000, 768, 20, "diag"),
}


def seconds(function, *arguments, repeats=1):
    times = []
    for _ in range(repeats):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            begin = time.perf_counter()
            function(*arguments)
            times.append(time.perf_counter() - begin)
    return float(np.median(times))


def ratio(first, second, *arguments, repeats=3):
    """The time of ``first`` over that of ``second``, alternated so that drift hits both."""

    def rested(function):
        # OpenBLAS's threads spin for a while after use, which would take a core from the next.
        time.sleep(0.2)
        return seconds(function, *arguments)

    return float(np.median([rested(first) / rested(second) for _ in range(repeats)]))


def clouds(n, d, k, reach=4.0, seed=0):
    """Unit spheres of equal weight; rows, labels and centres."""
    rng = np.random.default_rng(seed)
    centres = rng.standard_normal((k, d)) * reach / d**0.5
    labels = rng.integers(k, size=n)
    X = rng.standard_normal((n, d))
    X += centres[labels]
    return X, labels, centres


def fixed_work(shape, iterations=20):
    """Rows, and arguments that make either library run the same iterations from one start."""
    n, d, k, covariance_type = SHAPES[shape] if isinstance(shape, str) else shape
    X, _, centres = clouds(n, d, k)
    unit = np.ones(d) if covariance_type == "diag" else np.eye(d)
    return X, {
        "n_components": k,
        "covariance_type": covariance_type,
        "weights_init": np.ones(k) / k,
        "means_init": centres + 0.3 * np.random.default_rng(1).standard_normal((k, d)),
        "precisions_init": unit if covariance_type == "tied" else np.array([unit] * k),
        "reg_covar": 1e-6,
        "tol": 0,
        "max_iter": iterations,
    }
