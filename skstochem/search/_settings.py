"""An estimator's arguments, checked and typed."""

from collections.abc import Callable
from dataclasses import dataclass

from numpy.typing import ArrayLike

from skstochem._typing import Seed
from skstochem.engine._fit import Plan

# For each parameter with an initial value: the argument that gave it, and the value.
Initial = dict[str, tuple[str, ArrayLike]]


@dataclass(frozen=True)
class Settings:
    """The arguments, under their own names where possible. ``None`` stands for ``"auto"``.

    ``plan`` holds the algorithm and its stopping rule, and ``schedule`` cools the search;
    ``schedule_needs_search`` if the user gave one that the algorithm has no use for.
    ``highest`` is ``optimum="highest"``, ``method`` is a named ``init_params``, and ``regularise``
    is ``reg_covar="auto"``.
    """

    plan: Plan
    schedule: Callable[[int], float]
    schedule_needs_search: bool
    tol: float | None
    polish: bool
    highest: bool
    split_merge: bool | None
    n_init: int | None
    method: str
    initial_labels: ArrayLike | None
    initial: Initial
    fixed: tuple[str | int, ...]
    shrinkage: float | None
    min_component_size: float | None
    on_small_component: str
    regularise: bool
    random_state: Seed
    n_jobs: int | None
    verbose: int
    log_interval: int
