"""The comparison's charts and sheets as plain data, for the window and the exports to draw."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, cycle, pairwise, product
from typing import Any, NamedTuple

from engine.common import Array, shown
from engine.experiments.results import STALE_MARK, CellResult
from engine.experiments.rows import Row
from engine.experiments.tables import Table
from engine.factorization import METHODS

# Okabe and Ito's colour-blind-safe set, with violet and grey for its yellow and black, one of
# which vanishes on a light or a dark background. In the order of the built-in methods.
PALETTE = ("#56b4e9", "#d55e00", "#8f6bf0", "#0072b2", "#009e73", "#e69f00", "#cc79a7", "#8c8c8c")
_MORE_COLOURS = ("#b8306b", "#7a9a01", "#a0714f", "#00a6b8")  # for rows that find none left
_RANK_LABEL = "Rank l"
_FLAT_REACH = 5  # percentage points that are shown above and below a level line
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


class Sheet(NamedTuple):
    """Pictures in labelled rows and columns, such as the bases of several methods."""

    key: str  # fit for a file's name
    title: str
    rows: Sequence[str]
    columns: Sequence[str]
    pictures: Sequence[Sequence[Array | None]]  # uint8 RGB, by row and column


def build_charts(tables: Sequence[Table]) -> list[Chart]:
    """From ``build_tables``: some for each option that is varied, and then one for each table."""
    *of_task, res, sec, basis_sparsity, seconds = tables
    return [
        *against_options([*of_task, res]),
        *map(against_rank, (*of_task, sec)),
        _convergence(res),
        *map(against_rank, (basis_sparsity, seconds)),
    ]


def against_rank(table: Table) -> Chart:
    series, means, stale = [], _means(table), _stale_rows(table)
    for row, colour in row_colours(table.rows).items():
        if points := {rank: means[row, rank] for rank in table.ranks if (row, rank) in means}:
            series.append(_series(row, row.title, colour, points, row in stale))
    title = f"{table.measure.name} against l"
    return Chart(
        table.key, table.key, title, _RANK_LABEL, table.title, tuple(series), y_range=_view(table)
    )


def against_options(tables: Sequence[Table]) -> list[Chart]:
    """Each table's measure against each option that has several values."""
    names = _varied_options(tables[0].rows)
    return [_against_option(table, name) for name in names for table in tables]


def _means(table: Table) -> dict[tuple[Row, int], float]:
    """By row and rank, where there is one yet and it is finite."""
    means = ((place, entry.mean) for place, entry in table.entries.items())
    return {place: mean for place, mean in means if mean is not None and mean < math.inf}


def _stale_rows(table: Table) -> set[Row]:
    entries = table.entries.items()
    return {row for (row, _), entry in entries if any(run.stale for run in entry.results)}


def _view(table: Table) -> tuple[float, float] | None:
    """For percentages that are all equal, whose axis would otherwise reach past 0 or 100."""
    values = set(_means(table).values())
    if table.measure.unit != "%" or len(values) != 1:
        return None
    (value,) = values
    low, high = max(0, value - _FLAT_REACH), min(100, value + _FLAT_REACH)
    margin = 0.03 * (high - low)  # so that the markers are whole
    return low - margin, high + margin


def _colours(lines: Sequence[tuple[Row, str]]) -> list[str]:
    """For rows and what else tells their lines apart. A built-in method's first keeps its own."""
    own = dict(zip(METHODS.values(), PALETTE, strict=False))  # those after them take spare ones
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


def _varied_options(rows: Sequence[Row]) -> list[str]:
    names = dict.fromkeys(name for row in rows for name in row.options)
    return [name for name in names if len(_values_of(name, rows)) > 1]


def _values_of(name: str, rows: Sequence[Row]) -> list[Any]:
    return list(dict.fromkeys(row.options[name] for row in rows if name in row.options))


def _against_option(table: Table, name: str) -> Chart:
    """A line for each row and rank. A row without that option is a level to compare with."""
    places = _places(_values_of(name, table.rows))
    ends = min(places.values()), max(places.values())
    lines: dict[str, dict[float, float]] = {}
    looks: dict[str, tuple[Row, str]] = {}
    means, stale_rows, stale = _means(table), _stale_rows(table), set()
    for row, rank in product(table.rows, table.ranks):
        line = row.title_without(name) + (f", l = {rank}" if len(table.ranks) > 1 else "")
        looks.setdefault(line, (row, line.replace(f"-{row.representation}", "", 1)))
        if (row, rank) in means:
            own = [places[row.options[name]]] if name in row.options else ends
            lines.setdefault(line, {}).update(dict.fromkeys(own, means[row, rank]))
        if row in stale_rows:
            stale.add(line)
    series = tuple(
        _series(looks[line][0], line, colour, dict(sorted(lines[line].items())), line in stale)
        for line, colour in zip(looks, _colours(list(looks.values())), strict=True)
        if line in lines
    )
    ticks = tuple((place, shown(value)) for value, place in places.items())
    key, title = f"{table.key}_against_{name}", f"{table.measure.name} against {name}"
    return Chart(
        key, table.key, title, name, table.title, series, y_range=_view(table), x_ticks=ticks
    )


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
