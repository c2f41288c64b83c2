"""The pass over blocks of rows."""

import math
import operator
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from functools import cached_property, reduce
from itertools import pairwise
from typing import Protocol

import numpy as np

from skstochem._typing import Array, Matrix, Opaque
from skstochem.rows._cost import Cost
from skstochem.rows._rows import Rows
from skstochem.rows._scratch import reusing_memory
from skstochem.rows._threads import interruptible, map_threads

BLOCK_BYTES = 2**22
_FEWEST_ROWS = 128
CACHE_BYTES = 24 * 2**20
# Blocks are summed in this many fixed groups, so no result depends on the number of threads.
_LANES = 16


class Preparer(Protocol):
    """What blocks need of a kernel."""

    @property
    def dtype(self) -> type: ...

    @property
    def n_statistics(self) -> int: ...

    @property
    def cost(self) -> Cost: ...

    def prepare(self, X: Matrix) -> Opaque: ...

    def unitless_base(self, X: Matrix) -> Array | float: ...


class Block:
    """Some rows, and what the kernel prepared from them.

    ``span`` says where they lie among all rows, and ``start`` counts those that a pass has met
    before them. They meet only the ``components``, which by default are all. This is where rows
    get their precision, so that no kernel computes in a narrow type by accident.
    """

    components: Array | slice = slice(None)

    def __init__(self, rows: Rows, start: int, kernel: Preparer, span: Array | None = None) -> None:
        self.rows, self.start, self.kernel = rows.in_precision(kernel.dtype), start, kernel
        self.span = slice(start, start + rows.n_rows) if span is None else span
        self.prepared = kernel.prepare(self.rows.X)

    def under(self, components: Array) -> "Block":
        """The same prepared rows, for these components."""
        other = object.__new__(Block)
        vars(other).update(vars(self), components=components)
        return other

    def place(self, n_components: int) -> tuple[Array | slice, Array | slice]:
        """The index of this block's part in an array of shape (n_components, n_rows)."""
        if isinstance(self.span, slice):
            return self.components, self.span
        return np.arange(n_components)[self.components, None], self.span

    @cached_property
    def unitless_base(self) -> Array | float:
        return self.kernel.unitless_base(self.rows.X)


Sums = tuple[Array, ...]
Task = Callable[[Block], Sums]


class Pass(Protocol):
    """A way to run a task on every block."""

    def total(self, task: Task, n_densities: int) -> Sums:
        """The sum of ``task`` over all blocks, rows of zero weight left out."""


def for_each(blocks: Pass, task: Callable[[Block], None], n_densities: int) -> None:
    """Run ``task`` on every block of rows in memory, for its effect."""

    def without_result(block: Block) -> Sums:
        task(block)
        return ()

    blocks.total(without_result, n_densities)


def add_up(parts: Iterable[Sums]) -> Sums:
    """The entry-by-entry sum of tuples."""
    return reduce(lambda first, second: tuple(map(operator.add, first, second)), parts)


def sum_over(count: int, part: Callable[[int], Sums], n_values: int) -> Sums:
    """The sum of ``part(0)``, ..., ``part(count - 1)``, on threads; each has about ``n_values``."""
    if count == 1:
        return part(0)
    n_lanes = min(count, _LANES, max(2, CACHE_BYTES // (8 * n_values)))
    edges = [count * lane // n_lanes for lane in range(n_lanes + 1)]
    lanes = [range(*pair) for pair in pairwise(edges)]
    return add_up(map_threads(lambda lane: add_up(map(part, interruptible(lane))), lanes))


class Blocks:
    """Runs tasks on blocks that fit the processor's cache, keeping prepared ones if few.

    With ``reuse_memory``, each block overwrites the temporaries of the last, so none is kept.
    """

    def __init__(
        self,
        rows: Rows,
        kernel: Preparer,
        offset: int = 0,
        cache: bool = True,
        reuse_memory: bool = False,
    ) -> None:
        self.rows, self.kernel, self.offset = rows, kernel, offset
        self._reuses_memory, cache = reuse_memory, cache and not reuse_memory
        self._itemsize = np.dtype(kernel.dtype).itemsize
        # A sparse row takes the room of its entries, not of its columns.
        self._entries = rows.entries if kernel.cost.sparse else None
        size = rows.n_rows * (self._entries or kernel.cost.prepared) * self._itemsize
        self._layouts_kept = min(4, int(CACHE_BYTES // size)) if cache else 0
        self._cache: dict[int, dict[int, Block]] = {}

    def total(self, task: Task, n_densities: int) -> Sums:
        n_blocks = self._count(n_densities)
        # Somewhat smaller blocks serve as well, if they are prepared already.
        n_blocks = min((n for n in self._cache if n_blocks <= n <= 4 * n_blocks), default=n_blocks)
        if n_blocks not in self._cache and 0 < self._layouts_kept <= len(self._cache):
            del self._cache[next(iter(self._cache))]
        kept = self._cache.setdefault(n_blocks, {}) if self._layouts_kept else None

        def part(index: int) -> Sums:
            with reusing_memory() if self._reuses_memory else nullcontext():
                return task(self._block(index, n_blocks, kept))

        return sum_over(n_blocks, part, n_densities * self.kernel.n_statistics)

    def _count(self, n_densities: int) -> int:
        cost = self.kernel.cost
        if self._entries is None:
            width = cost.row_values + cost.density_values * n_densities
        else:
            width = n_densities + self._entries
        size = max(_FEWEST_ROWS, cost.fewest_rows, BLOCK_BYTES / (width * self._itemsize))
        if self._entries is not None:
            # Every block returns dense statistics, which should not outweigh its entries.
            size = max(size, self.kernel.n_statistics / max(self._entries, 1))
        needed = math.ceil(self.rows.n_rows / size)
        # Few distinct counts, which divide evenly among threads.
        return 2 ** math.ceil(math.log2(needed)) if needed < _LANES else needed

    def _block(self, index: int, n_blocks: int, kept: dict[int, Block] | None) -> Block:
        if kept is not None and index in kept:
            return kept[index]
        start, stop = (self.rows.n_rows * edge // n_blocks for edge in (index, index + 1))
        rows, span = self.rows if n_blocks == 1 else self.rows[start:stop], None
        if rows.weights is not None and not rows.weights.all():
            span, rows = start + np.flatnonzero(rows.weights), rows.counted()
        block = Block(rows, self.offset + start, self.kernel, span)
        if kept is not None:
            kept[index] = block
        return block
