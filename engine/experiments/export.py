"""Writing a comparison's tables and charts, in the format that the file's suffix names."""

import os
from collections.abc import Iterable

from engine.common import checked_suffix, write_bytes, write_csv
from engine.datasets import Dataset
from engine.experiments.charts import Chart
from engine.experiments.drawing import chart_bytes
from engine.experiments.formats.latex import latex
from engine.experiments.formats.markdown import markdown
from engine.experiments.formats.webpage import webpage
from engine.experiments.report import build_report
from engine.experiments.results import MEASURES, CellResult, in_order
from engine.experiments.rows import shown
from engine.experiments.sweep import Sweep

RESULT_FORMATS = {".html": "HTML report", ".csv": "CSV", ".tex": "LaTeX", ".md": "Markdown"}
CHART_FORMATS = {".png": "PNG", ".svg": "SVG"}
_CSV_COLUMNS = (
    *("method", "representation", "rank", "seed", *MEASURES, "error"),
    *("dataset", "split", "matcher", "options", "source", "stale"),
)
_WRITERS = {".html": webpage, ".tex": latex, ".md": markdown}


def export_results(
    path: str | os.PathLike[str], dataset: Dataset, sweep: Sweep, results: Iterable[CellResult]
) -> None:
    """CSV has a line for each run, unrounded. The others have the tables, verdicts and settings."""
    suffix, results = checked_suffix(path, RESULT_FORMATS), in_order(sweep, results)
    if suffix == ".csv":
        write_csv(path, [_CSV_COLUMNS, *(_csv_line(dataset, sweep, result) for result in results)])
    else:
        write_bytes(path, _WRITERS[suffix](build_report(dataset, sweep, results)).encode())


def export_chart(path: str | os.PathLike[str], chart: Chart) -> None:
    write_bytes(path, chart_bytes(chart, checked_suffix(path, CHART_FORMATS).removeprefix(".")))


def _csv_line(dataset: Dataset, sweep: Sweep, result: CellResult) -> list[object]:
    recipe = sweep.recipe(result.cell)
    values = result.to_json() | {
        "dataset": dataset.title,
        "split": recipe.split.split,
        "matcher": recipe.matching.matcher,
        "options": " ".join(f"{name}={shown(value)}" for name, value in result.row.options.items()),
    }
    return [values[column] for column in _CSV_COLUMNS]
