"""Reading the weight and the known label of each row."""

from dataclasses import replace
from numbers import Number
from typing import Any

import numpy as np

from skstochem._serial import check_array, column_or_1d
from skstochem._typing import Array
from skstochem.inputs._containers import as_labels, unlabelled, unmasked
from skstochem.kernels._kind import Kind
from skstochem.rows._source import RowSource, in_memory


def read_weights(sample_weight: Any, n_rows: int) -> Array | None:
    """Finite, non-negative weights that are not all zero, or ``None``."""
    if sample_weight is None:
        return None
    if isinstance(sample_weight, Number):
        sample_weight = np.full(n_rows, sample_weight)
    weights = check_array(
        unmasked(sample_weight), ensure_2d=False, dtype=float, input_name="sample_weight"
    )
    if weights.shape != (n_rows,):
        raise ValueError(
            f"sample_weight has shape {weights.shape}; it needs one weight a row, ({n_rows},)."
        )
    if weights.min() < 0:
        raise ValueError(
            f"sample_weight is negative in row {weights.argmin()}: {weights.min()}. A weight is a "
            "frequency, so it must be at least 0."
        )
    check_some_weight(weights)
    return weights


def check_some_weight(weights: Array) -> None:
    """Refuse weights that are all zero."""
    if not weights.any():
        raise ValueError("Every sample_weight is zero. At least one weight must be positive.")


def read_labels(labels: Any, name: str, n_rows: int, n_components: int) -> Array:
    """Component indices, with -1 for unknown."""
    labels = as_labels(labels)
    if labels.shape != (n_rows,):
        raise ValueError(f"{name} has shape {labels.shape}; it needs one label a row, ({n_rows},).")
    unknown = np.logical_or(*unlabelled(labels))
    labels = np.where(unknown, -1, labels if labels.dtype.kind in "biuf" else labels.astype(object))
    valid = np.isin(labels, np.arange(-1, n_components))
    if not valid.all():
        raise ValueError(
            f"{name} holds {labels[~valid].tolist()[0]!r}. Use integers from 0 to n_components - 1 "
            f"= {n_components - 1}, and -1 where the component is unknown."
        )
    return labels.astype(np.int32)


def with_labels(rows: RowSource, labels: Any, n_components: int, kind: Kind) -> RowSource:
    """The rows with their known components, if any."""
    if labels is None:
        return rows
    if kind.n_backgrounds:
        raise ValueError("Known labels do not combine with a background. Leave one of them out.")
    rows = in_memory(rows, "labels", "Compute X, or leave labels out.")
    known = read_labels(labels, "labels", rows.n_rows, n_components)
    return replace(rows, labels=known) if known.max() >= 0 else rows


def read_target(y: Any, n_rows: int) -> Array:
    """A regression's finite responses."""
    y = column_or_1d(
        check_array(unmasked(y), ensure_2d=False, dtype=float, input_name="y"), warn=True
    )
    if len(y) != n_rows:
        raise ValueError(f"X and y have inconsistent numbers of samples: {n_rows} and {len(y)}.")
    return y
