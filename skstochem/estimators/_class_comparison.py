"""The public three-step comparison."""

from typing import Any

from sklearn.utils.validation import check_is_fitted

from skstochem._arguments import as_generator, check_count, draw_seed
from skstochem._typing import Seed
from skstochem.estimators._density import DensityMixture
from skstochem.inference._three_step import ClassComparison, compare
from skstochem.inputs._containers import gathered
from skstochem.inputs._outside import read_outside
from skstochem.rows._source import in_memory


def compare_classes(
    estimator: Any,
    X: Any,
    outside: Any,
    sample_weight: Any = None,
    *,
    n_resamples: int = 200,
    random_state: Seed = None,
) -> ClassComparison:
    """Compare a variable that played no part in the fit across the fitted classes.

    Averaging over each row's likeliest class blurs the differences, since some rows are
    misassigned. This is the BCH method, which weights the rows so as to undo that. It assumes
    that within a class the variable is independent of X.

    Parameters
    ----------
    estimator : StochasticEMMixture or MixtureSelector
        A fitted mixture of two or more components.
    X : array-like of shape (n_samples, n_features)
        The data of the fit.
    outside : array-like of shape (n_samples,)
        Numbers, or text or categories. Rows where it is missing are left out.
    sample_weight : array-like of shape (n_samples,), optional
        Frequencies.
    n_resamples : int, default=200
        The errors come from repeating the fit and the comparison on so many resamples. With 0
        they take the fit as known, which is quick, but too small if the classes overlap much.
    random_state : int, RandomState or Generator, optional
        The source of randomness; by default the estimator's.

    Returns
    -------
    ClassComparison
        Each class's mean or shares, their standard errors, and a test.
    """
    check_is_fitted(estimator)
    mixture = getattr(estimator, "best_estimator_", estimator)
    if not isinstance(mixture, DensityMixture) or len(mixture._fitted.params["weights"]) < 2:
        raise ValueError("compare_classes needs a StochasticEMMixture of two or more components.")
    rows = in_memory(mixture._rows(gathered(X), sample_weight), "compare_classes")
    check_count(n_resamples, "n_resamples", 0)
    rng = as_generator(mixture.random_state if random_state is None else random_state)
    seeds = [draw_seed(rng) for _ in range(n_resamples)]
    return compare(mixture._fitted, rows, *read_outside(outside, rows), seeds)
