"""Mixed-effects reference models, and their exact likelihood by plain quadrature."""

import numpy as np
from scipy import optimize, stats
from scipy.special import expit, logsumexp

from skstochem.estimators._mixed_effects import MixedEffectsRegressor
from tests.helpers import model_reference

MIXED_KEYS = ["lmm_sleepstudy", "glmm_bernoulli_toenail", "glmm_binomial_cbpp", "glmm_poisson_epil"]
MIXED_KEYS += ["nlme_orange", "nlme_theoph", "nlme_warfarin"]


def oral(X, log_ka, log_v, log_cl):
    dose, time, ka, k = X[:, 0], X[:, 1], np.exp(log_ka), np.exp(log_cl - log_v)
    return dose * ka / (np.exp(log_v) * (ka - k)) * (np.exp(-k * time) - np.exp(-ka * time))


def logistic(X, top, middle, width):
    """The pickles of format 2 refer to this by name."""
    return top * expit((X[:, 0] - middle) / width)


def mixed_reference(key, factors=1):
    """The entry, our model, X and y. ``factors`` multiply the other programs' start."""
    entry, table = model_reference(key)
    spec = entry["spec"]
    if entry["kind"] != "nlme":
        random = ["intercept", *spec["x"][: entry["kind"] == "lmm"]]
        roles = {"group": spec["group"], "trials": spec.get("trials"), "columns": spec["x"]}
        return (
            entry,
            MixedEffectsRegressor(random=random, family=spec.get("family", "gaussian"), **roles),
            table,
            table[spec["y"]],
        )
    values = np.array(list(spec["peers_start_natural_scale"].values())) * factors
    function, names = (
        (oral, ["log_ka", "log_v", "log_cl"])
        if spec["function"] == "oral"
        else (logistic, ["top", "middle", "width"])
    )
    start = dict(zip(names, np.log(values) if function is oral else values, strict=True))
    model = MixedEffectsRegressor(
        function,
        start=start,
        random=[names[j] for j in spec["random"]],
        group="id",
        covariance_type="diag",
    )
    return entry, model, table.drop(columns="y"), table.y


def exact_log_likelihood(model, X, y, n_nodes=15):
    """Gauss-Hermite about each group's mode, for a DataFrame of numbers."""
    q, total, y = len(model.random_names_), 0, np.asarray(y, dtype=float)
    nodes, weights = np.polynomial.hermite_e.hermegauss(n_nodes if q > 1 else 61)
    grid = np.array(np.meshgrid(*[nodes] * q)).reshape(q, -1).T
    log_weights = np.log(np.array(np.meshgrid(*[weights] * q))).reshape(q, -1).sum(axis=0)
    root = np.linalg.cholesky(model.random_covariance_)
    for rows in X.groupby(model.group).indices.values():
        part, own, logs = X.iloc[rows], y[rows], []
        for mean in model.class_effects_:
            density = _joint(model, part, own, mean, root)
            best = optimize.minimize(lambda z, f=density: -f(z[None])[0], np.zeros(q))
            spread = np.linalg.cholesky(np.linalg.inv(_hessian(density, best.x))) * 1.1
            values = density(best.x + grid @ spread.T) + 0.5 * (grid**2).sum(axis=1)
            logs.append(logsumexp(values + log_weights) + np.log(np.diag(spread)).sum())
        total += logsumexp(logs, b=model.weights_)
    return total


def _hessian(density, point):
    steps = 1e-3 * np.eye(len(point))
    corners = [[point + np.array([a + b, a - b, b - a, -a - b]) for a in steps] for b in steps]
    return -np.array([[density(each) @ [1, -1, -1, 1] for each in row] for row in corners]) / 4e-6


def _joint(model, part, y, mean, root):
    """Of a group's rows and its standardised effects."""
    columns = {name: part[name].to_numpy() for name in part} | {"intercept": 1}
    plain = part.drop(columns=model.group).to_numpy()

    def density(Z):
        values = model.fixed_effects_ | dict(
            zip(model.random_names_, (mean + Z @ root.T).T[..., None], strict=True)
        )
        if model.function:
            means = model.function(plain, **values)
        else:
            link = sum(value * columns[name] for name, value in values.items()) + columns.get(
                model.offset, 0
            )
            means = {"gaussian": np.asarray, "poisson": np.exp, "binomial": expit}[model.family](
                link
            )
        if model.family == "poisson":
            logs = stats.poisson.logpmf(y, means)
        elif model.family == "binomial":
            logs = stats.binom.logpmf(y, columns.get(model.trials, 1), means)
        else:
            scales = model.scale_ * (np.abs(means) if model.error == "proportional" else 1)
            logs = stats.norm.logpdf(y, means, scales)
            if model.censored:
                logs = np.where(
                    y <= model.censored[0],
                    stats.norm.logcdf(model.censored[0], means, scales),
                    logs,
                )
        return np.nan_to_num(logs.sum(axis=1), nan=-np.inf) - 0.5 * (Z**2 + np.log(2 * np.pi)).sum(
            axis=1
        )

    return density


def error_ratios(entry, errors):
    """Ours over the reference's, for every error that it has."""
    wanted = entry["standard_errors"]
    ours = {"sd": errors["scale"], "random_sd": errors["random_deviations"]}
    ours |= dict.fromkeys(["coef", "mean"], tuple(errors["fixed_effects"].values()))
    return np.concatenate([np.ravel(ours[n]) / np.trim_zeros(np.ravel(wanted[n])) for n in wanted])
