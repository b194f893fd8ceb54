"""A report as Markdown."""

import re
from collections.abc import Iterable, Sequence

from engine.experiments.report import Report, one_line
from engine.experiments.tables import Table

# A bare "<" before a space, as in "p < 0.001", opens nothing. ":" and "@" would start a link.
_SPECIAL = re.compile(r"[\\`*_\[\]>|&#~$@]|<(?! )|:(?=\S)|(?<=www)\.")


def markdown(report: Report) -> str:
    blocks = [f"# {_text(report.title)}", *(f"> {_text(line)}" for line in report.cautions)]
    blocks.append(f"{report.legend} The best of each column is in bold.")
    for table in report.tables:
        blocks += [f"## {table.title}", table.note, markdown_table(table)]
        if table is report.tables[0] and report.verdicts:
            blocks.append(_bullets(report.verdicts))
    if report.failures:
        blocks += ["## Failed runs", _bullets(report.failures)]
    blocks += ["## Settings", _bullets(f"{name}: {value}" for name, value in report.settings)]
    return "\n\n".join(blocks) + "\n"


def markdown_table(table: Table) -> str:
    lines = [
        _line(["Method", *(f"l = {rank}" for rank in table.ranks)]),
        _line(["---", *["---:"] * len(table.ranks)]),
    ]
    for row in table.rows:
        entries = (table.entries[row, rank] for rank in table.ranks)
        lines.append(
            _line([_text(row.title), *(f"**{e.text}**" if e.best else e.text for e in entries)])
        )
    return "\n".join(lines)


def _line(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {_text(line)}" for line in lines)


def _text(text: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", one_line(text))
