import shutil
import sys
from unittest.mock import patch

import numpy as np
from numpy.testing import assert_array_equal
from PySide6.QtWidgets import QInputDialog, QMenu, QMessageBox

import engine
from engine.recognition.options import MatchOptions
from nrbmf_gui.shell.application import CrashReporter
from nrbmf_gui.state import recovery
from nrbmf_gui.state.home import home

BUTTONS = QMessageBox.StandardButton


def test_a_saved_model_shows_and_recognises_with_the_dataset_gone(solved, start, tiny, tmp_path):
    with solved.answering(tmp_path / "kept"):
        solved.press("Ctrl+S")
    solved.settle()
    assert not solved.window.isWindowModified()
    assert solved.window.close()
    probe = shutil.copy(tiny / "di/5.png", tmp_path)
    shutil.rmtree(tiny)

    user = start()
    assert not user.window.offer.isVisible()
    # Not by QAction.menu(), whose result PySide6 6.8 deletes with the action's wrapper.
    menus = user.window.menuBar().findChildren(QMenu)
    file_menu, recent = (
        next(menu for menu in menus if word in menu.title()) for word in ("File", "recent")
    )
    file_menu.aboutToShow.emit()
    recent.actions()[0].trigger()
    user.settle()
    assert user.tabs.dataset.grid.count == 12
    assert user.go_to(user.tabs.basis).sheets.grids[0].count == 4
    user.open(probe)
    assert user.state.recognition.answers[0].match.label == "di"
    assert not user.run.unsaved


def test_a_model_can_get_its_test_images_back(solved, start, tmp_path):
    solved.state.save(solved.run, tmp_path / "m.nrbmf")
    solved.settle()
    user = start()
    user.open(tmp_path / "m.nrbmf")
    assert user.run.assessment is None
    user.click(user.tabs.dataset.elsewhere.adopt)
    user.settle()
    assert user.run.assessment.evaluation.accuracy == 100


def test_a_failed_save_and_a_damaged_model_lose_nothing(solved, tmp_path):
    with solved.answering(tmp_path / "missing" / "m.nrbmf"):
        solved.commands.save.trigger()
    solved.settle()
    assert "Cannot write" in solved.window.error.message
    (tmp_path / "bad.nrbmf").write_bytes(b"junk")
    solved.open(tmp_path / "bad.nrbmf")
    assert "bad.nrbmf" in solved.window.error.message
    assert solved.run.unsaved


def test_a_run_whose_file_is_taken_by_another_is_unsaved_again(solved, tmp_path):
    first, second = solved.run, solved.solve(rank=3)
    for run in (first, second):
        solved.state.save(run, tmp_path / "m.nrbmf")
        solved.settle()
    assert solved.state.runs.unsaved == [first]
    assert len(list(home().rglob("*.nrbmf"))) == 1


def test_added_people_outlast_a_continued_solve_in_the_safety_copy(user, tiny):
    user.open(tiny)
    user.state.solving.choose(max_iter=2)
    run = user.solve()
    user.state.recognition.add_person("eve", [str(tiny / "ann/1.png")])
    user.settle()
    user.click(user.side.go_on)
    user.state.runs.select(None)
    user.settle()
    copy = engine.load_model(next(home().rglob("*.nrbmf")))
    assert len(copy.factorization.res) == len(run.model.factorization.res) == 4
    assert "eve" in copy.recognizer.people


def test_a_safety_copy_is_written_once_for_each_change(user, tiny, monkeypatch):
    written = []
    monkeypatch.setattr(recovery, "save_model", lambda model, _: written.append(model.recipe))
    user.open(tiny)
    user.solve()
    user.choose(user.go_to(user.tabs.recognition).matcher, "cosine")
    user.settle()
    assert [recipe.matching for recipe in written] == [MatchOptions(), MatchOptions("cosine")]


def test_factors_are_exported(solved, tmp_path):
    with solved.answering(tmp_path / "f.npz"):
        solved.commands.export_factors.trigger()
    solved.settle()
    assert_array_equal(np.load(tmp_path / "f.npz")["W"], solved.run.model.factorization.W)


def test_closing_asks_first_and_can_save_everything(solved, tmp_path):
    user = solved
    asked = user.reply_with(BUTTONS.Cancel)
    assert not user.window.close()
    assert asked == ["Quitting now would lose 1 unsaved run."]
    user.begin_endless_solve()
    user.reply_with(BUTTONS.Save)
    with user.answering(tmp_path):
        user.window.close()
        user.wait_until(lambda: not user.window.isVisible())
    models = [engine.load_model(path) for path in tmp_path.glob("*.nrbmf")]
    assert sorted(model.factorization.stop_reason for model in models) == ["converged", "stopped"]
    assert all(model.recognizer for model in models)


def test_closing_in_mid_solve_ends_every_thread_and_keeps_no_faces(solved):
    solved.begin_endless_solve()
    solved.reply_with(BUTTONS.Discard)
    assert solved.window.close()
    assert solved.window.ended_cleanly
    assert not list((home() / "recovery").iterdir())


def test_unsaved_runs_are_offered_at_the_next_start_until_cleared(solved, start):
    W = solved.run.model.factorization.W
    assert not start().window.offer.isVisible()  # they belong to a window that is still open
    solved.window.shut_down()

    ignoring = start()
    assert "1 unsaved run" in ignoring.window.offer.message
    ignoring.window.close()
    user = start()
    user.click(user.window.offer.buttons[0])
    user.settle()
    assert_array_equal(user.run.model.factorization.W, W)
    assert user.run.unsaved
    user.window.shut_down()

    user = start()
    user.reply_with(BUTTONS.Yes)
    user.click(user.window.offer.buttons[1])
    user.settle()
    assert not list(home().rglob("*.nrbmf"))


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


def test_a_saved_run_is_unsaved_again_once_a_person_is_added(solved, tiny, tmp_path):
    with solved.answering(tmp_path / "run.nrbmf"):
        solved.commands.save.trigger()
    solved.settle()
    assert not solved.window.isWindowModified()
    named = patch.object(QInputDialog, "getText", return_value=("eve", True))
    with solved.answering(tiny / "ann/6.png"), named:
        solved.commands.add_person.trigger()
    solved.settle()
    assert "eve" in solved.run.people
    assert solved.window.isWindowModified()
