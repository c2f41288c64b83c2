"""The memory and the work that a pass over rows takes."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Cost:
    """Rough figures, which size the blocks and tell the search which models are expensive.

    A block keeps ``prepared`` numbers for each row. While it is evaluated, it holds ``row_values``
    for each row and ``density_values`` more for each density. ``work`` is in floating-point
    operations of a matrix product: for each row and density, each density, each row, and once.
    Blocks under ``fewest_rows`` would spend their time on overheads. Unless ``sparse`` is false,
    sparse rows cost by their entries instead.
    """

    prepared: float
    row_values: float
    density_values: float
    work: tuple[float, ...]
    fewest_rows: int = 1
    sparse: bool = True

    @classmethod
    def of_table(cls, width: int) -> "Cost":
        """Of steps that are each one product with a table of so many statistics."""
        return cls(width, width, 1, (4 * width + 100, 300 * width, 0, 0))

    def operations(self, n_densities: int, n_rows: int) -> float:
        """The work of an EM step."""
        pair, density, row, once = self.work
        return n_densities * (n_rows * pair + density) + n_rows * row + once

    def slower(self, factor: float) -> "Cost":
        return replace(self, work=tuple(factor * part for part in self.work))

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(
            self.prepared + other.prepared,
            self.row_values + other.row_values,
            self.density_values + other.density_values,
            tuple(map(sum, zip(self.work, other.work, strict=True))),
            max(self.fewest_rows, other.fewest_rows),
            self.sparse and other.sparse,
        )
