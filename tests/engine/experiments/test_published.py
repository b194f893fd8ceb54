"""The protocols that agree with the paper's tables, and its figures beside ours."""

import csv
import json
import re
from dataclasses import replace
from itertools import groupby

import pytest

import engine
from engine.cli.main import main
from engine.experiments import (
    PAPER_RECIPE,
    CellResult,
    RecognitionTask,
    build_report,
    parse_rows,
    plan_sweep,
)
from engine.experiments.published import published_accuracies
from tests.known_sets import AR, KDEF, person_of, write_known_set
from tests.real_faces import FACES

PROTOCOLS = {
    "ar-a-published": ([name for name in AR if (int(name[6:8]) - 1) % 13 < 7], 7),
    "kdef-c-published": ([name for name in KDEF if name[0] == "A"], 17),
    "kdef-d-published": ([name for name in KDEF if name[0] == "B"], 12),
}
ABSENT = {"M-002-03.bmp", "AF02ANS.JPG", "BM07AFFL.JPG"}
COPIES = {
    "whole": lambda name: name,
    "with a gap": lambda name: None if name in ABSENT else name,
    "in lower case": str.lower,
    "in folders": lambda name: f"{name[:5] if name[1] == '-' else name[:4]}/{name}",
}


@pytest.fixture(scope="module")
def ar_folder(tmp_path_factory):
    return write_known_set(tmp_path_factory.mktemp("AR"), AR)


@pytest.fixture(scope="module")
def ar(ar_folder):
    return engine.load_dataset(ar_folder)


@pytest.mark.parametrize("copy", COPIES)
@pytest.mark.parametrize("known", ["ar", "kdef"])
def test_each_persons_first_images_by_name_train(tmp_path, known, copy):
    renamed = COPIES[copy]
    names = [*filter(None, map(renamed, AR if known == "ar" else KDEF))]
    dataset = engine.load_dataset(write_known_set(tmp_path, names), (5, 4))
    for spec in (spec for spec in PROTOCOLS if spec.startswith(known)):
        used, count = PROTOCOLS[spec]
        first = [name for _, own in groupby(sorted(used), person_of) for name in [*own][:count]]
        split = engine.split_dataset(dataset, spec, seed=3)
        for indices, expected in ((split.train, first), (split.test, set(used) - set(first))):
            assert {dataset.names[i] for i in indices} == set(map(renamed, expected)) - {None}
        gaps = [name[:-4] for name in used if renamed(name) is None]
        assert [w for w in split.warnings if "lacks" in w and gaps[0] in w] or not gaps
        assert len(split.warnings) == len(gaps)


def test_kdefs_two_misnamed_files_stand_for_the_shots_that_they_are(tmp_path):
    misnamed = {"AF31SAHL.JPG": "AF31V.JPG", "AM31SUHR.JPG": "AM31H.JPG"}
    names = [misnamed.get(name, name) for name in KDEF if name[2:4] == "31"]
    dataset = engine.load_dataset(write_known_set(tmp_path, names), (5, 4))
    split = engine.split_dataset(dataset, "kdef-c-published")
    assert set(misnamed.values()) < {dataset.names[i] for i in split.test}
    assert (len(split.train), len(split.test), split.warnings) == (34, 36, ())


def test_another_set_is_refused_with_the_names_that_are_expected(tiny, capsys):
    with pytest.raises(engine.InputError, match=r"AF01AFFL\.JPG to BM35SUS\.JPG"):
        engine.split_dataset(tiny, "kdef-d-published")
    for data in ([], [tiny.options.source]):
        assert main(["reproduce", *data]) == 2
        assert "https://kdef.se" in capsys.readouterr().err


def test_the_data_file_has_the_papers_two_hundred_figures():
    if not (paper := FACES.parent / "paper.tex").exists():
        pytest.skip("the paper's source is absent")
    printed = {}
    tables = re.findall(
        r"Scenario \((.)\)\}\\\\(.*?)(?=Methods:|\\end\{tab)", paper.read_text(), re.S
    )
    for scenario, table in tables:
        ranks = range(10, 51, 10) if scenario in "ab" else range(5, 26, 5)
        for name, form, cells in re.findall(r"([A-Z]+)-(full|pure)(.*?)\\\\\s", table, re.S):
            method = name.lower() + "-v" * ("^{v}" in cells)
            for rank, figure in zip(ranks, re.findall(r"\d+\.\d+", cells), strict=True):
                printed[scenario, method, form, rank] = float(figure)
    assert len(printed) == 200
    assert published_accuracies() == printed


def planned(dataset, spec, methods="qpca-full", ranks=(10,), **shared):
    split = engine.split_dataset(dataset, spec)
    recipe = PAPER_RECIPE.changed(**shared)
    return plan_sweep(
        RecognitionTask(dataset),
        recipe.changed(split=split.spec),
        parse_rows(methods),
        ranks,
        1,
        {},
    )


@pytest.mark.parametrize(
    ("data", "spec", "sweep", "reason"),
    [
        ({}, "ar-a", {}, "the split is ar-a, not ar-a-published or ar-b"),
        ({}, "first:7", {}, "the split is first:7"),
        ({}, "ar-b", {"methods": "rbhals-full"}, "lack the method RBHALS"),
        ({}, "ar-b", {"ranks": (15,)}, "lacks the rank 15"),
        ({}, "ar-b", {"matcher": "robust"}, "the matcher"),
        ({"size": (40, 30)}, "ar-b", {}, "the size is 40x30, not 80x60"),
        ({"crop": (0, 0, 1, 0.5)}, "ar-b", {}, "cropped"),
        ({"excluded": AR[:26]}, "ar-b", {}, "99 people, not the paper's 100"),
        ({"excluded": AR[::27]}, "ar-b", {}, "lack 97 images"),
        ({"corrections": {AR[0]: "W-001"}}, "ar-b", {}, "the labels"),
    ],
)
def test_whatever_differs_is_named_and_no_figure_is_shown(ar, data, spec, sweep, reason):
    dataset = engine.datasets.revise_dataset(ar, replace(ar.options, **data))
    sweep = planned(dataset, spec, **sweep)
    assert sweep.published(sweep.cells[0]) is None
    (sentence,) = build_report(sweep, []).agreement
    assert reason in sentence


def test_a_small_gap_and_another_name_for_the_same_split_keep_the_figure(ar):
    unused = set(AR) - set(PROTOCOLS["ar-a-published"][0])
    for excluded, spec in ((AR[:1], "ar-a-published"), (unused, "first:7")):
        dataset = engine.datasets.revise_dataset(ar, replace(ar.options, excluded=excluded))
        sweep = planned(dataset, spec)
        assert sweep.published(sweep.cells[0]) == 51.57


def test_the_agreement_is_summed_up(ar):
    sweep = planned(ar, "ar-a-published", "rbipg-full,qpca-full", (10, 20), max_iter=5)
    measures = dict.fromkeys(["res", "sec", "basis_sparsity", "seconds"], 1.0)
    results = [
        CellResult.of(
            cell,
            scores={"accuracy": accuracy},
            res_history=(1,),
            correct=(True,),
            probes=(0,),
            **measures,
        )
        for cell, accuracy in zip(sweep.cells, (50.43, 51.87, 74.0, 59.47), strict=True)
    ]
    report = build_report(sweep, results)
    direct, iterative, best, stop_rule = report.agreement
    assert "by 0.20 points on average and 0.30 at most. The mean difference is +0.10" in direct
    assert "by 3.00 points on average and 4.00 at most. The mean difference is -1.00" in iterative
    assert "1 of 2 columns" in best
    assert "stop rule" in stop_rule
    ours, quoted, *_ = report.tables[0].lines
    assert (ours.texts, quoted.texts) == (("50.43", "74.00"), ("54.43 (-4.00)", "72.00 (+2.00)"))
    assert not any(quoted.best)


def test_one_command_makes_both_scenarios_and_resumes(ar_folder, tmp_path, capsys):
    words = ["reproduce", str(ar_folder), "--methods", "qpca-pure", "--ranks", "10", "--bases"]
    for suffix in ("html", "csv", "tex", "md"):
        words += ["--export", str(tmp_path / f"table.{suffix}")]
    assert main([*words, "--json"]) == 0
    output, notes = capsys.readouterr()
    rows = json.loads(output)
    assert [(row["split"], row["published"]) for row in rows] == [
        ("ar-a-published", 52.43),
        ("ar-b", published_accuracies()["b", "qpca", "pure", 10]),
    ]
    assert "All 2 runs take about" in notes
    beside = f"52.43 ({rows[0]['accuracy'] - 52.43:+.2f})"
    for suffix in ("html", "tex", "md"):
        assert beside in (tmp_path / f"table.{suffix}").read_text().replace("$-$", "-")
    assert (tmp_path / "table.html").read_text().count("The bases in pure form") == 4
    first, _ = csv.DictReader((tmp_path / "table.csv").read_text().splitlines())
    assert float(first["difference"]) == pytest.approx(rows[0]["accuracy"] - 52.43)

    assert main(words[:6]) == 0
    output, notes = capsys.readouterr()
    assert beside in output
    assert "2 of 2 runs were resumed" in notes
