import base64
import csv
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from engine import __version__
from engine.common.errors import InputError
from engine.experiments.charts import build_charts
from engine.experiments.export import export_reports
from engine.experiments.report import build_report
from engine.experiments.rows import parse_rows
from engine.experiments.tables import build_tables
from engine.figures import Figure, export_figure
from tests.engine.experiments.samples import failed, made_up, on, sweep_of

AWKWARD = "=1+1 <b> a_b% $\\x$|\n"
SWEEP = sweep_of(parse_rows("rbipg-full,qpca"), (2,), 2, split="first:3")
RESULTS = [
    made_up("qpca-full", "1111"),
    made_up("qpca-full", "1110", seed=1),
    made_up("rbipg-full", "1000"),
    made_up("rbipg-full", "1000", seed=1),
    failed("qpca-pure", error=AWKWARD),
]


@pytest.fixture
def exported(tiny, tmp_path):
    def export(name, dataset=None):
        report = build_report(on(dataset or replace(tiny, title=AWKWARD), SWEEP), RESULTS)
        export_reports(tmp_path / name, [report])
        return (tmp_path / name).read_text("utf-8")

    return export


def test_csv_has_a_line_a_run_and_no_formula(exported):
    lines = list(csv.DictReader(exported("a.CSV").splitlines(keepends=True)))
    assert [(line["method"], line["seed"], line["accuracy"]) for line in lines] == [
        ("rbipg", "0", "25.0"),
        ("rbipg", "1", "25.0"),
        ("qpca", "0", "100.0"),
        ("qpca", "1", "75.0"),
        ("qpca", "0", ""),
    ]
    assert lines[-1]["dataset"] == lines[-1]["error"] == f"'{AWKWARD[:-1]}\\n"


def test_markdown(exported):
    text = exported("a.md")
    assert text.startswith(r"# Comparison on =1+1 \<b\> a\_b% \$\\x\$\|\\n" + "\n")
    assert "| RBIPG-full | 25.00 ± 0.00 |\n| QPCA-full | **87.50 ± 17.68** |" in text
    assert "> Unfinished: 5 of 6 runs" in text
    assert "leads the best NRBMF row, RBIPG-full, by 62.50 points" in text
    assert "<b>" not in text
    assert "synthetic" not in text


def test_latex(exported):
    text = exported("a.tex")
    assert r"QPCA-full & \textbf{87.50 $\pm$ 17.68} \\" in text
    assert r"=1+1 \textless{}b\textgreater{} a\_b\% \$\textbackslash{}x\$\textbar{}" in text
    assert text.isascii()
    body = re.sub(r"(?m)^%.*|\\[%_${}]", "", text)
    assert not set("%_<>") & set(body)
    assert body.count("{") == body.count("}")
    assert body.count(r"\begin{tabular}{lr}") == body.count(r"\end{tabular}") == 5


def test_the_html_report_stands_alone_and_keeps_text_as_text(exported):
    tags, links, texts = set(), [], []

    class Reader(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.add(tag)
            links.extend(value for name, value in attributes if name in ("src", "href"))

        def handle_data(self, data):
            texts.append(data)

    Reader().feed(exported("a.html"))
    assert not tags & {"b", "script", "link"}
    assert len(links) == 6
    for link in links:
        picture = base64.b64decode(link.removeprefix("data:image/svg+xml;base64,"))
        assert ElementTree.fromstring(picture).tag.endswith("svg")
    text = "\n".join(texts)
    for fact in ("on =1+1 <b> a_b%", "first:3: 15 train", "400 iterations", "seed 0 failed"):
        assert fact in text
    assert __version__ in text
    assert np.__version__ in text


def test_synthetic_data_is_named_as_such(exported, tiny):
    demo = replace(tiny, options=replace(tiny.options, source="demo"))
    assert all("data is synthetic" in exported(name, demo) for name in ("a.md", "a.tex"))


def test_a_chart_draws_its_series_and_takes_no_text_for_mathematics(tmp_path):
    chart = replace(build_charts(build_tables(SWEEP, RESULTS))[0], title=r"$\unknown{$ <b>")
    export_figure(tmp_path / "a.png", Figure.of(chart))
    with Image.open(tmp_path / "a.png") as image:
        colours = {bytes(rgb).hex() for _, rgb in image.convert("RGB").getcolors(2**24)}
    assert {series.colour[1:] for series in chart.curves} <= colours
    export_figure(tmp_path / "empty.svg", Figure.of(build_charts(build_tables(SWEEP, []))[3]))
    assert ElementTree.parse(tmp_path / "empty.svg").getroot().tag.endswith("svg")


def test_a_bad_path_is_refused(exported, tmp_path):
    with pytest.raises(InputError, match=r"\.csv, \.tex"):
        exported("a.xlsx")
    with pytest.raises(InputError, match="Cannot write"):
        exported("missing/a.md")
    with pytest.raises(InputError, match=r"\.svg or \.png"):
        export_figure(tmp_path / "a.eps", Figure.of(build_charts(build_tables(SWEEP, []))[0]))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_and_fits_the_page(tiny, tmp_path):
    dataset = replace(tiny, title="Zoë Łukasz Dvořák 张三 Иван ß 😀 100%")
    sweep = sweep_of(parse_rows("all"), (5, 10, 15, 20, 25, 30, 50), 2)
    results = [
        made_up(row.title, "1011"[seed:] + "1" * seed, rank, seed, res=1234.5 + 99 * seed)
        for row, rank, seed in sweep.cells
    ]
    export_reports(tmp_path / "table.tex", [build_report(on(dataset, sweep), results)])
    page = r"\documentclass{article}\begin{document}\input{table}\end{document}"
    (tmp_path / "page.tex").write_text(page)
    command = ["pdflatex", "-halt-on-error", "page.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    assert b"Overfull" not in log
    assert b"too large" not in log
