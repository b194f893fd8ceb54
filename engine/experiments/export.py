"""Writing reports, in the format that the file's suffix names."""

import os
from collections.abc import Sequence

from engine.common import checked_suffix, write_bytes, write_csv
from engine.experiments.formats.latex import latex
from engine.experiments.formats.markdown import markdown
from engine.experiments.formats.webpage import webpage
from engine.experiments.report import Report

RESULT_FORMATS = {".html": "HTML report", ".csv": "CSV", ".tex": "LaTeX", ".md": "Markdown"}
_WRITERS = {".html": webpage, ".tex": latex, ".md": markdown}


def export_reports(path: str | os.PathLike[str], reports: Sequence[Report]) -> None:
    """CSV has a line for each run, unrounded. The others have the tables, verdicts and settings."""
    suffix = checked_suffix(path, RESULT_FORMATS)
    if suffix == ".csv":
        records = [record for report in reports for record in report.records]
        write_csv(path, [*map(list, records[:1]), *(list(each.values()) for each in records)])
    else:
        write_bytes(path, _WRITERS[suffix](reports).encode())
