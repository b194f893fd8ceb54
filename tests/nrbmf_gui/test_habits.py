import json
import os
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QFileDialog, QLabel, QTabBar, QWidget

from engine.cli.main import main
from engine.models.recipe import DatasetRecipe
from nrbmf_gui.state.home import home
from tests.nrbmf_gui.user import copied_words
from tests.released import RELEASE
from tests.tiny_faces import write_tiny_faces

ALWAYS = {
    "open_folder",
    "open_file",
    "open_demo",
    "open_objects",
    "open_picture",
    "open_sample",
    "paste",
    "reproduce",
    "add_models",
    "new_project",
    "open_project",
    "save",
    "save_as",
    "clear_stored",
    "quit",
    "add_method",
}


def enabled(user):
    actions = vars(user.commands).items()
    return {name for name, a in actions if isinstance(a, QAction) and a.isEnabled()} - ALWAYS


def test_actions_are_enabled_only_when_they_can_work(user, tiny):
    assert enabled(user) == set()
    user.open(tiny)
    with_data = {
        "solve",
        "group_images",
        "try_ranks",
        "export_figure",
        "discard",
        "relocate",
        "remove_data",
    }
    assert enabled(user) == with_data
    user.begin_endless_solve()
    assert enabled(user) == with_data | {"pause", "stop", "delete", "describe", "export_runs"}
    user.click(user.side.stop)
    user.settle()
    assert enabled(user) == with_data | {
        *("go_on", "delete", "describe", "export_model", "copy_command", "copy_python"),
        *("export_factors", "export_runs", "export_predictions", "open_probes", "add_person"),
        *("open_probe_folder", "open_damaged", "open_mask"),
    }
    user.commands.delete.trigger()
    user.settle()
    assert enabled(user) == with_data | {"undo"}


def test_the_copied_command_and_python_repeat_an_edited_continued_run(user, tmp_path, capsys):
    user.open(write_tiny_faces(tmp_path / "it's odd", ("-a", "b b", "c")))
    user.state.solving.choose(seed=3, representation="pure", method="rbipg")
    user.state.data.revise(split="random:3")
    user.state.data.revise(crop=(0, 0.1, 0.9, 1), excluded=("-a/1.png",))
    user.state.data.relabel(["-a/2.png"], "-z")
    user.settle()
    user.begin_endless_solve()
    user.click(user.side.stop)
    user.settle()
    user.click(user.side.model.warm)
    user.state.solving.choose(max_iter=5)
    user.solve(rank=6)
    user.click(user.side.go_on)
    user.settle()
    res, accuracy = user.run.model.factorization.res[-1], user.run.assessment.evaluation.accuracy

    user.press("Ctrl+Shift+C")
    assert main([*copied_words()[1:], "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert (record["res"], record["accuracy"]) == (res, accuracy)
    user.press("Ctrl+Shift+Y")
    names = {}
    exec(QApplication.clipboard().text(), names)
    assert names["model"].factorization.res[-1] == res


def test_pictures_and_plots_can_be_copied(solved):
    tab = solved.go_to(solved.tabs.encodings).coefficients
    picture = tab.pictures.pictures[0]
    solved.click(picture)
    solved.press("Ctrl+C")
    assert QApplication.clipboard().image().pixelColor(1, 2).getRgb()[:3] == (
        *picture.pixels[2, 1],
    )


def test_settings_and_layout_are_remembered(user, start):
    user.click(user.side.model.pure)
    user.type(user.side.model.rank, 7)
    user.type(user.side.model.controls["tol"], "1e-3")
    user.window.theme.choose("dark")
    user.window.close()
    again = start()
    assert (again.state.solving.rank, again.state.representation) == (7, "pure")
    assert "tolerance" in again.side.model.advanced.text()
    assert again.side.model.controls["tol"].text() == "0.001"
    assert again.window.palette().window().color().lightness() < 100


@pytest.mark.parametrize(
    "stored", ["{", "[]", '{"choices": {"rank": "x"}, "recent": [1], "geometry": "?", "theme": 3}']
)
def test_damaged_settings_mean_the_defaults(start, stored):
    (home() / "settings.json").write_text(stored)
    user = start()
    assert (user.state.solving.rank, user.state.preferences.recent) == (50, [])


@pytest.mark.parametrize("wrong", [None, "x\0", -1, 10**30, float("nan"), [[]], {"a": 1}])
def test_each_wrong_setting_alone_falls_back_to_its_default(start, tiny, wrong):
    keys = json.loads((RELEASE / "home/settings.json").read_text())
    choices = dict.fromkeys([*keys["choices"], "matcher"], wrong) | {"representation": "pure"}
    stored = dict.fromkeys(keys, wrong) | {"choices": choices, "recent": [wrong]}
    (home() / "settings.json").write_text(json.dumps(stored | {"control compare Seeds": 5000}))
    user = start()
    assert user.state.solving.choices == DatasetRecipe().changed(representation="pure")
    assert not user.state.solving.warm
    assert (user.tabs.compare.setup.seeds.value(), user.state.preferences.recent) == (1, [])
    user.open(tiny)
    assert user.solve().assessment is not None


def test_plots_follow_the_theme(solved):
    plot = solved.tabs.convergence.plot
    for name, is_dark in (("dark", True), ("light", False)):
        solved.window.theme.choose(name)
        solved.settle()
        assert (plot.grab().toImage().pixelColor(2, 2).lightness() < 100) == is_dark


def test_every_control_has_a_name_and_every_label_is_plain(user, tmp_path):
    folder = write_tiny_faces(tmp_path / ("set" if os.name == "nt" else "<h1>set"), ("a", "b&c"))
    rows = [f"{file.relative_to(folder)},<h1>{file.parent.name}" for file in folder.glob("*/*")]
    (folder / "labels.csv").write_text("\n".join(["file,label", *rows]))
    user.open(folder)
    assert "<h1>a" in user.state.data.current.dataset.labels
    user.solve()
    for index in range(user.tabs.count()):
        user.go_to(user.tabs.widget(index))
        for widget in user.window.findChildren(QWidget):
            if isinstance(widget, QLabel) and "<" in widget.text():
                assert widget.textFormat() == Qt.TextFormat.PlainText
            assert "<h1>" not in widget.toolTip()
            if widget.isVisible() and widget.focusPolicy() & Qt.FocusPolicy.TabFocus:
                text = isinstance(widget, QAbstractButton) and widget.text()
                is_part = widget.focusProxy() or isinstance(widget, QTabBar)
                assert widget.accessibleName() or text or is_part, widget


def test_a_bad_tolerance_is_refused_and_nothing_is_solved(user, tiny):
    user.open(tiny)
    user.type(user.side.model.controls["tol"], "1e-x", end=None)
    QTest.keySequence(user.side.model.advanced.panel, "Ctrl+Return")
    assert "tolerance" in user.window.error.message
    assert not user.state.runs.all


def test_the_first_save_begins_in_the_users_own_folder(solved, monkeypatch, tmp_path):
    begun = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *how: (begun.append(how[2]), ""))
    solved.commands.save_as.trigger()
    solved.click(solved.tabs.convergence.descent.export)
    assert [Path(each).is_relative_to(Path.home()) for each in begun] == [True, True]
