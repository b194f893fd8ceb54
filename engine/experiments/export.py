"""Writing reports and their figures, in the format that the file's suffix names."""

import os
from collections.abc import Sequence

from engine.common import checked_suffix, write_bytes, write_csv
from engine.experiments.charts import Chart, Sheet
from engine.experiments.drawing import chart_bytes, sheet_bytes
from engine.experiments.formats.latex import latex
from engine.experiments.formats.markdown import markdown
from engine.experiments.formats.webpage import webpage
from engine.experiments.report import Report

RESULT_FORMATS = {".html": "HTML report", ".csv": "CSV", ".tex": "LaTeX", ".md": "Markdown"}
CHART_FORMATS = {".png": "PNG", ".svg": "SVG"}
_WRITERS = {".html": webpage, ".tex": latex, ".md": markdown}


def export_reports(path: str | os.PathLike[str], reports: Sequence[Report]) -> None:
    """CSV has a line for each run, unrounded. The others have the tables, verdicts and settings."""
    suffix = checked_suffix(path, RESULT_FORMATS)
    if suffix == ".csv":
        records = [record for report in reports for record in report.records]
        write_csv(path, [*map(list, records[:1]), *(list(each.values()) for each in records)])
    else:
        write_bytes(path, _WRITERS[suffix](reports).encode())


def export_chart(path: str | os.PathLike[str], chart: Chart) -> None:
    write_bytes(path, chart_bytes(chart, checked_suffix(path, CHART_FORMATS).removeprefix(".")))


def export_sheet(path: str | os.PathLike[str], sheet: Sheet) -> None:
    write_bytes(path, sheet_bytes(sheet))
