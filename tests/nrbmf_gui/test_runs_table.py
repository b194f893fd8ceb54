"""Seeing what each choice did: the table of runs, its chart, and two runs against each other."""

import csv
import threading
from unittest.mock import patch

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from scipy.stats import binomtest

import engine
from engine.models import Model
from tests.engine.experiments.samples import write_faces
from tests.nrbmf_gui.user import CTRL, LEFT, NO_KEYS


@pytest.fixture
def noisy(user, tmp_path):
    user.open(write_faces(tmp_path / "=noisy.npz", people=8, each=8))
    return user


def right_by_the_encodings(run):
    dataset, split = run.data.source
    model = engine.fit_model(
        dataset,
        split,
        run.settings.rank,
        representation=run.representation,
        solver=run.settings.method.name,
        matcher="cosine",
    )
    matches = model.recognizer.match(dataset.images[split.test])
    return np.array(
        [m.label == dataset.labels[i] for m, i in zip(matches, split.test, strict=True)]
    )


def click_head(user, position):
    header = user.window.runs.table.horizontalHeader()
    user.window.runs.table.scrollTo(header.model().index(0, position))
    point = QPoint(header.sectionViewportPosition(position) + 12, 8)
    QTest.mouseClick(header.viewport(), LEFT, NO_KEYS, point)


def test_one_click_charts_both_forms_and_the_control_against_the_rank(noisy):
    noisy.solve(rank=10)
    noisy.click(noisy.side.try_ranks)
    noisy.settle()
    runs, plot = noisy.state.runs.all, noisy.window.runs.chart.plot
    assert len(runs) == 9  # the first is not solved again
    assert [(curve.title, curve.style, curve.x) for curve in plot.curves] == [
        ("RBHALS-full", "solid", [1, 4, 10]),
        ("RBHALS-pure", "dotted", [1, 4, 10]),
        ("Random-full", "dashed", [1, 4, 10]),
    ]
    expected = [100 * right_by_the_encodings(run).mean() for run in runs]
    assert noisy.listed("By the encodings") == [f"{each:.1f}" for each in expected]
    assert plot.curves[0].y[-1] == expected[0]
    assert len(set(expected)) > 3

    noisy.choose(noisy.window.runs.chart.measure, "RES")
    assert plot.curves[0].y[-1] == runs[0].model.factorization.res[-1]


def test_two_forms_have_the_same_colours_in_the_chart_and_in_the_plot_of_res(noisy):
    for form in (noisy.side.model.pure, noisy.side.model.full):
        noisy.click(form)
        noisy.solve()
    descent = noisy.go_to(noisy.tabs.convergence).descent
    noisy.choose(descent.measure, "RES / ‖X‖")
    noisy.settle()
    of_res = {curve.title: curve.colour for curve in descent.plot.curves}
    assert {curve.title: curve.colour for curve in noisy.window.runs.chart.plot.curves} == {
        "RBHALS-pure": of_res["1. RBHALS-pure, l = 4"],
        "RBHALS-full": of_res["2. RBHALS-full, l = 4"],
    }


def test_the_chart_says_when_the_open_data_have_no_run(noisy):
    noisy.solve()
    chart = noisy.window.runs.chart
    assert chart.plot.plotItem.getAxis("left").labelText == "Accuracy (%)"
    noisy.state.open("demo-picture")
    noisy.settle()
    assert (chart.measure.currentIndex(), chart.plot.curves) == (-1, [])
    assert "No run" in chart.measure.placeholderText()
    assert not chart.plot.plotItem.getAxis("left").labelText
    noisy.solve()
    assert chart.measure.currentText() == "PSNR"


def test_stop_ends_the_whole_series(noisy):
    noisy.state.solving.choose(rank=10, tol=0.0, max_iter=10**6)
    noisy.click(noisy.side.try_ranks)
    if noisy.window.proposal.isVisible():  # as it is on all but the quickest machines
        noisy.click(noisy.window.proposal.buttons[0])
    noisy.wait_until(lambda: noisy.run.live and noisy.run.live.iterations > 2)
    noisy.click(noisy.side.stop)
    noisy.settle()
    assert noisy.listed("Method") == ["Random"] * 3 + ["RBHALS"]


def test_a_picture_gets_its_psnr_for_every_run(user):
    user.state.open("demo-picture")
    user.settle()
    user.type(user.side.model.rank, 2)
    user.click(user.side.try_ranks)
    user.settle()
    assert user.listed("PSNR") == [f"{run.model.psnr:.2f}" for run in user.state.runs.all]
    assert len(user.window.runs.chart.plot.curves) == 3


def test_the_first_accuracy_and_the_next_solve_do_not_wait_for_the_matcher(noisy):
    may_fit, fit = threading.Event(), Model.matched

    def held(model, *arguments):
        may_fit.wait(60)
        return fit(model, *arguments)

    with patch.object(Model, "matched", held):
        for count in (1, 2):
            noisy.click(noisy.side.solve)
            noisy.wait_until(lambda: noisy.state.runs.finished)
            assert noisy.listed("With the matcher combined") == ["…"] * count
            assert float(noisy.listed("By the encodings")[-1]) > 0
        answers = noisy.go_to(noisy.tabs.recognition).probes.answers.model()
        noisy.wait_until(answers.stringList)
        assert [line[:17] for line in answers.stringList()] == ["By the encodings:"]
        may_fit.set()
        noisy.settle()
    assert all(float(text) > 0 for text in noisy.listed("With the matcher combined"))
    assert answers.rowCount() == 2


def test_each_matcher_has_its_own_column_and_differences_are_marked(noisy):
    noisy.solve(rank=2)
    noisy.state.solving.choose(seed=3, sparsity=80)
    noisy.solve(rank=5)
    noisy.choose(noisy.go_to(noisy.tabs.recognition).matcher, "robust")
    noisy.settle()
    combined, robust = (noisy.listed(f"With the matcher {m}") for m in ("combined", "robust"))
    assert [bool(text) for text in combined + robust] == [True, False, False, True]
    assert noisy.listed("Other settings") == ["", "seed 3, 80 % zeros"]
    table = noisy.window.runs.table
    assert [table.item(0, n).font().bold() for n in range(1, 5)] == [False, False, False, True]


def test_the_table_sorts_by_number_copies_exports_and_folds(noisy, tmp_path):
    runs = [noisy.solve(rank) for rank in (9, 10, 2)]
    panel = noisy.window.runs
    click_head(noisy, 4)
    assert noisy.listed("l") == ["2", "9", "10"]
    click_head(noisy, 4)
    assert (noisy.listed("l"), panel.table.selected) == (["10", "9", "2"], [3])
    noisy.click_row(panel.table, 0)
    assert noisy.run is runs[1]

    noisy.click(panel.copy)
    lines = [line.split("\t") for line in QApplication.clipboard().text().splitlines()]
    assert [line[4] for line in lines] == ["l", "10", "9", "2"]
    assert not lines[1][1].startswith("=")  # or a spreadsheet would take it for a formula
    with noisy.answering(tmp_path / "runs.csv"):
        noisy.click(panel.save)
    noisy.settle()
    rows = csv.DictReader((tmp_path / "runs.csv").read_text("utf-8-sig").splitlines())
    assert [float(row["RES"]) for row in rows] == [run.model.factorization.res[-1] for run in runs]

    noisy.click(panel.unfolded)
    noisy.settle()
    assert (panel.table.isVisible(), panel.height() < 40) == (False, True)
    assert "l = 10 · By the encodings" in panel.line.text()


def test_two_runs_are_tested_against_chance_and_their_differing_probes_listed(noisy):
    low, high = (right_by_the_encodings(noisy.solve(rank)) for rank in (1, 12))
    view = noisy.window.runs.difference
    noisy.click_row(noisy.window.runs.table, 0, keys=CTRL)
    differing = np.flatnonzero(low != high)
    p = binomtest(int(high[differing].sum()), len(differing)).pvalue
    lead = 100 * (high.mean() - low.mean())
    assert f"By the encodings, run 2 leads run 1 by {lead:.2f} points" in view.verdict.text()
    assert ("p < 0.001" if p < 0.001 else f"p = {p:.2g}") in view.verdict.text().split(". ")[0]
    badges = [view.probes.tile(n).badge for n in range(view.probes.count)]
    assert badges == [f"✓ {1 + high[probe]}" for probe in differing]
    noisy.click_row(view.probes, 1)
    noisy.settle()
    assert [probe.test_index for probe in noisy.state.recognition.selected] == [differing[1]]
    assert noisy.tabs.currentWidget() is noisy.tabs.recognition

    noisy.type(noisy.side.data.split, "first:2")
    noisy.solve()
    noisy.click_row(noisy.window.runs.table, 0, keys=CTRL)
    assert ("need the same test images" in view.verdict.text(), view.probes.count) == (True, 0)


def test_the_ticks_follow_the_encodings_until_the_matcher_is_chosen(noisy):
    run, tab = noisy.solve(rank=1), noisy.go_to(noisy.tabs.recognition)
    own, matched = right_by_the_encodings(run), run.assessment.evaluation.correct
    assert (own != matched).any()
    for judge, expected in (("encodings", own), ("matcher", matched)):
        noisy.choose(tab.judge, judge)
        noisy.settle()
        assert [tab.probes.grid.tile(n).badge == "✓" for n in range(len(own))] == expected.tolist()


def test_a_basis_of_zeros_is_marked(noisy):
    noisy.state.solving.choose(method="rbipg", max_iter=1)
    noisy.solve(rank=20)
    name = noisy.window.runs.table.item(0, 0)
    assert "⚠" in name.text()
    assert "are zero" in name.toolTip()


def test_only_seeds_are_averaged_and_a_stopped_run_has_its_own_line(noisy):
    noisy.type(noisy.side.data.split, "random:3")
    runs = []
    for seed in (0, 0, 1):
        noisy.state.solving.choose(seed=seed)
        runs.append(noisy.solve(rank=4))
    noisy.begin_endless_solve()
    noisy.click(noisy.side.stop)
    noisy.settle()
    ordinary, stopped = noisy.window.runs.chart.plot.curves
    accuracies = [100 * run.hits(by_encodings=True).mean() for run in runs[1:]]
    assert accuracies[0] != accuracies[1]
    assert ordinary.y == pytest.approx([np.mean(accuracies)])
    assert ordinary.spread == pytest.approx([np.std(accuracies, ddof=1)])
    assert stopped.title.endswith("stopped")


def test_matchers_with_other_thresholds_get_no_verdict(noisy):
    noisy.solve(rank=3)
    noisy.solve(rank=3)
    noisy.click(noisy.go_to(noisy.tabs.recognition).reject)
    noisy.settle()
    noisy.click_row(noisy.window.runs.table, 0, keys=CTRL)
    assert "matcher" not in noisy.window.runs.difference.verdict.text()
