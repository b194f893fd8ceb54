"""Summaries of any part of a sweep's results, shared by the window and the exports."""

import math
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

from engine.experiments.results import STALE_MARK, CellResult, in_order
from engine.experiments.rows import DATA_OPTIONS, Cell, Row, varied_data
from engine.experiments.significance import Hits, PairedTest, paired_test
from engine.experiments.sweep import Sweep
from engine.experiments.task import Measure

SOLVE_MEASURES = (
    Measure(
        "res",
        "RES",
        "",
        "The norm of X − WH on the training images. X differs between the forms, so each has its "
        "own best.",
        1,
        lower_is_better=True,
    ),
    Measure("sec", "SEC", "%", "Encoding coefficients below 1e-5 in size.", 1),
    Measure("basis_sparsity", "Basis sparsity", "%", "Entries of the basis that are zero.", 1),
    Measure("seconds", "Time", "s", "The solve alone, on one core.", 2, lower_is_better=True),
)
_QUOTED = "in the paper"
_QUOTED_NOTE = f'A line "{_QUOTED}" quotes its figures, with ours less those in brackets.'


@dataclass(frozen=True)
class Entry:
    """One row at one rank, over the seeds that have finished."""

    results: tuple[CellResult, ...]  # those that succeeded, by seed
    failures: tuple[CellResult, ...]
    mean: float | None
    spread: float | None  # the sample standard deviation; None under two seeds
    text: str  # such as "71.43 ± 1.25", "failed", or "" while it waits
    best: bool = False
    published: float | None = None  # the paper's figure, in the table of accuracies

    @property
    def papers_text(self) -> str:
        """Such as "72.00 (-2.29)": the paper's figure, and ours less that."""
        if self.published is None:
            return ""
        difference = "" if self.mean is None else f" ({self.mean - self.published:+.2f})"
        return f"{self.published:.2f}{difference}".replace("-0.00", "+0.00")


class Line(NamedTuple):
    """A line of a table as every format and the window show it, with a text for each column."""

    title: str
    texts: tuple[str, ...]
    best: tuple[bool, ...]
    places: tuple[tuple[Row, int], ...] = ()  # of its entries; none if it quotes the paper

    @property
    def is_quoted(self) -> bool:
        return not self.places


@dataclass(frozen=True)
class Table:
    """It has a column for each rank, and for each value of any data option that is varied."""

    measure: Measure
    rows: tuple[Row, ...]
    ranks: tuple[int, ...]
    entries: Mapping[tuple[Row, int], Entry]  # one for every row and rank
    lines: list[Line]  # under each are the paper's figures, if it has any

    def heads(self, escape: Callable[[str], str] = str, rank_format: str = "l = {}") -> list[str]:
        """Such as "l = 20" or "block:30". A lone rank is left to the legend if the data vary."""
        names, heads = varied_data(self.rows), []
        for row, rank in self.lines[0].places:
            parts = [escape(value) for name, value in row.data_options if name in names]
            if len(self.ranks) > 1 or not parts:
                parts.append(rank_format.format(rank))
            heads.append(", ".join(parts))
        return heads

    @property
    def key(self) -> str:
        return self.measure.key

    @property
    def title(self) -> str:
        return self.measure.title

    @property
    def note(self) -> str:
        is_quoting = any(line.is_quoted for line in self.lines)
        return f"{self.measure.note} {_QUOTED_NOTE}" if is_quoting else self.measure.note


@dataclass(frozen=True)
class Verdict:
    rank: int
    best: Row
    test: PairedTest
    rival_wins: bool  # it is significantly ahead of the best NRBMF row
    sentence: str


def build_tables(sweep: Sweep, results: Iterable[CellResult]) -> list[Table]:
    """The measures of the task, and then RES, SEC, basis sparsity and seconds."""
    ordered = in_order(sweep, results)
    published = {
        (row, rank): sweep.published(Cell(row, rank, 0))
        for row, rank in product(sweep.rows, sweep.ranks)
    }
    return [
        tabulate(
            measure,
            sweep.rows,
            sweep.ranks,
            ordered,
            len(sweep.seeds),
            published if measure.key == "accuracy" else None,
        )
        for measure in (*sweep.task.measures, *SOLVE_MEASURES)
    ]


def verdicts(sweep: Sweep, results: Iterable[CellResult]) -> list[Verdict]:
    """One for each column that has two rows to compare, over the seeds that they all share."""
    if not sweep.task.has_probes:  # the paired test needs test images
        return []
    groups, found = _grouped(sweep.rows, sweep.ranks, in_order(sweep, results)), []
    for rank, data in product(sweep.ranks, dict.fromkeys(row.data_options for row in sweep.rows)):
        rivals = (row for row in sweep.rows_at(rank) if row.data_options == data)
        column = {row.without(DATA_OPTIONS): groups[row, rank] for row in rivals}
        runs = {row: [r for r in group if r.error is None] for row, group in column.items()}
        finished = [{result.seed for result in group} for group in runs.values() if group]
        if len(finished) > 1 and (seeds := set.intersection(*finished)):
            shared = {row: [r for r in runs[row] if r.seed in seeds] for row in runs if runs[row]}
            waiting = any(len(group) < len(sweep.seeds) for group in column.values())
            where = ", ".join([f"l = {rank}", *(f"{name}={value}" for name, value in data)])
            found.append(_verdict(rank, where, shared, waiting))
    return found


def tabulate(
    measure: Measure,
    rows: tuple[Row, ...],
    ranks: tuple[int, ...],
    results: Sequence[CellResult],
    repeats: int = 1,
    published: Mapping[tuple[Row, int], float | None] | None = None,
    is_pooled: bool = False,
) -> Table:
    """Each entry is over its ``repeats``, which are seeds or, if ``is_pooled``, other data."""
    entries = {
        place: replace(
            _entry(measure, group, repeats, is_pooled), published=(published or {}).get(place)
        )
        for place, group in _grouped(rows, ranks, results).items()
    }
    columns: dict[object, dict[tuple[Row, int], float]] = {}
    for (row, rank), entry in entries.items():
        if entry.mean is not None:
            column = rank, row.data_options, row.representation if measure.key == "res" else ""
            # Rounded, so that figures which read the same are marked the same.
            columns.setdefault(column, {})[row, rank] = round(entry.mean, measure.digits)
    for means in columns.values():
        best = (min if measure.lower_is_better else max)(means.values())
        if len(set(means.values())) > 1:
            for place in (place for place, mean in means.items() if mean == best):
                entries[place] = replace(entries[place], best=True)
    by_line: dict[Row, list[Row]] = {}
    in_columns = varied_data(rows)
    for row in rows:
        by_line.setdefault(row.without(in_columns), []).append(row)
    lines = []
    for line, variants in by_line.items():
        places = tuple((row, rank) for rank in ranks for row in variants)
        own = [entries[place] for place in places]
        texts, marks = tuple(e.text for e in own), tuple(e.best for e in own)
        lines.append(Line(line.title, texts, marks, places))
        if any(quoted := tuple(entry.papers_text for entry in own)):
            lines.append(Line(_QUOTED, quoted, (False,) * len(own)))
    return Table(measure, rows, ranks, entries, lines)


def _grouped(
    rows: Sequence[Row], ranks: Sequence[int], results: Iterable[CellResult]
) -> dict[tuple[Row, int], list[CellResult]]:
    groups: dict[tuple[Row, int], list[CellResult]] = {place: [] for place in product(rows, ranks)}
    for result in results:
        groups[result.row, result.rank].append(result)
    return groups


def _entry(measure: Measure, group: Sequence[CellResult], repeats: int, is_pooled: bool) -> Entry:
    """A mean over other data needs them all, and has no spread."""
    results = tuple(result for result in group if result.value(measure.key) is not None)
    failures = tuple(result for result in group if result.error is not None)
    values = [result.value(measure.key) or 0 for result in results]
    if len(values) < (repeats if is_pooled else 1):
        return Entry(results, failures, None, None, "failed" if failures else "")
    mean, spread, text = math.inf, None, "exact"
    if min(values) < math.inf:  # one exact result must not make the mean of several exact
        values = [min(value, measure.ceiling) for value in values]
        mean = statistics.fmean(values)
        text = f"{mean:.{measure.digits}f}"
        if len(values) > 1 and not is_pooled:
            spread = statistics.stdev(values)
            text += f" ± {spread:.{measure.digits}f}"
    if len(values) < repeats:
        text += f" ({len(values)}/{repeats})"
    if any(result.stale for result in results):
        text += f" {STALE_MARK}"
    return Entry(results, failures, mean, spread, text)


def _verdict(
    rank: int, where: str, runs: Mapping[Row, Sequence[CellResult]], waiting: bool
) -> Verdict:
    """The best row against the next or, if NRBMF is not the best, against its best row."""
    means = {
        row: round(statistics.fmean(result.accuracy or 0 for result in group), 9)
        for row, group in runs.items()
    }
    best, other, *_ = order = sorted(means, key=lambda row: -means[row])
    ours = next((row for row in order if not (row.is_rival or row.method.is_control)), best)
    if is_behind := means[ours] < means[best]:
        other = ours
    first, second = ([Hits(run.probes, run.correct) for run in runs[row]] for row in (best, other))
    test = paired_test(first, second)
    rival_wins = is_behind and best.is_rival and test.significant

    sentence = f"At {where}{', so far' if waiting else ''}, {_named(best)} "
    if means[best] == means[other]:
        others = sum(mean == means[best] for mean in means.values()) - 1
        tied = _named(other) if others == 1 else f"{others} other rows"
        sentence += f"and {tied} tie at {means[best]:.2f} %."
    else:
        led = f"the best NRBMF row, {ours.title}," if is_behind else _named(other)
        sentence += f"({means[best]:.2f} %) leads {led} {test.margin}."
    if rival_wins:
        sentence += " A rival is ahead." if waiting else " A rival wins."
    return Verdict(rank, best, test, rival_wins, sentence)


def _named(row: Row) -> str:
    return f"the control {row.title}" if row.method.is_control else row.title
