"""The comparison's charts as plain data, for the window and the exports to draw."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, cycle, pairwise
from typing import Any

from engine.experiments.results import STALE_MARK, CellResult
from engine.experiments.rows import Row, shown
from engine.experiments.sweep import Sweep
from engine.experiments.tables import Entry, Table, build_tables
from engine.factorization import METHODS

# Okabe and Ito's colour-blind-safe set, with violet and grey for its yellow and black, one of
# which vanishes on a light or a dark background. In the order of the built-in methods.
PALETTE = ("#56b4e9", "#d55e00", "#8f6bf0", "#0072b2", "#009e73", "#e69f00", "#cc79a7", "#8c8c8c")
_MORE_COLOURS = ("#b8306b", "#7a9a01", "#a0714f", "#00a6b8")  # for rows that find none left
_RANK_LABEL = "Rank l"
_WIDEST_RANGE = 50  # of an option's values, beyond which a linear axis would crowd the small ones


@dataclass(frozen=True)
class Series:
    title: str
    x: tuple[float, ...]
    y: tuple[float, ...]
    colour: str  # "#rrggbb"; the two forms of a method share one
    dashed: bool  # the pure form


@dataclass(frozen=True)
class Chart:
    key: str  # fit for a file's name
    measure: str  # the key of the table that it draws
    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]  # rows with nothing to show yet are left out
    markers: bool = True  # x is a few values, each worth a marker and a tick
    y_range: tuple[float, float] | None = None  # the view to start with; None fits all
    x_ticks: tuple[tuple[float, str], ...] = ()  # places and their labels; () shows the numbers


def build_charts(sweep: Sweep, results: Iterable[CellResult]) -> list[Chart]:
    """Some for each option that is varied, and then five or six others. Points are means."""
    by_key = {table.key: table for table in build_tables(sweep, results)}
    titles = {"nmi": "NMI", "accuracy": "Accuracy", "psnr": "PSNR", "ssim": "SSIM"}
    of_task = {key: title for key, title in titles.items() if key in by_key}
    against_options = [
        _against_option(by_key[key], name, title)
        for name in _varied_options(sweep.rows)
        for key, title in (*of_task.items(), ("res", "RES"))
    ]
    return [
        *against_options,
        *(_against_rank(by_key[key], f"{title} against l") for key, title in of_task.items()),
        _against_rank(by_key["sec"], "SEC against l"),
        _convergence(by_key["res"]),
        _against_rank(by_key["basis_sparsity"], "Basis sparsity against l"),
        _against_rank(by_key["seconds"], "Time against l"),
    ]


def _colours(lines: Sequence[tuple[Row, str]]) -> list[str]:
    """For rows and what else tells their lines apart. A built-in method's first keeps its own."""
    own = dict(zip(METHODS.values(), cycle(PALETTE)))
    taken = {own[row.method] for row, _ in lines if row.method in own}
    spare = chain((colour for colour in PALETTE if colour not in taken), cycle(_MORE_COLOURS))
    colours: dict[object, str] = {}
    for row, variant in lines:
        if (row.method.title, variant) not in colours:
            colours[row.method.title, variant] = own.pop(row.method, "") or next(spare)
    return [colours[row.method.title, variant] for row, variant in lines]


def row_colours(rows: Sequence[Row]) -> dict[Row, str]:
    return dict(zip(rows, _colours([(row, repr(row.options)) for row in rows]), strict=True))


def _series(row: Row, title: str, colour: str, points: dict[Any, Any], stale: bool) -> Series:
    title = f"{title} {STALE_MARK}" if stale else title
    return Series(
        title, tuple(points), tuple(points.values()), colour, row.representation == "pure"
    )


def _means(row: Row, title: str, colour: str, entries: dict[Any, Entry]) -> Iterator[Series]:
    """A line through the entries that have a mean, if any has."""
    if points := {x: entry.mean for x, entry in sorted(entries.items()) if entry.mean is not None}:
        stale = any(result.stale for entry in entries.values() for result in entry.results)
        yield _series(row, title, colour, points, stale)


def _against_rank(table: Table, title: str) -> Chart:
    series: list[Series] = []
    for row, colour in row_colours(table.rows).items():
        entries = {rank: table.entries[row, rank] for rank in table.ranks}
        series += _means(row, row.title, colour, entries)
    return Chart(table.key, table.key, title, _RANK_LABEL, table.title, tuple(series))


def _varied_options(rows: Sequence[Row]) -> list[str]:
    names = dict.fromkeys(name for row in rows for name in row.options)
    return [name for name in names if len(_values_of(name, rows)) > 1]


def _values_of(name: str, rows: Sequence[Row]) -> list[Any]:
    return list(dict.fromkeys(row.options[name] for row in rows if name in row.options))


def _against_option(table: Table, name: str, title: str) -> Chart:
    """A line for each row and rank. A row without that option is a level to compare with."""
    places = _places(_values_of(name, table.rows))
    lines: dict[str, dict[float, Entry]] = {}
    looks: dict[str, tuple[Row, str]] = {}
    for (row, rank), entry in table.entries.items():
        line = row.title_without(name) + (f", l = {rank}" if len(table.ranks) > 1 else "")
        ends = min(places.values()), max(places.values())
        own = [places[row.options[name]]] if name in row.options else ends
        lines.setdefault(line, {}).update(dict.fromkeys(own, entry))
        looks.setdefault(line, (row, line.replace(f"-{row.representation}", "", 1)))
    series: list[Series] = []
    for line, colour in zip(lines, _colours(list(looks.values())), strict=True):
        series += _means(looks[line][0], line, colour, lines[line])
    ticks = tuple((place, shown(value)) for value, place in places.items())
    key, title = f"{table.key}_against_{name}", f"{title} against {name}"
    return Chart(key, table.key, title, name, table.title, tuple(series), x_ticks=ticks)


def _places(values: list[Any]) -> dict[Any, float]:
    """Each value's place on its axis: its own size if that reads well, or else its turn."""
    if not all(type(value) in (int, float) for value in values):
        return {value: place for place, value in enumerate(values)}
    ordered = sorted(values)
    closest = min(upper - lower for lower, upper in pairwise(ordered))
    is_linear = ordered[-1] - ordered[0] <= _WIDEST_RANGE * closest
    return {value: value if is_linear else place for place, value in enumerate(ordered)}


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
    series = tuple(_histories(runs, row_colours(table.rows)))
    return Chart("res", "res", title, "Iteration", "RES", series, False, view)


def _histories(runs: Sequence[CellResult], colours: dict[Row, str]) -> Iterator[Series]:
    longest = max((len(run.res_history) for run in runs), default=0)
    for run in runs:
        points = dict(enumerate(run.res_history, start=1))
        if len(points) == 1:  # a direct method is a level to compare with
            points[max(2, longest)] = points[1]
        yield _series(run.row, run.row.title, colours[run.row], points, run.stale)
