"""What each acceleration costs, and how close to the maximum it stops."""

import numpy as np

from skstochem import StochasticEMMixture

from .common import clouds, seconds


def slow_counts(seed):
    rng = np.random.default_rng(seed)
    X = rng.poisson(rng.choice([1.3, 2.7], (1000, 1)))
    return X, {"n_components": 2, "family": "poisson", "params_init": {"rates": [[1], [3]]}}


def overlapping(n, d, k):
    def make(seed):
        X, _, centres = clouds(n, d, k, reach=1.7, seed=seed)
        return X, {"n_components": k, "means_init": centres}

    return make


class Acceleration:
    """Medians of nine data sets, under the default tolerance."""

    PROBLEMS = {
        "two Poissons": slow_counts,
        "1k x 2, K=3": overlapping(1000, 2, 3),
    }
    params = [list(PROBLEMS), [None, "aitken", "lansky-casella", "squarem", "auto"]]
    param_names = ["problem", "acceleration"]

    def setup(self, problem, acceleration):
        results = []
        for seed in range(9):
            X, settings = self.PROBLEMS[problem](seed)
            model = StochasticEMMixture(algorithm="em", acceleration=acceleration, **settings)
            time = seconds(model.set_params(max_iter=10**4).fit, X)
            evaluations, reached = model.n_evaluations_, model.log_likelihood_
            seconds(model.set_params(warm_start=True, acceleration="auto", tol=1e-14).fit, X)
            results.append([1000 * time, evaluations, model.log_likelihood_ - reached])
        self.milliseconds, self.evaluations, self.shortfall = np.median(results, axis=0)

    def track_milliseconds(self, problem, acceleration):
        return self.milliseconds

    def track_evaluations(self, problem, acceleration):
        return self.evaluations

    def track_shortfall(self, problem, acceleration):
        return self.shortfall
