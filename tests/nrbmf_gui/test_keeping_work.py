import shutil
import sys

import numpy as np
from numpy.testing import assert_array_equal
from PIL import Image
from PySide6.QtWidgets import QMessageBox

from nrbmf_gui.shell.application import CrashReporter
from nrbmf_gui.state.home import home

BUTTONS = QMessageBox.StandardButton


def export_model(user, path):
    with user.answering(path):
        user.commands.export_model.trigger()
    user.settle()
    return path


def test_an_exported_model_shows_and_recognises_with_the_dataset_gone(solved, tiny, tmp_path):
    user, path = solved, export_model(solved, tmp_path / "kept.nrbmf")
    probe = shutil.copy(tiny / "di/5.png", tmp_path)
    shutil.rmtree(tiny)
    user.commands.new_project.trigger()
    user.open(path)
    assert user.go_to(user.tabs.dataset).grid.count == 12
    assert user.go_to(user.tabs.basis).sheets.grids[0].count == 4
    user.open(probe)
    assert user.state.recognition.answers[0].match.label == "di"


def test_several_models_are_added_at_once_and_get_their_test_images_back(solved, tmp_path):
    user, paths = solved, [export_model(solved, tmp_path / "a.nrbmf")]
    user.solve(rank=3)
    paths.append(export_model(user, tmp_path / "b.nrbmf"))
    user.commands.new_project.trigger()
    with user.answering(*paths):
        user.commands.add_models.trigger()
    user.settle()
    assert (user.listed("l"), user.run.assessment) == (["4", "3"], None)
    user.click(user.go_to(user.tabs.dataset).elsewhere.adopt)
    user.settle()
    assert user.run.assessment.evaluation.accuracy == 100


def test_a_failed_export_and_a_damaged_model_lose_nothing(solved, tmp_path):
    export_model(solved, tmp_path / "missing" / "m.nrbmf")
    assert "Cannot write" in solved.window.error.message
    (tmp_path / "bad.nrbmf").write_bytes(b"junk")
    solved.open(tmp_path / "bad.nrbmf")
    assert "bad.nrbmf" in solved.window.error.message
    assert solved.run.model is not None


def test_a_run_is_not_continued_on_a_mask_that_has_changed(user, tiny, tmp_path):
    def draw_mask(row):
        mask = np.zeros((16, 12), np.uint8)
        mask[row : row + 3, 2:6] = 255
        Image.fromarray(mask).save(tmp_path / "mask.png")

    draw_mask(2)
    user.open(tiny)
    user.state.data.revise(masks=str(tmp_path / "mask.png"))
    user.state.solving.choose(max_iter=2)
    user.solve()
    path = export_model(user, tmp_path / "m.nrbmf")
    user.commands.new_project.trigger()
    draw_mask(9)
    user.open(path)
    user.click(user.go_to(user.tabs.dataset).elsewhere.adopt)
    user.settle()
    assert "has changed since run 1" in user.window.error.message
    assert not user.side.go_on.isEnabled()


def test_factors_are_exported(solved, tmp_path):
    with solved.answering(tmp_path / "f.npz"):
        solved.commands.export_factors.trigger()
    solved.settle()
    assert_array_equal(np.load(tmp_path / "f.npz")["W"], solved.run.model.factorization.W)


def test_closing_in_mid_solve_asks_nothing_and_keeps_the_solve(solved, start):
    solved.begin_endless_solve()
    assert solved.window.close()
    assert solved.window.ended_cleanly
    reasons = [run.model.factorization.stop_reason for run in start().state.runs.all]
    assert reasons == ["converged", "stopped"]


def test_an_unexpected_exception_is_shown_and_logged(solved, monkeypatch):
    reporter = CrashReporter(solved.window)
    monkeypatch.setattr(sys, "excepthook", reporter)
    solved.state.jobs.start("faulty", "", lambda _: 1 / 0)
    solved.settle()
    solved.wait_until(reporter.dialog.isVisible)
    assert "ZeroDivisionError" in reporter.dialog.text()
    assert "Traceback" in reporter.log.read_text()
    assert solved.solve(rank=3).model is not None


def test_other_folders_beside_the_safety_copies_are_left_alone(start):
    theirs = [home() / "recovery" / name for name in ("photos/a.jpg", f"{0:012}/thesis.tex")]
    for path in theirs:
        path.parent.mkdir(parents=True)
        path.write_text("mine")
    start().window.shut_down()
    assert sorted((home() / "recovery").glob("*/*")) == sorted(theirs)
