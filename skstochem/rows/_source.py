"""What a fit asks of rows, wherever they are held."""

from collections.abc import Sequence
from typing import Protocol, cast

import numpy as np

from skstochem._arguments import draw_seed
from skstochem._typing import Array, Matrix
from skstochem.rows._blocks import Blocks, Pass, Preparer
from skstochem.rows._rows import Rows


class RowSource(Protocol):
    """Rows in memory, or on Dask's workers."""

    @property
    def X(self) -> Matrix:
        """The rows themselves."""

    @property
    def n_rows(self) -> int:
        """The number of rows."""

    @property
    def n_columns(self) -> int:
        """The number of columns."""

    @property
    def n_present(self) -> int:
        """The number of rows whose weight is not zero."""

    @property
    def total_weight(self) -> float:
        """The sum of the weights."""

    @property
    def row_weight(self) -> float:
        """What one row counts for: 1, unless the weights are too small to be frequencies."""

    @property
    def has_missing(self) -> bool:
        """Whether any entry is NaN."""

    @property
    def labels(self) -> Array | None:
        """Known classes, with -1 where unknown."""

    @property
    def dtype(self) -> np.dtype:
        """The type of the entries."""

    @property
    def entries(self) -> float | None:
        """The mean number of entries in a row, if rows are sparse."""

    def sample(self, size: int, rng: np.random.Generator) -> Rows:
        """All rows if there are at most ``size``, else ``size`` draws; repeats are merged."""

    def batches(self, most: int) -> Sequence["RowSource"]:
        """Disjoint parts."""


def blocks_of(rows: RowSource, kernel: Preparer, cache: bool = True) -> Pass:
    """The pass over the rows; ``cache`` lets one in memory keep what it has prepared."""
    if isinstance(rows, Rows):
        return Blocks(rows, kernel, cache=cache)
    from skstochem.rows._dask import DaskBlocks, DaskRows

    return DaskBlocks(cast(DaskRows, rows), kernel)


def in_memory(rows: RowSource, purpose: str, remedy: str = "Compute X first.") -> Rows:
    """The rows, for work that cannot be done on Dask."""
    if not isinstance(rows, Rows):
        raise ValueError(f"{purpose} needs X in memory. {remedy}")
    return rows


def take_sample(rows: RowSource, n_components: int, rng: np.random.Generator) -> tuple[Rows, bool]:
    """The rows to search on, and whether they are all of them with repeats merged."""
    # Rows enough to hold a recognisable group of 0.3%, within a bounded memory.
    wanted = min(1500 * (rows.n_columns + 5), 30_000, max(4000, 2**20 // rows.n_columns))
    size = max(wanted, 60 * n_components)
    # Its own stream, so that the rest of a fit does not depend on how the rows are stored.
    return rows.sample(size, np.random.default_rng(draw_seed(rng))), rows.n_present <= size
