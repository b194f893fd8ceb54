"""What one cell of a sweep measured."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from engine.common import counted
from engine.experiments.rows import Row
from engine.experiments.sweep import Cell, Sweep

MEASURES = ("accuracy", "res", "iterations", "seconds", "sec", "basis_sparsity")
STALE_MARK = "†"
EXACT_PSNR = 100.0  # dB; it stands for infinity, which has no mean


@dataclass(frozen=True)
class CellResult:
    """A failed cell has an ``error``, and None for each measure. Equality ignores the times."""

    row: Row
    rank: int
    seed: int
    accuracy: float | None = None  # percent, as are sec and basis_sparsity
    nmi: float | None = None  # of clusters, whose matched accuracy is then the ``accuracy``
    psnr: float | None = None  # of one picture, as is ssim
    ssim: float | None = None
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
    published: float | None = field(default=None, compare=False)  # the paper's accuracy
    stale: bool = field(default=False, compare=False)  # stored by other code than this

    @classmethod
    def of(cls, cell: Cell, **values: Any) -> "CellResult":
        return cls(*cell, **values)

    @property
    def method(self) -> str:
        return self.row.method.name

    @property
    def representation(self) -> str:
        return self.row.representation

    @property
    def cell(self) -> Cell:
        return Cell(self.row, self.rank, self.seed)

    @property
    def difference(self) -> float | None:
        """Of our accuracy from the paper's."""
        if self.accuracy is None or self.published is None:
            return None
        return self.accuracy - self.published

    @property
    def failure(self) -> str:
        return f"{self.cell.title} failed. {self.error}"

    def to_json(self) -> dict[str, Any]:
        """One entry of ``nrbmf compare --json``."""
        keys = (
            "method",
            "representation",
            "rank",
            "seed",
            *MEASURES,
            "nmi",
            "error",
            "stale",
            "published",
        )
        described: dict[str, Any] = {
            "difference": self.difference,
            "options": self.row.options,
            "source": self.row.method.source or None,
        }
        if self.psnr is not None:
            described |= {"psnr": self.psnr, "ssim": self.ssim}
        return {key: getattr(self, key) for key in keys} | described


def in_order(sweep: Sweep, results: Iterable[CellResult]) -> list[CellResult]:
    """The latest result of each of the sweep's cells that has one, by row, rank and seed.

    Each has the paper's figure, where the sweep has one for it.
    """
    latest = {result.cell: result for result in results}
    cells = map(Cell._make, product(sweep.rows, sweep.ranks, sweep.seeds))
    return [
        replace(latest[cell], published=sweep.published(cell)) for cell in cells if cell in latest
    ]


def stale_warning(results: Iterable[CellResult]) -> str:
    """One sentence on all the runs that other code made; "" if there are none."""
    count = sum(result.stale for result in results)
    if not count:
        return ""
    return (
        f"Marked {STALE_MARK} (stale): {counted(count, 'stored run')} made by other code than "
        "this, such as an earlier release."
    )


def limit_warnings(sweep: Sweep, results: Iterable[CellResult]) -> list[str]:
    """Of the rows that the iteration limit has cut short, which would else seem to tie."""
    warnings = (
        sweep.recipe(result.cell).solve.limit_warning(result.iterations or 0)
        for result in results
        if result.row.method.chosen
    )
    return list(dict.fromkeys(filter(None, warnings)))
