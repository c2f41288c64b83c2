"""Missing entries: the cost of a fit, the imputer beside scikit-learn's, and its coverage."""

import time

import numpy as np
import pandas as pd
from scipy import stats
from sklearn import datasets
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer
from sklearn.preprocessing import scale

from skstochem import MixtureImputer, StochasticEMMixture

from .common import clouds, ratio, seconds
from .data import ELSEWHERE


def with_gaps(X, share, seed=0):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X)


class MissingEntries:
    params = [[(10, 0.1), (30, 0.2)], ["full", "diag"]]
    param_names = ["columns, share missing", "covariance_type"]
    unit = "ratio"

    def track_time_over_complete(self, gaps, covariance_type):
        X = clouds(100_000 if gaps[0] == 10 else 10_000, gaps[0], 5)[0]
        holed = with_gaps(X, gaps[1])
        fit = StochasticEMMixture(5, covariance_type=covariance_type, random_state=0).fit
        return ratio(lambda: fit(holed), lambda: fit(X), repeats=3 if gaps[0] == 10 else 1)


class Imputation:
    """Standardised columns with 20% of the entries removed, over three removals."""

    IMPUTERS = {
        "one component": lambda: MixtureImputer(random_state=0),
        "three components": lambda: MixtureImputer(3, random_state=0),
        "auto": lambda: MixtureImputer("auto", random_state=0),
        "IterativeImputer": lambda: IterativeImputer(random_state=0),
        "KNNImputer": KNNImputer,
    }
    params = [["iris", "wine", "diabetes", "breast_cancer"], list(IMPUTERS)]
    param_names = ["data", "imputer"]

    def setup(self, data, name):
        X = scale(getattr(datasets, "load_" + data)().data)
        self.errors, self.times = [], []
        for seed in range(3):
            holed, imputer = with_gaps(X, 0.2, seed), self.IMPUTERS[name]()
            self.times.append(seconds(imputer.fit_transform, holed))
            self.errors.append(
                np.sqrt(np.mean((imputer.transform(holed) - X)[np.isnan(holed)] ** 2))
            )

    def track_root_mean_square_error(self, data, name):
        return float(np.mean(self.errors))

    def track_seconds(self, data, name):
        return float(np.mean(self.times))


def by_forests(holed):
    """Each column from a random forest on the others, as standardised numbers and indicators."""
    numeric, coded, filled = holed.select_dtypes("number").columns, {}, {}
    for name in [*numeric, *holed.columns.difference(numeric)]:
        column = holed[name]
        if name in numeric:
            coded[name] = (column - column.mean()) / column.std()
        else:
            coded[name] = pd.get_dummies(column, dtype=float).mask(column.isna(), axis=0)
    for name, column in holed.items():
        forest = RandomForestRegressor if name in numeric else RandomForestClassifier
        others, seen = np.column_stack([coded[n] for n in coded if n != name]), column.notna()
        model = forest(50, min_samples_leaf=3, random_state=0).fit(others[seen], column[seen])
        filled[name] = model.predict(others)
    return pd.DataFrame(filled)


class MixedTables:
    """Up to 2,000 rows of a real table, with 20% of the entries hidden."""

    IMPUTERS = {
        "auto": MixtureImputer("auto", family="auto", random_state=0).fit_transform,
        "forests": by_forests,
    }
    params = [["credit", "mushroom", "survey", "votes", "wage"], list(IMPUTERS)]
    param_names = ["data", "imputer"]

    def setup(self, data, name):
        if not (path := ELSEWHERE / "tables" / f"{data}.csv").exists():
            raise NotImplementedError
        table = pd.read_csv(path)
        self.table = table.sample(min(len(table), 2000), random_state=0).reset_index(drop=True)
        self.holed = self.table.mask(np.random.default_rng(0).random(self.table.shape) < 0.2)
        begin = time.process_time()
        self.filled = self.IMPUTERS[name](self.holed)
        self.seconds = time.process_time() - begin

    def track_error_over_medians_and_modes(self, data, name):
        errors = np.zeros(2)
        for label, column in self.holed.items():
            hidden = column.isna() & self.table[label].notna()
            truth, guess = self.table[label][hidden], self.filled[label][hidden]
            if pd.api.types.is_numeric_dtype(column):
                errors += [abs(g - truth).mean() / column.std() for g in (guess, column.median())]
            else:
                errors += [(truth != g).mean() for g in (guess.astype(object), column.mode()[0])]
        return errors[0] / errors[1]

    def track_processor_seconds(self, data, name):
        return self.seconds


def normal_study(rng, n=200):
    """Two normal columns; y is missing in half of the rows, more often where x is high."""
    x = rng.normal(size=n)
    y = 0.6 * x + 0.8 * rng.normal(size=n)
    return pd.DataFrame({"x": x, "y": np.where(rng.logistic(size=n) < x, np.nan, y)})


def mixed_study(rng, n=300):
    """As ``normal_study``, but y depends on a category too, of which a fifth is missing."""
    table, treated = normal_study(rng, n), rng.random(n) < 0.5
    arm = pd.Series(np.where(treated, "treated", "control")).mask(rng.random(n) < 0.2)
    return table.assign(y=table.y + treated - 0.5, arm=arm)


def estimates(table):
    """The mean of y and its least-squares slopes, and their variances."""
    table = pd.DataFrame(table)
    x, y = table.iloc[:, 0], table.iloc[:, 1]
    design = np.column_stack([x**0, x, *([table.arm == "treated"] if "arm" in table else [])])
    coefs, (squares,), *_ = np.linalg.lstsq(design, y)
    variances = np.diag(np.linalg.inv(design.T @ design)) * squares / (len(y) - len(coefs))
    return np.r_[y.mean(), coefs[1:]], np.r_[y.var() / len(y), variances[1:]]


def pooled(completions):
    """Estimates and the half-widths of their 95% intervals, by Rubin's rules."""
    values, variances = np.array([estimates(each) for each in completions]).swapaxes(0, 1)
    m = len(values)
    between = (1 + 1 / m) * values.var(axis=0, ddof=1)
    total = variances.mean(axis=0) + between
    return values.mean(axis=0), stats.t.ppf(0.975, (m - 1) * (total / between) ** 2) * total**0.5


class Coverage:
    """The share of simulated studies whose pooled 95% interval holds the truth."""

    STUDIES = {
        "normal, defaults": (normal_study, {}, [0, 0.6]),
        "mixed, auto": (mixed_study, {"n_components": "auto", "family": "auto"}, [0, 0.6, 1]),
    }
    N_STUDIES, N_IMPUTATIONS = 300, 5
    params = [list(STUDIES), [True, False], ["mean", "slope", "category"]]
    param_names = ["study", "refit", "estimand"]
    timeout = 1200

    def setup_cache(self):
        return {name: self.simulate(name) for name in self.STUDIES}

    def simulate(self, name):
        (study, settings, truth), covered = self.STUDIES[name], {True: [], False: []}
        for seed in range(self.N_STUDIES):
            table = study(np.random.default_rng([1, seed]))
            imputer = MixtureImputer(**settings, random_state=seed).fit(table)
            for refit, record in covered.items():
                completions = imputer.sample_imputations(table, self.N_IMPUTATIONS, refit=refit)
                centres, half_widths = pooled(completions)
                record.append(abs(centres - truth) < half_widths)
        return {
            refit: dict(zip(self.params[2], np.mean(record, axis=0).tolist(), strict=False))
            for refit, record in covered.items()
        }

    def track_coverage(self, shares, study, refit, estimand):
        return shares[study][refit].get(estimand, np.nan)
