"""The cost of an iteration and of a prediction."""

import joblib
import numpy as np
from sklearn.mixture import GaussianMixture
from threadpoolctl import threadpool_limits

from skstochem import StochasticEMMixture
from skstochem.schedules import Constant

from .common import SHAPES, fixed_work, ratio, seconds


def floor_seconds(n, d, k, covariance_type):
    """An iteration's two products and its exponentials, at the best rates on all cores."""
    square, values = np.ones((1000, 1000)), -np.linspace(0, 30, 2**15)
    with threadpool_limits(1):
        per_flop = min(seconds(np.dot, square, square) for _ in range(5)) / 2e9
        per_exp = min(seconds(np.exp, values) for _ in range(200)) / values.size
    width = 1 + d + (d if covariance_type == "diag" else d * (d + 1) // 2)
    return n * k * (4 * width * per_flop + per_exp) / joblib.cpu_count()


class Iteration:
    params = list(SHAPES)
    param_names = ["shape"]
    unit = "ratio"

    def setup(self, shape):
        self.X, settings = fixed_work(shape)
        self.ours = StochasticEMMixture(algorithm="em", acceleration=None, **settings)
        self.theirs = GaussianMixture(init_params="random_from_data", **settings)

    def track_times_faster_than_sklearn(self, shape):
        result = ratio(self.theirs.fit, self.ours.fit, self.X)
        np.testing.assert_allclose(self.ours.means_, self.theirs.means_, atol=1e-7)
        return result

    def track_share_of_floor(self, shape):
        return 20 * floor_seconds(*SHAPES[shape]) / seconds(self.ours.fit, self.X, repeats=5)


class MiddleWidths(Iteration):
    params = [
        (40_000 if kind == "diag" else 10_000, d, k, kind)
        for kind in ("full", "tied", "diag")
        for d, k in [(20, 3), (20, 16), (32, 8), (48, 2), (64, 4), (64, 24)]
    ]
    track_share_of_floor = None


class Prediction:
    params = [list(SHAPES), ["predict", "score_samples"]]
    param_names = ["shape", "method"]
    unit = "ratio"

    def track_times_faster_than_sklearn(self, shape, method):
        X, settings = fixed_work(shape, iterations=1)
        models = [
            GaussianMixture(init_params="random", **settings),
            StochasticEMMixture(**settings),
        ]
        for model in models:
            seconds(model.fit, X)
        return ratio(*(getattr(model, method) for model in models), X, repeats=7)


class StochasticIteration:
    ALGORITHMS = {
        "sem": ("sem", None),
        "saem": ("saem", None),
        "mcem m=10": ("mcem", Constant(10**-0.5)),
        "mcem m=1e6": ("mcem", Constant(1e-3)),
    }
    params = [[*list(SHAPES)[:6], (100, 1, 4, "full"), (3000, 2, 4, "full")], list(ALGORITHMS)]
    param_names = ["shape", "algorithm"]
    unit = "EM iterations"

    def track_cost(self, shape, name):
        X, settings = fixed_work(shape, iterations=20 if shape in SHAPES else 300)
        algorithm, schedule = self.ALGORITHMS[name]
        stochastic = StochasticEMMixture(
            algorithm=algorithm, schedule=schedule, polish=False, **settings
        )
        plain = StochasticEMMixture(algorithm="em", **settings)
        return ratio(stochastic.set_params(random_state=0).fit, plain.fit, X, repeats=5)
