"""A fitted mixture as a table of estimates."""

from collections.abc import Iterable

import numpy as np
from scipy.special import ndtri

from skstochem._typing import Array, Params
from skstochem.models._fitted import Fitted
from skstochem.rows._source import RowSource


class Summary(str):
    """Text that shows as a table at a prompt too."""

    def __repr__(self) -> str:
        return str(self)


def check_level(level: float) -> None:
    """Refuse a coverage that is not a proper share."""
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95; got {level!r}.")


def summarise(
    fitted: Fitted, rows: RowSource, errors: Params, method: str, level: float, columns: list[str]
) -> Summary:
    """The fit's headline figures, then a line for each distinct parameter entry."""
    entries = [
        (
            _label(fitted, name, index, columns),
            float(values[index]),
            float(errors[name][index]) or None,
        )
        for name, values in fitted.params.items()
        for index, shown in zip(np.ndindex(values.shape), _shown(name, values), strict=True)
        if shown and (values[index] or errors[name][index] or name in fitted.fixed)
    ]
    heading = [
        f"{fitted.n_components} components, {fitted.n_parameters} free parameters, "
        f"{rows.total_weight:g} {fitted.kind.unit}",
        f"log-likelihood {fitted.log_likelihood(rows):.3f}, BIC {fitted.bic(rows):.3f}, "
        f"standard errors by {method}",
        f"sample-size-adjusted BIC {fitted.sabic(rows):.3f}, entropy {fitted.entropy(rows):.3f}",
    ]
    return tabulated(heading, entries, level)


def tabulated(
    heading: list[str], entries: Iterable[tuple[str, float, float | None]], level: float
) -> Summary:
    """A line for each label, estimate and error; a fixed parameter has ``None``."""
    table = [
        ["parameter", "estimate", "std. error", f"{(1 - level) / 2:.1%}", f"{(1 + level) / 2:.1%}"]
    ]
    for label, value, error in entries:
        margin = ndtri((1 + level) / 2) * (error or 0)
        cells = [
            f"{number:.6g}"
            for number in (value, error, value - margin, value + margin)
            if number is not None
        ]
        table.append([label, *([cells[0], "fixed", "", ""] if error is None else cells)])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in table
    ]
    return Summary("\n".join([*heading, "", *lines]))


def _label(fitted: Fitted, name: str, index: tuple[int, ...], columns: list[str]) -> str:
    place = map(str, index) if name == "weights" else fitted.kind.entry_label(name, index, columns)
    return f"{name}[{', '.join(place)}]"


def _shown(name: str, values: Array) -> Array:
    """False for the lower triangles of covariance matrices."""
    square = values.ndim >= 2 and values.shape[-1] == values.shape[-2]
    matrices = name.endswith("covariances") and square
    # A table of variances can be square too. Only a relative test suits any units.
    symmetric = matrices and np.allclose(values, values.swapaxes(-1, -2), atol=0)
    everything = np.ones(values.shape, dtype=bool)
    return (np.triu(everything) if symmetric else everything).ravel()
