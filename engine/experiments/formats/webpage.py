"""A report as one HTML page, with its charts inside it and no script."""

import base64
import html
from collections.abc import Iterable, Sequence

from engine.common import one_line
from engine.experiments.report import Report
from engine.experiments.tables import Table
from engine.figures import Figure, rendered

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 52rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h2 { margin: 2.5rem 0 0 }
section { overflow-x: auto }
table { border-collapse: collapse; margin: 1rem 0; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .75rem; border-bottom: 1px solid #e2e2e2; text-align: left }
th { font-weight: 500; vertical-align: top }
thead th { border-bottom: 2px solid #1c1c1c }
.figures td, .figures thead th + th { text-align: right; white-space: nowrap }
.quoted { color: #595959; font-size: .85em; font-style: italic }
.quoted th { padding-left: 2rem }
img { width: 100% }
li { margin: .35rem 0 }
.note { color: #595959; margin: .25rem 0 }
.caution { background: #fff4d6; border-left: 4px solid #e69f00; padding: .5rem .75rem }
@media print { table, img { break-inside: avoid } }
"""


def webpage(reports: Sequence[Report]) -> str:
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_text(reports[0].title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
    ]
    return "\n".join([*parts, *map(_part, reports), "</body>\n</html>\n"])


def _part(report: Report) -> str:
    parts = [
        f"<h1>{_text(report.title)}</h1>",
        *(f'<p class="caution">{_text(line)}</p>' for line in report.cautions),
        *(f"<p>{_text(line)}</p>" for line in report.agreement),
        f"<p>{report.legend} The best of each column is in bold.</p>",
    ]
    for table in report.tables:
        parts += [f'<section>\n<h2>{table.title}</h2>\n<p class="note">{table.note}</p>']
        parts.append(_table(table))
        if table is report.tables[0] and report.verdicts:
            parts.append(_bullets(report.verdicts))
        parts += [
            _image(chart.title, Figure.of(chart), ".svg")
            for chart in report.charts
            if chart.measure == table.key
        ]
        parts.append("</section>")
    for sheet in report.sheets.values():
        parts += [f"<h2>{_text(sheet.title)}</h2>", _image(sheet.title, sheet, ".png")]
    if report.failures:
        parts += ["<h2>Failed runs</h2>", _bullets(report.failures)]
    parts.append("<h2>Settings</h2>\n<table>")
    parts += (
        f"<tr><th>{_text(name)}</th><td>{_text(value)}</td></tr>" for name, value in report.settings
    )
    return "\n".join([*parts, "</table>"])


def _table(table: Table) -> str:
    heads = "".join(f"<th>{head}</th>" for head in table.heads(_text, "<i>l</i> = {}"))
    lines = [f'<table class="figures">\n<thead><tr><th>Method</th>{heads}</tr></thead>']
    for line in table.lines:
        pairs = zip(line.texts, line.best, strict=True)
        texts = (f"<strong>{text}</strong>" if best else text for text, best in pairs)
        cells = "".join(f"<td>{text}</td>" for text in texts)
        opening = '<tr class="quoted">' if line.is_quoted else "<tr>"
        lines.append(f"{opening}<th>{_text(line.title)}</th>{cells}</tr>")
    return "\n".join([*lines, "</table>"])


def _image(title: str, figure: Figure, suffix: str) -> str:
    encoded = base64.b64encode(rendered(figure, suffix)).decode()
    kind = {".svg": "svg+xml", ".png": "png"}[suffix]
    return f'<img alt="{_text(title)}" src="data:image/{kind};base64,{encoded}">'


def _bullets(lines: Iterable[str]) -> str:
    return "\n".join(["<ul>", *(f"<li>{_text(line)}</li>" for line in lines), "</ul>"])


def _text(text: str) -> str:
    return html.escape(one_line(text))
