"""The comparison's charts as plain data, for the window and the exports to draw."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from engine.experiments.results import CellResult
from engine.experiments.sweep import Row, Sweep
from engine.experiments.tables import Table, build_tables
from engine.factorization import METHODS

# Okabe and Ito's colour-blind-safe set, with violet and grey for its yellow and black, one of
# which vanishes on a light or a dark background. In the registry's order.
PALETTE = ("#56b4e9", "#d55e00", "#8f6bf0", "#0072b2", "#009e73", "#e69f00", "#cc79a7", "#8c8c8c")
_RANK_LABEL = "Rank l"


@dataclass(frozen=True)
class Series:
    title: str
    x: tuple[float, ...]
    y: tuple[float, ...]
    colour: str  # "#rrggbb", one a method
    dashed: bool  # the pure form


@dataclass(frozen=True)
class Chart:
    key: str
    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]  # rows with nothing to show yet are left out
    markers: bool = True  # x is a few ranks, each worth a marker and a tick
    y_range: tuple[float, float] | None = None  # the view to start with; None fits all


def build_charts(sweep: Sweep, results: Iterable[CellResult]) -> list[Chart]:
    """Always the same five, in the same order. Points against l are means over the seeds."""
    by_key = {table.key: table for table in build_tables(sweep, results)}
    return [
        _against_rank(by_key["accuracy"], "Accuracy against l"),
        _against_rank(by_key["sec"], "SEC against l"),
        _convergence(by_key["res"]),
        _against_rank(by_key["basis_sparsity"], "Basis sparsity against l"),
        _against_rank(by_key["seconds"], "Time against l"),
    ]


def method_colour(method: str) -> str:
    return PALETTE[list(METHODS).index(method) % len(PALETTE)]


def _series(row: Row, x: Iterable[float], y: Iterable[float]) -> Series:
    colour = method_colour(row.method)
    return Series(row.title, tuple(x), tuple(y), colour, dashed=row.representation == "pure")


def _against_rank(table: Table, title: str) -> Chart:
    series = []
    for row in table.rows:
        means = {rank: table.entries[row, rank].mean for rank in table.ranks}
        if points := {rank: mean for rank, mean in means.items() if mean is not None}:
            series.append(_series(row, points.keys(), points.values()))
    return Chart(table.key, title, _RANK_LABEL, table.title, tuple(series))


def _convergence(table: Table) -> Chart:
    """Each row's first seed, at the largest rank that has a result."""
    solved = [rank for (_, rank), entry in table.entries.items() if entry.results]
    rank = max(solved, default=table.ranks[-1])
    runs = [run for row in table.rows for run in table.entries[row, rank].results[:1]]
    view = None
    if finals := [run.res_history[-1] for run in runs]:
        # A random start is so far off that a view of it all would flatten what matters.
        highest = max(run.res_history[0] for run in runs)
        view = 0.95 * min(finals), 1.05 * min(highest, 1.6 * max(finals))
    title = f"RES against iteration, l = {rank}"
    view = view if view and view[0] < view[1] else None
    return Chart("res", title, "Iteration", "RES", tuple(_histories(runs)), False, view)


def _histories(runs: Sequence[CellResult]) -> Iterator[Series]:
    longest = max((len(run.res_history) for run in runs), default=0)
    for run in runs:
        if len(run.res_history) == 1:  # a direct method is a level to compare with
            yield _series(run.row, (1, max(2, longest)), run.res_history * 2)
        else:
            yield _series(run.row, range(1, len(run.res_history) + 1), run.res_history)
