"""A fitted mixture as a table of estimates."""

import numpy as np
from scipy.special import ndtri

from skstochem._typing import Array, Params
from skstochem.engine._trees import flatten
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
    table = [
        ("parameter", "estimate", "std. error", f"{(1 - level) / 2:.1%}", f"{(1 + level) / 2:.1%}")
    ]
    for name, values in fitted.params.items():
        entries = zip(
            (_label(fitted, name, index, columns) for index in np.ndindex(values.shape)),
            flatten(values),
            flatten(errors[name]),
            _shown(name, values),
            strict=True,
        )
        for label, value, error, shown in entries:
            margin = ndtri((1 + level) / 2) * error
            cells = [f"{number:.6g}" for number in (value, error, value - margin, value + margin)]
            held = name in fitted.fixed or (error == 0 and value != 0)
            if held:
                cells[1:] = ["fixed", "", ""]
            if shown and (error != 0 or held):
                table.append((label, cells[0], cells[1], cells[2], cells[3]))
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in table
    ]
    heading = [
        f"{fitted.n_components} components, {fitted.n_parameters} free parameters, "
        f"{rows.total_weight:g} {fitted.kind.unit}",
        f"log-likelihood {fitted.log_likelihood(rows):.3f}, BIC {fitted.bic(rows):.3f}, "
        f"standard errors by {method}",
        f"sample-size-adjusted BIC {fitted.sabic(rows):.3f}, entropy {fitted.entropy(rows):.3f}",
    ]
    return Summary("\n".join([*heading, "", *lines]))


def _label(fitted: Fitted, name: str, index: tuple[int, ...], columns: list[str]) -> str:
    place = map(str, index) if name == "weights" else fitted.kind.entry_label(name, index, columns)
    return f"{name}[{', '.join(place)}]"


def _shown(name: str, values: Array) -> Array:
    """False for the lower triangles of covariance matrices."""
    square = values.ndim >= 2 and values.shape[-1] == values.shape[-2]
    symmetric = (
        name.endswith("covariances") and square and np.allclose(values, values.swapaxes(-1, -2))
    )
    everything = np.ones(values.shape, dtype=bool)
    return (np.triu(everything) if symmetric else everything).ravel()
