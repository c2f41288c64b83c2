"""From an estimator's arguments and its rows to a problem for the search."""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from skstochem._arguments import check_choice, check_count, check_non_negative
from skstochem._typing import Params
from skstochem.engine._fit import Plan, make_plan
from skstochem.estimators._initial import gather_initial, read_fixed, read_initial
from skstochem.estimators._jobs import SearchBar
from skstochem.estimators._row_input import read_labels
from skstochem.families._kernel import Kernel
from skstochem.models._mixture import MixtureModel
from skstochem.models._precision import with_enough_precision
from skstochem.models._rows import Rows
from skstochem.models._threshold import POLICIES, Threshold
from skstochem.search._problem import Problem
from skstochem.search._space import take_sample
from skstochem.search._starts import METHODS, fit_labels

_LEAST_GAIN = 1e-3


@dataclass(frozen=True)
class Setup:
    """The problem, and what the estimator must know to report its solution."""

    problem: Problem
    n_restarts: int
    fixed: Params  # in the user's units
    keeps_order: bool


def check_arguments(estimator: Any) -> Plan:
    """Check every argument that can be checked without data."""
    estimator._check_counts()
    check_choice(estimator.split_merge, "split_merge", ["auto", True, False])
    check_choice(estimator.optimum, "optimum", ["significant", "highest"])
    check_choice(estimator.on_small_component, "on_small_component", POLICIES)
    check_choice(estimator.warm_start, "warm_start", [True, False])
    check_count(
        int(estimator.verbose) if estimator.verbose in (0, 1) else estimator.verbose, "verbose", 0
    )
    if estimator.n_jobs is not None and not (
        isinstance(estimator.n_jobs, Integral) and estimator.n_jobs
    ):
        raise ValueError(f"n_jobs must be None, -1 or a number of jobs, got {estimator.n_jobs!r}.")
    if estimator.n_init != "auto":
        check_count(estimator.n_init, "n_init, unless 'auto',")
    if estimator.min_component_size != "auto":
        check_non_negative(estimator.min_component_size, "min_component_size, unless 'auto',")
    if np.ndim(estimator.init_params) == 0:
        check_choice(estimator.init_params, "init_params", METHODS)
    settings = {
        name: getattr(estimator, name)
        for name in ("schedule", "acceleration", "polish", "max_iter")
    }
    return make_plan(estimator.algorithm, tol=tolerance(estimator, 0), **settings)


def tolerance(estimator: Any, n_rows: float) -> float:
    """``"auto"`` bounds the total gain, since half a standard error is 1/8 of it at any size."""
    if isinstance(estimator.tol, str) and estimator.tol == "auto":
        return float(np.clip(_LEAST_GAIN / max(n_rows, 1), 1e-13, 1e-8))
    return estimator.tol


def set_up(
    estimator: Any,
    rows: Any,
    plan: Plan,
    rng: np.random.Generator,
    drawn: tuple[Rows, bool] | None = None,
) -> Setup:
    """Bind the estimator's settings to these rows; ``drawn`` is their sample, if it is known."""
    warm = estimator.warm_start and hasattr(estimator, "weights_")
    classes = estimator._classes_of_components()
    if classes is not None:
        k = len(classes)
    else:
        k = estimator.n_components_ if warm else int(estimator.n_components)
    _check_enough_rows(rows, k)
    estimator._check_size(k, rows.n_columns)
    sample, whole = drawn or take_sample(rows, k, rng)
    kernel = estimator._training_kernel(sample, rows).for_components(k)
    threshold = _threshold(estimator, kernel, rows, k)
    model = MixtureModel(kernel, rows, threshold, classes=classes)

    found = gather_initial(estimator)
    if warm:
        earlier = {n: (f"The earlier fit's {n}", v) for n, v in estimator._fitted_params().items()}
        kept = read_fixed(estimator.fixed, kernel, None)
        found = earlier | {name: found[name] for name in kept if name in found}
    public = read_initial(found, kernel, k)
    given = kernel.encode(public, k)
    from_labels = not warm and np.ndim(estimator.init_params) > 0
    fixed = read_fixed(estimator.fixed, kernel, None if from_labels else set(given))
    if from_labels:
        held = {name: given[name] for name in fixed if name in given}
        given = {**_fit_initial_labels(estimator, replace(model, held=held), k), **given}
        public = {**kernel.decode(given), **public}

    # Where components belong to classes, the search runs within each class.
    labelled = rows.labels is not None and classes is None
    _check_compatible(estimator, pinned=bool(fixed) or labelled)
    model = replace(model, held={name: given[name] for name in fixed})
    if whole:
        model = on_sample = replace(model, rows=sample)
    else:
        repeats = sample.n_rows < 0.8 * sample.total_weight and rows.weights is None
        if repeats and isinstance(rows, Rows) and rows.labels is None and not given:
            model = replace(model, rows=rows.merged_if_few())
        scaled = threshold.size * sample.total_weight / rows.total_weight
        on_sample = replace(model, rows=sample, threshold=replace(threshold, size=scaled))

    automatic = estimator.n_init == "auto"
    split_merge = estimator.split_merge
    problem = Problem(
        model,
        on_sample,
        k,
        replace(plan, tol=tolerance(estimator, rows.total_weight / rows.row_weight)),
        method=estimator.init_params if np.ndim(estimator.init_params) == 0 else "auto",
        n_starts=None if automatic and not given else 1,
        split_merge=not (given or labelled) if split_merge == "auto" else bool(split_merge),
        given=given,
        regularise=getattr(estimator, "reg_covar", "auto") == "auto",
        plausible=estimator.optimum == "significant",
        report=print if estimator.verbose else None,
        progress=SearchBar() if estimator.verbose else None,
        callback=_Progress(int(estimator.verbose)) if estimator.verbose else None,
    )
    n_restarts = 1 if automatic or warm else estimator.n_init
    return Setup(
        problem, n_restarts, {n: public[n] for n in fixed}, bool(given) or rows.labels is not None
    )


def _check_enough_rows(rows: Any, n_components: int) -> None:
    present = rows.n_present
    if max(present, rows.total_weight) < max(n_components, 2):
        raise ValueError(
            f"Too few rows: n_samples={present} (not counting zero weights) for n_components="
            f"{n_components}. A fit needs at least 2 rows, and one for each component."
        )


def _threshold(estimator: Any, kernel: Kernel, rows: Any, n_components: int) -> Threshold:
    size, policy = estimator.min_component_size, estimator.on_small_component
    if size == "auto":
        # A prior defines even an empty component, and a threshold would distort the posterior.
        bayesian = estimator.algorithm == "data-augmentation"
        size = 0 if bayesian else kernel.min_size * rows.row_weight
        return Threshold(min(size, rows.total_weight), policy, automatic=policy == "redraw")
    size = size * rows.total_weight if size < 1 else size
    if size * (1 if policy == "drop" else n_components) > rows.total_weight:
        raise ValueError(
            f"min_component_size={estimator.min_component_size} cannot hold for {n_components} "
            f"components on {rows.total_weight:g} rows. Lower one of them."
        )
    return Threshold(float(size), policy)


def _fit_initial_labels(estimator: Any, model: MixtureModel, k: int) -> Params:
    rows = model.rows
    if not isinstance(rows, Rows):
        raise ValueError("Labels as init_params need X in memory. Give params_init instead.")
    labels = read_labels(estimator.init_params, "init_params", rows.n_rows, k)
    unused = np.flatnonzero(np.bincount(labels + 1, rows.weights, k + 1)[1:] == 0)
    if unused.size:
        raise ValueError(
            f"init_params gives no row to component {unused[0]}. Label at least one row for each "
            "component, or lower n_components."
        )
    labelled = replace(model, rows=replace(rows, labels=labels))
    return with_enough_precision(labelled, lambda each: fit_labels(each, k))


def _check_compatible(estimator: Any, pinned: bool) -> None:
    for argument, value in (("split_merge", True), ("on_small_component", "drop")):
        if pinned and getattr(estimator, argument) == value:
            raise ValueError(
                f"{argument}={value!r} rearranges components, but fixed or labels pins them. "
                f"Leave {argument} at its default."
            )


@dataclass(frozen=True)
class _Progress:
    level: int

    def __call__(self, iteration: int, log_likelihood: float, temperature: float) -> None:
        if self.level > 1 or iteration == 1 or iteration % 10 == 0:
            print(
                f"  Iteration {iteration}: log-likelihood {log_likelihood:.6f}, "
                f"temperature {temperature:.3f}"
            )
