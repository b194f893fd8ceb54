"""A comparison's charts: each measure against the rank and the options, and RES as it falls."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, cycle, pairwise, product
from typing import Any, Literal

from engine.common import shown
from engine.experiments.results import STALE_MARK, CellResult
from engine.experiments.rows import JUDGING_OPTIONS, Row, varied_data, varied_options
from engine.experiments.tables import Entry, Table
from engine.factorization import METHODS, Method
from engine.figures import Chart, Curve
from engine.images import NO_DAMAGE

# Okabe and Ito's colour-blind-safe set, with violet and grey for its yellow and black, one of
# which vanishes on a light or a dark background. In the order of the built-in methods.
PALETTE = ("#56b4e9", "#d55e00", "#8f6bf0", "#0072b2", "#009e73", "#e69f00", "#cc79a7", "#8c8c8c")
_MORE_COLOURS = ("#b8306b", "#7a9a01", "#a0714f", "#00a6b8")  # for rows that find none left
CONTROL_COLOUR = "#6e6e6e"
_RANK_LABEL = "Rank l"
_FLAT_REACH = 5  # percentage points that are shown above and below a level line
_MOST_TICKS = 12
_AMOUNT = re.compile(r"(\w+):([0-9]+(?:\.[0-9]+)?)(%?)")  # such as first:4
_WIDEST_RANGE = 50  # of an option's values, beyond which a linear axis would crowd the small ones


@dataclass(frozen=True, kw_only=True)
class MeasureChart(Chart):
    """Rows with nothing to show yet are left out."""

    key: str  # fit for a file's name
    measure: str  # the key of the table that it draws


def line_style(method: Method, representation: str) -> Literal["solid", "dashed", "dotted"]:
    """The same in every chart."""
    if method.is_control:
        return "dashed"
    return "dotted" if representation == "pure" else "solid"


def build_charts(tables: Sequence[Table]) -> list[MeasureChart]:
    """From ``build_tables``: some for each option that is varied, and then one for each table."""
    *of_task, res, sec, basis_sparsity, seconds = tables
    varied = against_options([*of_task, res])
    descents = [*(_convergence(res, by_time) for by_time in (False, True)), *_own_curves(res)]
    if len(res.ranks) == 1 and varied_data(res.rows):  # each would be one column of points
        return [*varied, *descents]
    return [
        *varied,
        *map(against_rank, (*of_task, sec)),
        *descents,
        *map(against_rank, (basis_sparsity, seconds)),
    ]


def against_rank(table: Table) -> MeasureChart:
    curves, entries, stale = [], _measured(table), _stale_rows(table)
    for row, colour in row_colours(table.rows).items():
        if points := {rank: entries[row, rank] for rank in table.ranks if (row, rank) in entries}:
            curves.append(_curve(row, row.title, colour, points, row in stale))
    ticks = [(rank, str(rank)) for rank in table.ranks] if len(table.ranks) <= _MOST_TICKS else []
    return MeasureChart(
        f"{table.measure.name} against l",
        _RANK_LABEL,
        table.title,
        curves,
        y_range=_view(table),
        x_ticks=ticks,
        key=table.key,
        measure=table.key,
    )


def against_options(tables: Sequence[Table]) -> list[MeasureChart]:
    """Each table's measure against each option that has several values."""
    varied = varied_options(tables[0].rows)
    return [_against_option(table, name, varied[name]) for name in varied for table in tables]


def _measured(table: Table) -> dict[tuple[Row, int], Entry]:
    """By row and rank, where there is a mean yet and it is finite."""
    entries = table.entries.items()
    return {place: e for place, e in entries if e.mean is not None and e.mean < math.inf}


def _stale_rows(table: Table) -> set[Row]:
    entries = table.entries.items()
    return {row for (row, _), entry in entries if any(run.stale for run in entry.results)}


def _view(table: Table) -> tuple[float, float] | None:
    """For percentages that are all equal, whose axis would otherwise reach past 0 or 100."""
    values = {entry.mean or 0 for entry in _measured(table).values()}
    if table.measure.unit != "%" or len(values) != 1:
        return None
    (value,) = values
    low, high = max(0, value - _FLAT_REACH), min(100, value + _FLAT_REACH)
    margin = 0.03 * (high - low)  # so that the markers are whole
    return low - margin, high + margin


def _colours(lines: Sequence[tuple[Row, str]]) -> list[str]:
    """For rows and what else tells their lines apart. A built-in method's first keeps its own."""
    own = dict(zip(METHODS.values(), PALETTE, strict=False))  # those after them take spare ones
    own |= {method: CONTROL_COLOUR for method in METHODS.values() if method.is_control}
    taken = {own[row.method] for row, _ in lines if row.method in own}
    spare = chain((colour for colour in PALETTE if colour not in taken), cycle(_MORE_COLOURS))
    colours: dict[object, str] = {}
    for row, variant in lines:
        if (row.method.title, variant) not in colours:
            colours[row.method.title, variant] = own.pop(row.method, "") or next(spare)
    return [colours[row.method.title, variant] for row, variant in lines]


def row_colours(rows: Sequence[Row]) -> dict[Row, str]:
    return dict(zip(rows, _colours([(row, repr(row.options)) for row in rows]), strict=True))


def _curve(row: Row, title: str, colour: str, points: dict[Any, Entry], stale: bool) -> Curve:
    """The means, with their standard deviations over the seeds as error bars."""
    spread = tuple(entry.spread or 0 for entry in points.values())
    return Curve(
        f"{title} {STALE_MARK}" if stale else title,
        tuple(points),
        tuple(entry.mean for entry in points.values()),
        colour,
        line_style(row.method, row.representation),
        markers=True,
        spread=spread if any(spread) else None,
    )


def _against_option(table: Table, name: str, values: list[Any]) -> MeasureChart:
    """A line for each row and rank. A row without that option is a level to compare with."""
    places = _places(values)
    ends = min(places.values()), max(places.values())
    lines: dict[str, dict[float, Entry]] = {}
    looks: dict[str, tuple[Row, str]] = {}
    entries, stale_rows, stale = _measured(table), _stale_rows(table), set()
    for row, rank in product(table.rows, table.ranks):
        line = row.title_without(name) + (f", l = {rank}" if len(table.ranks) > 1 else "")
        looks.setdefault(line, (row, line.replace(f"-{row.representation}", "", 1)))
        if (row, rank) in entries:
            own = [places[row.options[name]]] if name in row.options else ends
            lines.setdefault(line, {}).update(dict.fromkeys(own, entries[row, rank]))
        if row in stale_rows:
            stale.add(line)
    curves = tuple(
        _curve(looks[line][0], line, colour, dict(sorted(lines[line].items())), line in stale)
        for line, colour in zip(looks, _colours(list(looks.values())), strict=True)
        if line in lines
    )
    ticks = tuple((place, shown(value)) for value, place in places.items())
    label = name.replace("_", " ") if name in varied_data(table.rows) else name
    return MeasureChart(
        f"{table.measure.name} against {label}",
        label,
        table.title,
        curves,
        y_range=_view(table),
        x_ticks=ticks,
        key=f"{table.key}_against_{name}",
        measure=table.key,
    )


def _places(values: list[Any]) -> dict[Any, float]:
    """Each value's place on its axis: its own size if that reads well, or else its turn."""
    sizes = _sizes(values)
    if len(set(sizes)) < len(values):
        return {value: place for place, value in enumerate(values)}
    ordered = sorted(sizes)
    closest = min(upper - lower for lower, upper in pairwise(ordered))
    is_linear = ordered[-1] - ordered[0] <= _WIDEST_RANGE * closest
    by_size = dict(zip(sizes, values, strict=True))
    return {by_size[size]: size if is_linear else place for place, size in enumerate(ordered)}


def _sizes(values: list[Any]) -> list[float]:
    """Of numbers, or of amounts of one kind, such as none, block:20 and block:40. Else []."""
    if all(type(value) in (int, float) for value in values):
        return values
    amounts = [_AMOUNT.fullmatch(str(value)) for value in values if value != NO_DAMAGE]
    if not all(amounts) or len({(found[1], found[3]) for found in amounts if found}) > 1:
        return []
    return [float(found[2]) if (found := _AMOUNT.fullmatch(value)) else 0 for value in values]


def _descents(table: Table) -> tuple[int, list[tuple[CellResult, str]]]:
    """The largest rank with a result, and there each solve of the first seed, with its colour."""
    solved = [rank for (_, rank), entry in table.entries.items() if entry.results]
    rank = max(solved, default=table.ranks[-1])
    solves = {row: row.without(JUDGING_OPTIONS) for row in table.rows}
    runs: dict[Row, CellResult] = {}
    for row, solve in solves.items():
        for run in table.entries[row, rank].results[:1]:
            runs.setdefault(solve, replace(run, row=solve))
    colours = row_colours([*solves.values()])
    return rank, [(run, colours[solve]) for solve, run in runs.items()]


def _own_curves(table: Table) -> Iterator[MeasureChart]:
    """One chart for each name under which some method reports a curve."""
    rank, descents = _descents(table)
    names = dict.fromkeys(name for run, _ in descents for name in run.curves)
    for number, name in enumerate(names, 1):
        curves = [
            _descent(run, colour, *zip(*points, strict=True))
            for run, colour in descents
            if (points := run.curves.get(name))
        ]
        yield MeasureChart(
            f"{name}, as the method reports it, l = {rank}",
            "Iteration",
            name,
            curves,
            whole_x=True,
            key=f"own_curve_{number}",
            measure="res",
        )


def _convergence(table: Table, by_time: bool) -> MeasureChart:
    rank, descents = _descents(table)
    runs = [run for run, _ in descents]
    view = None
    if finals := [run.res_history[-1] for run in runs if not run.row.method.is_control]:
        # A random start is so far off that a view of it all would flatten what matters.
        highest = max(run.res_history[0] for run in runs)
        view = 0.95 * min(finals), 1.05 * min(highest, 1.6 * max(finals))
    return MeasureChart(
        f"RES against {'time' if by_time else 'iteration'}, l = {rank}",
        "Time (s)" if by_time else "Iteration",
        "RES",
        tuple(_histories(descents, by_time)),
        y_range=view if view and view[0] < view[1] else None,
        whole_x=not by_time,
        log_x=by_time,  # the methods differ a hundredfold
        key="res_against_time" if by_time else "res",
        measure="res",
    )


def _histories(descents: Sequence[tuple[CellResult, str]], by_time: bool) -> Iterator[Curve]:
    places = [run.elapsed if by_time else range(1, len(run.res_history) + 1) for run, _ in descents]
    for (run, colour), own in zip(descents, places, strict=True):
        x, y = tuple(own), run.res_history
        if len(x) == 1:  # a direct method is a level to compare with
            x, y = (x[0], max(2 * x[0], *(each[-1] for each in places))), y * 2
        yield _descent(run, colour, x, y)


def _descent(run: CellResult, colour: str, x: Sequence[float], y: Sequence[float]) -> Curve:
    title = f"{run.row.title} {STALE_MARK}" if run.stale else run.row.title
    return Curve(title, x, y, colour, line_style(run.row.method, run.representation))
