"""Standard errors and summaries of a fitted estimator."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from skstochem import inference
from skstochem._typing import Params
from skstochem.engine._trees import flatten
from skstochem.inference._information import entry_names
from skstochem.models._mixture import MixtureModel
from skstochem.models._rows import Rows
from skstochem.search._space import take_sample


class Summary(str):
    """Text that shows as a table at a prompt too."""

    def __repr__(self) -> str:
        return str(self)


def latent_model(estimator: Any, rows: Any) -> tuple[MixtureModel, Params]:
    """The fitted model on ``rows``, and its parameters, with the most precise kernel."""
    params = estimator._fitted_params()
    k = len(params["weights"])
    sample, whole = take_sample(rows, k, np.random.default_rng(0))
    kernel = estimator._training_kernel(sample, rows).more_precise()
    encoded = kernel.encode(params, k)
    held = {name: encoded[name] for name in estimator.fixed_}
    rows = sample if whole else rows
    return MixtureModel(
        kernel, rows, held=held, classes=estimator._classes_of_components()
    ), encoded


def standard_errors(estimator: Any, rows: Any, method: str, n_resamples: int) -> Params:
    """Errors by parameter name."""
    if method == "bootstrap" and not isinstance(rows, Rows):
        raise ValueError("The bootstrap needs X in memory. Use method='louis'.")
    return inference.standard_errors(
        *latent_model(estimator, rows),
        method,
        n_resamples=n_resamples,
        random_state=estimator.random_state,
        n_jobs=estimator.n_jobs,
    )


def summarise(estimator: Any, rows: Any, method: str, level: float) -> Summary:
    """The fit's headline figures, then a line for each distinct parameter entry."""
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95; got {level!r}.")
    errors = standard_errors(estimator, rows, method, 200)
    params = estimator._fitted_params()
    table = [
        ("parameter", "estimate", "std. error", f"{(1 - level) / 2:.1%}", f"{(1 + level) / 2:.1%}")
    ]
    for name, values in params.items():
        entries = zip(
            entry_names({name: values}),
            flatten(values),
            flatten(errors[name]),
            _shown(name, values),
            strict=True,
        )
        for label, value, error, shown in entries:
            margin = ndtri((1 + level) / 2) * error
            cells = [f"{number:.6g}" for number in (value, error, value - margin, value + margin)]
            if name in estimator.fixed_:
                cells[1:] = ["fixed", "", ""]
            if shown and (value != 0 or error != 0 or name in estimator.fixed_):
                table.append((label, cells[0], cells[1], cells[2], cells[3]))
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in table
    ]
    heading = [
        f"{estimator.n_components_} components, {estimator.n_parameters_} free parameters, "
        f"{rows.total_weight:g} rows",
        f"log-likelihood {estimator._log_likelihood(rows):.3f}, BIC {estimator._bic(rows):.3f}, "
        f"standard errors by {method}",
    ]
    return Summary("\n".join([*heading, "", *lines]))


def _shown(name: str, values: Any) -> Any:
    """False for the lower triangles of covariance matrices."""
    square = values.ndim >= 2 and values.shape[-1] == values.shape[-2]
    symmetric = (
        name.endswith("covariances") and square and np.allclose(values, values.swapaxes(-1, -2))
    )
    everything = np.ones(values.shape, dtype=bool)
    return (np.triu(everything) if symmetric else everything).ravel()
