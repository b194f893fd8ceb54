"""A report as aligned plain text."""

from collections.abc import Iterator

from engine.experiments.report import SYNTHETIC, Report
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
    if report.verdicts:
        yield ""
        yield from report.verdicts


def _table(table: Table) -> Iterator[str]:
    lines = [[table.title, *(f"l = {rank} " for rank in table.ranks)]]
    for row in table.rows:
        entries = (table.entries[row, rank] for rank in table.ranks)
        lines.append([row.title, *(entry.text + " *"[entry.best] for entry in entries)])
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    for title, *cells in lines:
        yield "  ".join([title.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
