"""A report as Markdown."""

import re
from collections.abc import Iterable, Sequence

from engine.common import one_line
from engine.experiments.report import Report
from engine.experiments.tables import Table

# A bare "<" before a space, as in "p < 0.001", opens nothing. ":" and "@" would start a link.
_SPECIAL = re.compile(r"[\\`*_\[\]>|&#~$@]|<(?! )|:(?=\S)|(?<=www)\.")


def markdown(reports: Sequence[Report]) -> str:
    return "\n".join(map(_part, reports))


def _part(report: Report) -> str:
    blocks = [f"# {_text(report.title)}", *(f"> {_text(line)}" for line in report.cautions)]
    blocks += map(_text, report.agreement)
    blocks.append(f"{_text(report.legend)} The best of each column is in bold.")
    for table in report.tables:
        blocks += [f"## {table.title}", table.note, _table(table)]
        if table is report.tables[0] and report.verdicts:
            blocks.append(_bullets(report.verdicts))
    if report.failures:
        blocks += ["## Failed runs", _bullets(report.failures)]
    blocks += ["## Settings", _bullets(f"{name}: {value}" for name, value in report.settings)]
    return "\n\n".join(blocks) + "\n"


def _table(table: Table) -> str:
    lines = [
        _line(["Method", *table.heads(_text)]),
        _line(["---", *["---:"] * len(table.heads())]),
    ]
    for line in table.lines:
        pairs = zip(line.texts, line.best, strict=True)
        title = f"*{line.title}*" if line.is_quoted else _text(line.title)
        lines.append(_line([title, *(f"**{text}**" if best else text for text, best in pairs)]))
    return "\n".join(lines)


def _line(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {_text(line)}" for line in lines)


def _text(text: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", one_line(text))
