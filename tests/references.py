"""Our fit to each of the other programs' reference models."""

import numpy as np

from skstochem import StochasticEMMixture
from skstochem.estimators._censored import CensoredMixture
from skstochem.estimators._regressor import MixtureRegressor
from skstochem.families import FactorAnalyzer, StudentT
from skstochem.families._point_mass import PointMass
from skstochem.inputs._bounds import censoring_bounds
from tests.helpers import model_reference


def _mixture(entry, table):
    spec, kind = entry["spec"], entry["kind"]
    k = spec["K"]
    if kind == "mfa":
        X = table.iloc[:, 1:]
        noise = {"common": "shared", "spherical": "isotropic"}[spec["noise"]]
        model = StochasticEMMixture(k, family=FactorAnalyzer(spec["q"], noise))
        return model, [(X - X.mean()) / X.std(ddof=0)], {}
    X = table[spec["y"]]
    if kind == "xd":
        return StochasticEMMixture(k), [X], {"errors": table[spec["variance"]]}
    if kind == "noise":
        return StochasticEMMixture(k, background="uniform"), [X], {}
    return StochasticEMMixture(k, family=StudentT(spec["df"])), [X], {}


def _classes(entry, table):
    spec = entry["spec"]
    X = table.dropna(subset=spec["z"])[spec["y"] + spec["z"]]
    return StochasticEMMixture(spec["K"], family="categorical", gate=spec["z"] or None), [X], {}


def _bounds(entry, table):
    spec, kind = entry["spec"], entry["kind"]
    if kind == "binned":
        return (
            CensoredMixture(spec["K"]),
            [table[["lower", "upper"]]],
            {"sample_weight": table["count"]},
        )
    if kind == "left_truncated":
        return (
            CensoredMixture(family="weibull"),
            [censoring_bounds(table.exit, table.event, table.entry)],
            {},
        )
    return (
        CensoredMixture(2, truncated=(spec["lower"], spec["upper"])),
        [table[["x", "x"]].to_numpy()],
        {},
    )


def _regression(entry, table):
    spec, kind = entry["spec"], entry["kind"]
    settings = {role: spec.get(role) for role in ("trials", "group", "shared")}
    settings |= {
        "columns": spec["x"],
        "gate": spec.get("z") or None,
        "family": spec.get("family", "gaussian"),
    }
    if "exposure" in spec:
        table, settings["offset"] = table.assign(offset=np.log(table[spec["exposure"]])), "offset"
    if kind == "truncreg":
        table = table[table[spec["y"]] > 0]
    settings |= {
        "probit": {"family": "binomial", "link": "probit"},
        "tobit": {"censored": (0, None)},
        "truncreg": {"truncated": (0, None)},
        "zeroinfl": {"background": PointMass(0)},
        "negbin": {"family": "negative-binomial"},
        "negbin_mixture": {"family": "negative-binomial", "n_components": 2},
        "glm_mixture": {"n_components": spec.get("K")},
    }[kind]
    y = table[spec["y"]]
    return MixtureRegressor(**settings), [table, y > 0 if kind == "probit" else y], {}


BUILDERS = dict.fromkeys(["t", "noise", "mfa", "xd"], _mixture) | {"lca": _classes}
BUILDERS |= dict.fromkeys(["binned", "left_truncated", "truncated_mixture"], _bounds)
KEYS = ["t_df4_banknote", "t_shared_df_banknote", "t_free_df_banknote", "noise_banknote"]
KEYS += ["factor_analysis_wine27", "mfa_wine27", "mppca_wine27"]
KEYS += ["errors_k1_mcdaniel", "errors_k2_mcdaniel", "errors_2d_bcg"]
KEYS += ["lca_carcinoma", "lca_gss82", "lca_covariate_cheating", "lca_covariate_election"]
KEYS += ["binned_pearson_crabs", "binned_pike", "left_truncated_weibull_channing"]
KEYS += ["truncated_mixture_faithful_window", "truncated_regression_tobin"]
KEYS += ["binomial_grouped_betablocker", "binomial_grouped_shared_betablocker"]
KEYS += ["gaussian_gated_ethanol", "gaussian_grouped_sleepstudy", "logistic_grouped_toenail"]
KEYS += ["poisson_gated_patent", "poisson_offset_seizure", "negbin_biochemists"]
KEYS += ["negbin_mixture_biochemists", "negbin_mixture_seizure", "zip_plain_biochemists"]
KEYS += ["zip_biochemists", "zinb_biochemists", "probit_affairs", "probit_tobin"]
KEYS += ["tobit_affairs", "tobit_tobin"]
# These cover, on data that is always installed, the models whose other references may skip.
KEYS += ["t_df4_athletes", "t_shared_df_athletes", "t_free_df_athletes", "noise_athletes"]
KEYS += ["factor_analysis_wine", "mfa_wine", "mppca_wine", "errors_k2_schools"]
KEYS += ["gaussian_ethanol", "poisson_gated_biochemists", "poisson_offset_ships"]
KEYS += ["logistic_grouped_ohio"]


def fit_reference(key, seed):
    """The entry, our fit, the arguments of that fit, and its gap to the target."""
    entry, table = model_reference(key)
    model, data, options = BUILDERS.get(entry["kind"], _regression)(entry, table)
    model.set_params(optimum="highest", random_state=seed).fit(*data, **options)
    # Where no plain restart reached the best known maximum, the best restart is the target.
    target = entry.get("best_of_starts", entry["loglik"])
    return entry, model, (data, options), model.log_likelihood_ - target
