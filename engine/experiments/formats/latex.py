"""A report as LaTeX tables, to ``\\input`` into any document: they need no package."""

from engine.experiments.report import Report, one_line
from engine.experiments.tables import Table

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
    }
)


def latex(report: Report) -> str:
    blocks = ["\n".join(f"% {_text(f'{name}: {value}')}" for name, value in report.settings)]
    if report.cautions:
        blocks.append(_text(" ".join(report.cautions)))
    for table in report.tables:
        blocks.append(_table(table, f"{report.title}: {table.title}. {table.note} {report.legend}"))
        if table is report.tables[0]:
            blocks += map(_text, report.verdicts)
    blocks += map(_text, report.failures)
    return "\n\n".join(blocks) + "\n"


def _table(table: Table, caption: str) -> str:
    lines = [
        r"\begin{table}[htbp]",
        r"\centering",
        rf"\caption{{{_text(caption)}}}",
        rf"\begin{{tabular}}{{l{'r' * len(table.ranks)}}}",
        r"\hline",
        " & ".join(["Method", *(f"$l={rank}$" for rank in table.ranks)]) + r" \\",
        r"\hline",
    ]
    for row in table.rows:
        entries = (table.entries[row, rank] for rank in table.ranks)
        cells = (rf"\textbf{{{_text(e.text)}}}" if e.best else _text(e.text) for e in entries)
        lines.append(" & ".join([row.title, *cells]) + r" \\")
    return "\n".join([*lines, r"\hline", r"\end{tabular}", r"\end{table}"])


def _text(text: str) -> str:
    return one_line(text).translate(_ESCAPES)
