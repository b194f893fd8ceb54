"""The report on single pictures: PSNR and SSIM by picture, method and rank."""

import math
import statistics
from collections.abc import Sequence
from typing import Any, NamedTuple

from engine.common import Array, counted
from engine.datasets import Dataset, as_planes
from engine.experiments.charts import Chart, Means, against_options, against_rank
from engine.experiments.report import Report, versions
from engine.experiments.results import EXACT_PSNR
from engine.experiments.rows import Row
from engine.experiments.sheets import Sheet
from engine.experiments.tables import PICTURE_MEASURES, Line, Measure, PlainTable

_SHEET_SIDE = 600  # pixels; a sheet shows no more of a picture
_MISSING_GREY = 128


class PictureRun(NamedTuple):
    """One picture by one method at one rank. Its measures are None if it failed."""

    path: str
    row: Row
    rank: int
    psnr: float | None = None
    ssim: float | None = None
    stored: float | None = None  # the numbers in the factors, in percent of the picture's
    seconds: float | None = None
    output: str | None = None
    error: str | None = None
    preview: Array | None = None

    def to_json(self) -> dict[str, Any]:
        """An exact result has no PSNR, as JSON has no infinity."""
        return {
            "path": self.path,
            "method": self.row.method.spec,
            "representation": self.row.representation,
            "rank": self.rank,
            "psnr": None if self.psnr == math.inf else self.psnr,
            "ssim": self.ssim,
            "stored": self.stored,
            "seconds": self.seconds,
            "output": self.output,
            "error": self.error,
            "options": self.row.options,
        }


def preview_of(image: Array) -> Array:
    step = math.ceil(max(image.shape[:2]) / _SHEET_SIDE)
    return image[::step, ::step].copy()


def given_preview(picture: Dataset) -> Array:
    """The picture as the methods get it, with its missing pixels grey."""
    preview = preview_of(as_planes(picture.images))
    if picture.missing is not None:
        preview[preview_of(as_planes(picture.missing))] = _MISSING_GREY
    return preview


def picture_report(
    runs: Sequence[PictureRun], given: dict[str, Array], settings: Sequence[tuple[str, str]]
) -> Report:
    """``given`` has each picture's preview, by its path."""
    return Report(
        title=f"Factorizations of {counted(len(given), 'picture')}",
        cautions=(),
        legend="One seed.",
        tables=tuple(_table(measure, runs) for measure in PICTURE_MEASURES),
        verdicts=(),
        charts=_charts(runs),
        failures=tuple(f"{run.path}: {run.error}" for run in runs if run.error),
        settings=(*settings, ("Versions", versions())),
        sheets=tuple(_sheets(runs, given)),
        records=tuple(run.to_json() | {"options": run.row.options_text} for run in runs),
    )


def _ranks(runs: Sequence[PictureRun]) -> list[int]:
    return sorted({run.rank for run in runs})


def _means(measure: Measure, runs: Sequence[PictureRun]) -> dict[tuple[Row, int], float]:
    """By row and rank, where that has a figure for every picture."""
    values: dict[tuple[Row, int], list[float]] = {}
    for run in runs:
        if (value := getattr(run, measure.key)) is not None:
            values.setdefault((run.row, run.rank), []).append(value)
    pictures = len({run.path for run in runs})
    return {key: _mean(each) for key, each in values.items() if len(each) == pictures}


def _mean(values: list[float]) -> float:
    """One exact picture must not make the mean of several exact."""
    if min(values) == math.inf:
        return math.inf
    return statistics.fmean(min(value, EXACT_PSNR) for value in values)


def _table(measure: Measure, runs: Sequence[PictureRun]) -> PlainTable:
    """A line for each picture and method, and then for each method's mean."""
    groups = {run.path: [each for each in runs if each.path == run.path] for run in runs}
    titled = [*groups.items(), *[("Mean", runs)] * (len(groups) > 1)]
    ranks = _ranks(runs)
    lines = [line for title, group in titled for line in _lines(measure, title, group, ranks)]
    return PlainTable(measure.key, measure.title, measure.note, tuple(ranks), lines)


def _lines(
    measure: Measure, title: str, runs: Sequence[PictureRun], ranks: list[int]
) -> list[Line]:
    means = {key: round(mean, measure.digits) for key, mean in _means(measure, runs).items()}
    failed = {(run.row, run.rank) for run in runs if run.error}

    def text(row: Row, rank: int) -> str:
        if (row, rank) not in means:
            return "failed" if (row, rank) in failed else ""
        return "exact" if means[row, rank] == math.inf else f"{means[row, rank]:.{measure.digits}f}"

    def is_best(row: Row, rank: int) -> bool:
        column = {mean for (_, own), mean in means.items() if own == rank}
        return len(column) > 1 and means.get((row, rank)) == max(column)

    return [
        Line(
            f"{title}: {row.title}",
            tuple(text(row, rank) for rank in ranks),
            tuple(is_best(row, rank) for rank in ranks),
            row,
        )
        for row in dict.fromkeys(run.row for run in runs)
    ]


def _charts(runs: Sequence[PictureRun]) -> tuple[Chart, ...]:
    """Of the means over the pictures, but for those that are exact."""
    rows, drawn = list(dict.fromkeys(run.row for run in runs)), []
    for measure in PICTURE_MEASURES:
        finite = {place: mean for place, mean in _means(measure, runs).items() if mean < math.inf}
        drawn.append(
            Means(measure.key, measure.key.upper(), measure.title, rows, _ranks(runs), finite)
        )
    return *against_options(drawn), *map(against_rank, drawn)


def _sheets(runs: Sequence[PictureRun], given: dict[str, Array]) -> list[Sheet]:
    """For each rank, every picture as it was given and as each method makes it."""
    rows, sheets = list(dict.fromkeys(run.row for run in runs)), []
    columns = ["Given", *(row.title for row in rows)]
    for rank in _ranks(runs):
        made = {(run.path, run.row): run.preview for run in runs if run.rank == rank}
        pictures = [[given[path], *(made.get((path, row)) for row in rows)] for path in given]
        sheets.append(Sheet(f"pictures_{rank}", f"At l = {rank}", [*given], columns, pictures))
    return sheets
