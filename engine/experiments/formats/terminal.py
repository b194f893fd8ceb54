"""A report as aligned plain text."""

from collections.abc import Iterator

from engine.experiments.collection_tasks import SYNTHETIC
from engine.experiments.report import Report
from engine.experiments.tables import Table


def terminal_lines(report: Report) -> Iterator[str]:
    """The accuracy comes last, where it stays on the screen. Warnings are the caller's to print."""
    yield report.title
    if SYNTHETIC in report.cautions:
        yield SYNTHETIC
    yield from (f"  {name}: {value}" for name, value in report.settings)
    yield f"{report.legend} * marks the best of a column."
    for table in reversed(report.tables):
        yield ""
        yield from _table(table)
    if remarks := (*report.verdicts, *report.agreement):
        yield ""
        yield from remarks


def _table(table: Table) -> Iterator[str]:
    lines = [[table.title, *(f"{head} " for head in table.heads())]]
    for line in table.lines:
        texts = (text + " *"[best] for text, best in zip(line.texts, line.best, strict=True))
        lines.append([f"  {line.title}" if line.is_quoted else line.title, *texts])
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    for title, *cells in lines:
        yield "  ".join([title.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
    if any(line.is_quoted for line in table.lines):
        yield table.note
