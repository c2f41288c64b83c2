"""Mixed tables under family="auto": the groups beside one-hot k-means', and the time."""

import warnings

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

from skstochem import StochasticEMMixture

from .common import seconds
from .data import ELSEWHERE


def one_hot(table):
    """Standardised numbers and indicators, with zero for a gap."""
    numbers = table.select_dtypes("number")
    indicators = [pd.get_dummies(table[name]) for name in table.columns.difference(numbers.columns)]
    return np.hstack([((numbers - numbers.mean()) / numbers.std()).fillna(0), *indicators])


def mixed_table(n, k=5, seed=0):
    """Thirty columns of every kind, and each row's group."""
    rng = np.random.default_rng(seed)
    groups = rng.integers(k, size=n)

    def shifted():
        return rng.normal(size=k)[groups] + rng.normal(size=n)

    columns = {f"number{j}": shifted() for j in range(8)}
    columns |= {f"amount{j}": np.exp(shifted()) for j in range(4)}
    columns |= {f"count{j}": rng.poisson(rng.uniform(0.5, 6, k)[groups]) for j in range(4)}
    columns |= {f"flag{j}": shifted() > 0 for j in range(3)}
    for j in range(8):
        columns[f"text{j}"] = np.array(list("abcde"))[
            np.digitize(shifted(), [-1.5, -0.5, 0.5, 1.5])
        ]
    columns |= {f"debt{j}": np.exp(shifted()) * (shifted() > 0) for j in range(2)}
    columns["joined"] = np.datetime64("2020-01-01") + (200 * shifted()).astype(int)
    return pd.DataFrame(columns), groups


class Grouping:
    """The adjusted Rand index, with the true number of classes."""

    params = [["credit", "mushroom", "votes"], ["auto", "k-means"]]
    param_names = ["data", "method"]

    def setup(self, data, method):
        if not (path := ELSEWHERE / "tables" / f"{data}.csv").exists():
            raise NotImplementedError
        self.table = pd.read_csv(path)
        self.y = self.table.pop("y")

    def track_adjusted_rand_index(self, data, method):
        k = self.y.nunique()
        with warnings.catch_warnings(action="ignore"):
            if method == "auto":
                model = StochasticEMMixture(k, family="auto", random_state=0).fit(self.table)
            else:
                model = KMeans(k, n_init=10, random_state=0).fit(one_hot(self.table))
        return adjusted_rand_score(self.y, model.labels_)


class LargeTable:
    """Five components on 100,000 rows of 30 mixed columns."""

    def setup(self):
        self.table, self.groups = mixed_table(100_000)
        self.model = StochasticEMMixture(5, family="auto", random_state=0)
        self.seconds = seconds(self.model.fit, self.table)

    def track_seconds(self):
        return self.seconds

    def track_adjusted_rand_index(self):
        return adjusted_rand_score(self.groups, self.model.labels_)
