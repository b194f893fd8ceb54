"""What one cell of a sweep measured."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from engine.experiments.sweep import Cell, Row, Sweep

MEASURES = ("accuracy", "res", "iterations", "seconds", "sec", "basis_sparsity")
COLUMNS = ("method", "representation", "rank", "seed", *MEASURES, "error")


@dataclass(frozen=True)
class CellResult:
    """A failed cell has an ``error``, and None for each measure. Equality ignores the times."""

    method: str
    representation: str
    rank: int
    seed: int
    accuracy: float | None = None  # percent, as are sec and basis_sparsity
    res: float | None = None
    iterations: int | None = None
    seconds: float | None = field(default=None, compare=False)  # of the solve, on one core
    sec: float | None = None
    basis_sparsity: float | None = None
    res_history: tuple[float, ...] = field(default=(), repr=False)
    correct: tuple[bool, ...] = field(default=(), repr=False)  # for each of the probes
    probes: tuple[int, ...] = field(default=(), repr=False)  # indices into the dataset
    error: str | None = None
    matching_seconds: float = field(default=0.0, compare=False)
    resumed: bool = field(default=False, compare=False)  # read from the folder, not run now

    @classmethod
    def of(cls, cell: Cell, **values: Any) -> "CellResult":
        return cls(cell.row.method, cell.row.representation, cell.rank, cell.seed, **values)

    @property
    def row(self) -> Row:
        return Row(self.method, self.representation)

    @property
    def cell(self) -> Cell:
        return Cell(self.row, self.rank, self.seed)

    @property
    def failure(self) -> str:
        return f"{self.cell.title} failed. {self.error}"

    def to_json(self) -> dict[str, Any]:
        """One entry of ``nrbmf compare --json``."""
        return {key: getattr(self, key) for key in COLUMNS}


def in_order(sweep: Sweep, results: Iterable[CellResult]) -> list[CellResult]:
    """The latest result of each of the sweep's cells that has one, by row, rank and seed."""
    latest = {result.cell: result for result in results}
    cells = map(Cell._make, product(sweep.rows, sweep.ranks, range(sweep.seeds)))
    return [latest[cell] for cell in cells if cell in latest]
