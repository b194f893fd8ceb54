"""What one cell of a sweep measured."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from engine.common import counted
from engine.experiments.rows import Cell, Row
from engine.experiments.sweep import Sweep
from engine.factorization import Curves, dead_warning

SOLVE_FIELDS = ("res", "iterations", "seconds", "sec", "basis_sparsity")  # fields of a result
STALE_MARK = "†"


@dataclass(frozen=True)
class CellResult:
    """A failed cell has an ``error``, and None for each measure. Equality ignores the times."""

    row: Row
    rank: int
    seed: int
    scores: Mapping[str, float] = field(default_factory=dict)  # by the task's measures
    res: float | None = None
    iterations: int | None = None
    seconds: float | None = field(default=None, compare=False)  # of the solve, on one core
    sec: float | None = None  # percent, as is basis_sparsity
    basis_sparsity: float | None = None
    res_history: tuple[float, ...] = field(default=(), repr=False)  # at each iteration
    elapsed: tuple[float, ...] = field(default=(), repr=False, compare=False)  # likewise
    curves: Curves = field(default_factory=dict, repr=False)  # as the method reports them
    dead_components: int = 0
    correct: tuple[bool, ...] = field(default=(), repr=False)  # for each of the probes
    probes: tuple[int, ...] = field(default=(), repr=False)  # indices of the task's images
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
    def accuracy(self) -> float | None:
        return self.value("accuracy")

    def value(self, key: str) -> float | None:
        """Of a measure of the task or of the solve."""
        return getattr(self, key) if key in SOLVE_FIELDS else self.scores.get(key)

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
        """One entry of ``nrbmf compare --json``. An infinite score is None, which JSON can hold."""
        return {
            **{key: getattr(self, key) for key in ("method", "representation", "rank", "seed")},
            **dict.fromkeys(["accuracy", "nmi"]),
            **{key: None if score == math.inf else score for key, score in self.scores.items()},
            **{key: getattr(self, key) for key in SOLVE_FIELDS},
            **{key: getattr(self, key) for key in ("error", "stale", "published", "difference")},
            "options": self.row.options,
            "source": self.row.method.source or None,
        }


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


def run_warnings(sweep: Sweep, results: Sequence[CellResult]) -> list[str]:
    """Of rows that the iteration limit has cut short, and of bases that are not all alive."""
    warnings = [
        sweep.recipe(result.cell).solve.limit_warning(result.iterations or 0)
        for result in results
        if result.row.method.chosen
    ]
    warnings += [
        f"{result.row.title}, l = {result.rank}: {dead_warning(dead, result.rank)}"
        for result in results
        if (dead := result.dead_components)
    ]
    return list(dict.fromkeys(filter(None, warnings)))
