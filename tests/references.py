"""Our fit to each of the other programs' reference models."""

from skstochem import StochasticEMMixture
from skstochem.families import FactorAnalyzer, StudentT
from tests.helpers import model_reference


def _mixture(entry, table):
    spec, kind = entry["spec"], entry["kind"]
    k = len(entry["estimates"]["weights"])
    if kind == "mfa":
        X = table.iloc[:, 1:]
        noise = {"common": "shared", "spherical": "isotropic"}[spec["noise"]]
        model = StochasticEMMixture(k, family=FactorAnalyzer(spec["q"], noise))
        return model, [(X - X.mean()) / X.std(ddof=0)], {}
    X = table[spec["y"]]
    if kind == "xd":
        return StochasticEMMixture(k), [X], {"errors": table[spec["variance"]]}
    if kind == "noise":
        return StochasticEMMixture(k - 1, background="uniform"), [X], {}
    df = {55: 4, 56: "shared", 57: "own"}[entry["n_parameters"]]
    return StochasticEMMixture(k, family=StudentT(df)), [X], {}


BUILDERS = dict.fromkeys(["t", "noise", "mfa", "xd"], _mixture)
KEYS = ["t_df4_banknote", "t_shared_df_banknote", "t_free_df_banknote", "noise_banknote"]
KEYS += ["factor_analysis_wine27", "mfa_wine27", "mppca_wine27"]
KEYS += ["errors_k1_mcdaniel", "errors_k2_mcdaniel", "errors_2d_bcg"]


def fit_reference(key, seed):
    """The entry, our fit, the arguments of that fit, and its gap to the target."""
    entry, table = model_reference(key)
    model, data, options = BUILDERS[entry["kind"]](entry, table)
    model.set_params(optimum="highest", random_state=seed).fit(*data, **options)
    # Where no plain restart reached the best known maximum, the best restart is the target.
    target = entry.get("search", {}).get("best_of_starts", entry["loglik"])
    return entry, model, (data, options), model.log_likelihood_ - target
