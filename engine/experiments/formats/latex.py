"""A report as LaTeX tables, to ``\\input`` into any document: they need no package."""

import math
import unicodedata
from collections.abc import Sequence
from functools import reduce

from engine.common import composed, one_line
from engine.experiments.report import Report
from engine.experiments.tables import Line, Table

_ESCAPES = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "±": r"$\pm$",
        "−": "$-$",
        "×": r"$\times$",
        "–": "--",
        "†": r"\dag{}",
        "’": "'",
        '"': "''",
        **{
            letter: f"{{\\{command}}}"
            for letter, command in zip(
                "ßæÆœŒøØłŁı", ["ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L", "i"], strict=True
            )
        },
    }
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_WIDTH = 66  # characters that fit across an article's page, at the size of a footnote
_COLUMN_GAP = 3


def latex(reports: Sequence[Report]) -> str:
    return "\n".join(map(_part, reports))


def _part(report: Report) -> str:
    blocks = ["\n".join(f"% {_text(f'{name}: {value}')}" for name, value in report.settings)]
    if report.cautions:
        blocks.append(_text(" ".join(report.cautions)))
    for table in report.tables:
        blocks.append(_table(table, f"{report.title}: {table.title}. {table.note} {report.legend}"))
        if table is report.tables[0]:
            blocks += map(_text, (*report.agreement, *report.verdicts))
    blocks += map(_text, report.failures)
    return "\n\n".join(blocks) + "\n"


def _table(table: Table, caption: str) -> str:
    """Columns that do not fit side by side go on below."""
    heads = table.heads(_text, "$l={}$")
    texts = [
        *table.heads(rank_format="l={}"),
        *(text for line in table.lines for text in line.texts),
    ]
    widest = max(map(len, texts)) + _COLUMN_GAP
    room = max(1, (_WIDTH - max(len(line.title) for line in table.lines)) // widest)
    count = math.ceil(len(heads) / math.ceil(len(heads) / room))
    lines = [r"\begin{table}[htbp]", r"\centering", rf"\caption{{{_text(caption)}}}"]
    lines += [r"\footnotesize", rf"\begin{{tabular}}{{l{'r' * count}}}", r"\hline"]
    for first in range(0, len(heads), count):
        lines += [" & ".join(["Method", *heads[first : first + count]]) + r" \\", r"\hline"]
        lines += [_line(line, slice(first, first + count)) for line in table.lines]
        lines.append(r"\hline")
    return "\n".join([*lines, r"\end{tabular}", r"\end{table}"])


def _line(line: Line, columns: slice) -> str:
    pairs = zip(map(_text, line.texts[columns]), line.best[columns], strict=True)
    cells = (rf"\textbf{{{text}}}" if best else text.replace("(-", "($-$") for text, best in pairs)
    title = rf"\quad\emph{{{line.title}}}" if line.is_quoted else _first_cell(line.title)
    return " & ".join([title, *cells]) + r" \\"


def _first_cell(title: str) -> str:
    """After a line's end, a bracket or a star would be read as that command's argument."""
    text = _text(title)
    return f"{{{text}}}" if text.startswith(("[", "*")) else text


def _text(text: str) -> str:
    """In ASCII, which every TeX engine can set."""
    return "".join(map(_spelled, composed(one_line(text)).translate(_ESCAPES)))


def _spelled(character: str) -> str:
    """A letter with its accents, or else the character's number."""
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if not letter.isascii() or not all(mark in _ACCENTS for mark in marks):
        return rf"[U+{ord(character):04X}]\allowbreak{{}}"
    return reduce(lambda inner, mark: f"\\{_ACCENTS[mark]}{{{inner}}}", marks, letter)
