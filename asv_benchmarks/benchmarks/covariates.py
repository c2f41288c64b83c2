"""Regressions and latent classes beside ten restarts of flexmix (R) and StepMix, both optional."""

import numpy as np
import pandas as pd
from scipy.special import softmax

from skstochem import MixtureRegressor, StochasticEMMixture

from .common import seconds
from .data import read
from .peers import in_r


def simulated(n=100_000):
    """Three classes whose shares follow z: a response of each kind, and ten yes-or-no items."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(n, 4)), columns=["x1", "x2", "x3", "z"])
    labels = rng.multinomial(1, softmax(np.outer(table.z, [-1, 0, 1]), axis=1)).argmax(axis=1)
    lines = labels + (table.iloc[:, :3] * rng.normal(0, 0.4, (3, 3))[labels]).sum(axis=1)
    items = pd.DataFrame(1 * (rng.random((n, 10)) < rng.beta(1.5, 1.5, (3, 10))[labels]))
    return table.assign(real=rng.normal(lines, 0.5), count=rng.poisson(np.exp(lines))).join(
        items.add_prefix("item")
    )


class _Peer:
    param_names = ["data", "library"]
    timeout = 1800

    def track_seconds(self, data, library):
        return self.seconds

    def track_log_likelihood(self, data, library):
        return self.log_likelihood


class Regressions(_Peer):
    """Each case: the data, K, y, and our arguments."""

    MANY = {"columns": ["x1", "x2", "x3"]}
    CASES = {
        "ethanol": ("ethanol", 2, "equivalence", {"columns": ["NO"], "gate": ["NO"]}),
        "patents": (
            "patent",
            3,
            "patents",
            {"family": "poisson", "columns": ["lgRD"], "gate": ["RDS"]},
        ),
        "sleep": ("sleepstudy", 3, "reaction", {"columns": ["days"], "group": "subject"}),
        "beta blockers": (
            "betablocker",
            3,
            "deaths",
            {"family": "binomial", "columns": ["treated"], "trials": "total", "group": "center"},
        ),
        "toenails": (
            "toenail",
            2,
            "y",
            {"family": "binomial", "columns": ["time"], "trials": "trials", "group": "id"},
        ),
        "100k experts": (None, 3, "real", {**MANY, "gate": ["z"]}),
        "100k counts": (None, 3, "count", {**MANY, "family": "poisson"}),
    }
    params = [list(CASES), ["skstochem", "flexmix"]]

    def setup(self, data, library):
        name, k, y, settings = self.CASES[data]
        table = read(name) if name else simulated()
        if library == "skstochem":
            model = MixtureRegressor(k, random_state=0, **settings)
            self.seconds, self.log_likelihood = (
                seconds(model.fit, table, table[y]),
                model.log_likelihood_,
            )
            return
        y = f"cbind({y}, {settings['trials']} - {y})" if "trials" in settings else y
        formula = f"{y} ~ {' + '.join(settings['columns'])}" + (
            f" | {settings['group']}" if "group" in settings else ""
        )
        gate = (
            f", concomitant = FLXPmultinom(~ {settings['gate'][0]})" if "gate" in settings else ""
        )
        program = f"""if (!suppressMessages(require(flexmix))) quit(status = 3)
            d <- setNames(data.frame(X), c({", ".join(map(repr, table.columns))})); set.seed(0)
            time <- system.time(m <- stepFlexmix({formula}, data = d, k = {k},
                nrep = 10, verbose = FALSE,
                model = FLXMRglm(family = "{settings.get("family", "gaussian")}"){gate}))
            cat(time[["elapsed"]], logLik(m))"""
        self.seconds, self.log_likelihood = in_r(program, X=table.to_numpy())


class LatentClasses(_Peer):
    """Each case: the data, K, and any covariate."""

    CASES = {
        "carcinoma": ("carcinoma", 3, None),
        "gss82": ("gss82", 3, None),
        "cheating": ("cheating", 2, "GPA"),
        "election": ("election", 3, "PARTY"),
        "100k": (None, 3, None),
        "100k, covariate": (None, 3, "z"),
    }
    params = [list(CASES), ["skstochem", "StepMix"]]

    def setup(self, data, library):
        name, k, gate = self.CASES[data]
        table = read(name) if name else simulated().filter(regex="item" + "|z" * bool(gate))
        table = table.dropna(subset=[gate] if gate else [])
        items = table.drop(columns=[gate] if gate else [])
        family = "categorical" if name else "bernoulli"
        if library == "skstochem":
            model = StochasticEMMixture(k, family=family, gate=gate, random_state=0)
            self.seconds, self.log_likelihood = seconds(model.fit, table), model.log_likelihood_
            return
        try:
            from stepmix import StepMix
        except ImportError:
            raise NotImplementedError from None
        family += "_nan" * bool(items.isna().any(axis=None))
        model = StepMix(
            k,
            measurement=family,
            structural="covariate",
            n_init=10,
            random_state=0,
            verbose=0,
            progress_bar=0,
        )
        arrays = [items - items.min(), *([table[[gate]]] if gate else [])]
        self.seconds, self.log_likelihood = (
            seconds(model.fit, *arrays),
            model.score(*arrays) * len(table),
        )
