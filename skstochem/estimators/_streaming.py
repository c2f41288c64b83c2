"""Stepwise EM (Cappe and Moulines 2009) for ``partial_fit``."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from skstochem._arguments import as_generator
from skstochem._typing import Params
from skstochem.engine._trees import interpolate
from skstochem.models._mixture import MixtureModel
from skstochem.models._rows import Rows

# Batch number t gets the share t ** -0.7: early statistics, from poor parameters, fade.
_FORGETTING = 0.7
_STAND_IN_VALUES = 2**21


def begin(estimator: Any, rows: Rows) -> dict[str, Any]:
    """The state of a stream whose past is summarised by the fitted parameters and ``rows``.

    It holds plain values only. The parameters at the start fix the statistics' units.
    """
    missing = estimator.family_._accepts_missing and not sparse.issparse(rows.X)
    stream = {"anchor": estimator._fitted_params(), "missing": missing}
    model, params = _model(estimator, stream, rows)
    return {**stream, "statistics": model.expect(params)[0] / rows.total_weight}


def step(estimator: Any, rows: Rows) -> None:
    """Update the estimator and its diagnostics with one batch."""
    stream = getattr(estimator, "_stream", None) or begin(estimator, _stand_in(estimator, rows))
    stream, params, before, estimator.degenerate_ = _advance(estimator, stream, rows)
    estimator._store_params(
        {**params, **{name: getattr(estimator, name + "_") for name in estimator.fixed_}}
    )
    estimator._stream, estimator._weight_seen = stream, estimator._weight_seen + rows.total_weight
    estimator.n_iter_, estimator.n_evaluations_ = (
        estimator.n_iter_ + 1,
        estimator.n_evaluations_ + 1,
    )
    estimator.converged_ = False
    estimator.log_likelihood_ = estimator._log_likelihood(rows)
    estimator.lower_bound_ = before / rows.total_weight
    estimator.lower_bounds_ = [estimator.lower_bound_]
    estimator.history_ = {
        "log_likelihood": np.array([before]),
        "temperature": np.zeros(1),
        "n_evaluations": np.ones(1, dtype=int),
    }
    estimator._label(rows)


def _stand_in(estimator: Any, like: Rows) -> Rows:
    """Rows drawn from the fitted mixture, in place of those that ``fit`` saw and did not keep."""
    size = int(np.clip(_STAND_IN_VALUES // like.n_columns, 100, 100_000))
    # As many rows for each component, so that a small one is no noisier than a large one.
    labels = np.arange(size) % estimator.n_components_
    drawn = estimator._draw_rows(labels, as_generator(estimator.random_state))
    drawn = replace(drawn, weights=estimator.weights_[labels], labels=labels)
    return replace(drawn, X=sparse.csr_array(drawn.X)) if sparse.issparse(like.X) else drawn


def _advance(
    estimator: Any, stream: dict[str, Any], rows: Rows
) -> tuple[dict[str, Any], Params, float, bool]:
    """The next state and parameters, the batch's log-likelihood before, and any collapse."""
    model, params = _model(estimator, stream, rows)
    statistics, log_likelihood = model.expect(params)
    seen = estimator._weight_seen + rows.total_weight
    share = (rows.total_weight / seen) ** _FORGETTING
    blended = interpolate(stream["statistics"], statistics / rows.total_weight, share)
    updated = model.maximize(blended, params)
    collapsed = model.kernel.collapsed(blended * seen, params, model.held)
    degenerate = bool(model.degenerate(blended[:, 0] * seen, params, collapsed).any())
    stream = {**stream, "statistics": model.rebase(blended, params, updated)}
    return stream, model.kernel.decode(updated), float(log_likelihood), degenerate


def _model(estimator: Any, stream: dict[str, Any], rows: Rows) -> tuple[MixtureModel, Params]:
    if rows.has_missing and not stream["missing"]:
        raise ValueError(
            "This stream began with sparse rows, so it takes no NaN. Drop or fill them."
        )
    if stream["missing"] and sparse.issparse(rows.X):
        raise ValueError("This stream began with dense rows. Pass dense rows throughout.")
    kernel = estimator.family_._fitted_kernel(stream["anchor"], stream["missing"]).more_precise()
    params = kernel.encode(estimator._fitted_params(), estimator.n_components_)
    held = {name: params[name] for name in estimator.fixed_}
    return MixtureModel(kernel, rows, held=held, cache=False), params
