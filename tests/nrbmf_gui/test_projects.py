"""Closing the window, and finding everything there again."""

import json
import os
import random
import shutil
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path
from unittest.mock import patch

import pytest
from PySide6.QtCore import QPointF
from PySide6.QtWidgets import QInputDialog, QMenu, QMessageBox

import engine
from engine.cli.main import main
from engine.common import cache_folder
from engine.images.detection import cache as face_cache
from nrbmf_gui.commands.project_dialogs import RunDescription
from nrbmf_gui.state import project_contents
from nrbmf_gui.state.home import home
from tests.engine.experiments.samples import write_faces
from tests.engine.test_projects import damage, fill_the_disk
from tests.nrbmf_gui.reopening import all_on_show
from tests.nrbmf_gui.test_no_dead_ends import compare_pca
from tests.nrbmf_gui.user import CTRL
from tests.tiny_faces import write_tiny_faces

BUTTONS = QMessageBox.StandardButton


def save_as(user, path):
    with user.answering(path):
        user.commands.save_as.trigger()
    user.settle()
    return path


def describe(user, name, note=""):
    user.press("F2")
    (dialog,) = [each for each in user.window.findChildren(RunDescription) if each.isVisible()]
    user.type(dialog.name, name)
    dialog.note.setPlainText(note)
    dialog.accept()


def relabel(user, row, label):
    tab = user.go_to(user.tabs.dataset)
    user.click_row(tab.grid, row)
    name = tab.inspector.name
    user.type(tab.inspector.person, label)
    user.settle()
    return name


def add_person(user, label, path):
    with user.answering(path), patch.object(QInputDialog, "getText", return_value=(label, True)):
        user.commands.add_person.trigger()
    user.settle()


def test_all_is_there_in_a_new_process_with_the_datasets_and_the_cache_gone(user, tiny, tmp_path):
    other = write_faces(tmp_path / "noisy.npz", people=8, each=8)
    for source, ranks in ((tiny, (2, 3, 4)), (other, (2, 5, 9, 12))):
        user.open(source)
        for rank in ranks:
            user.click(user.side.model.pure if rank % 2 else user.side.model.full)
            user.solve(rank)
            describe(user, f"<b>rank {rank}", f"a note\non {source.name}")
        user.go_to(user.tabs.clusters)
        user.settle()
        setup = user.go_to(user.tabs.compare).setup
        if source is tiny:
            compare_pca(user)
        else:
            user.type(setup.ranks, "2, 4")
            user.click(setup.start)
            user.settle()
    relabel(user, 0, "someone else")
    user.click_row(user.window.runs.table, 0)
    user.commands.delete.trigger()
    before = all_on_show(user)
    assert (len(before["runs"]), len(before["comparisons"])) == (6, 2)
    path = save_as(user, tmp_path / "work.nrproj")
    assert user.window.close()

    (tmp_path / "elsewhere").mkdir()
    moved = shutil.move(path, tmp_path / "elsewhere")
    shutil.rmtree(tiny)
    other.unlink()
    face_cache._database(cache_folder()).close()  # as the end of the process would
    face_cache._database.cache_clear()
    shutil.rmtree(home())
    command = [sys.executable, "-m", "tests.nrbmf_gui.reopening", moved]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    after = json.loads(done.stdout)
    assert after.pop("computed") == []
    assert after == json.loads(json.dumps(before))


def test_it_starts_where_it_was_left_and_numbers_are_not_given_twice(solved, start):
    solved.solve(rank=3)
    solved.commands.delete.trigger()
    assert solved.window.close()
    user = start()
    assert (user.run.number, user.side.data.name.text()) == (1, "tiny")
    assert user.run.data is user.state.data.current
    assert user.solve().number == 3


def test_new_recent_save_as_and_discard(solved, tmp_path):
    user, unnamed = solved, solved.state.project.path
    user.commands.new_project.trigger()
    user.settle()
    welcome = user.go_to(user.tabs.dataset).welcome
    assert (welcome.isVisible(), user.window.runs.isVisible()) == (True, False)
    user.choose(welcome.recent, str(unnamed))
    user.settle()
    path = save_as(user, tmp_path / "a&b.nrproj")
    assert ("a&b" in user.window.windowTitle(), unnamed.exists()) == (True, False)
    assert not user.commands.discard.isEnabled()

    user.commands.new_project.trigger()
    user.commands.open_demo.trigger()
    user.settle()
    user.reply_with(BUTTONS.Yes)
    user.commands.discard.trigger()
    assert not list((home() / "projects").iterdir())
    # Not by QAction.menu(), whose result PySide6 6.8 deletes with the action's wrapper.
    menus = user.window.menuBar().findChildren(QMenu)
    file, recent = (next(m for m in menus if word in m.title()) for word in ("File", "recent"))
    file.aboutToShow.emit()
    recent.actions()[0].trigger()
    user.settle()
    assert (user.state.project.path, user.listed("l")) == (path, ["4"])


def test_working_on_an_earlier_run_keeps_later_edits_unless_asked(solved, tiny):
    user, tab = solved, solved.tabs.dataset
    name = relabel(user, 0, "zed")
    user.type(user.side.data.split, "first:2")
    user.settle()
    user.click_row(user.window.runs.table, 0)
    assert f"Since then: relabelling {name}." in tab.elsewhere.message
    user.click(tab.elsewhere.adopt)
    user.settle()
    user.click_row(tab.grid, 1)
    user.click(tab.inspector.exclude)
    user.settle()
    user.open(tiny)
    dataset = user.state.data.dataset
    assert (dataset.labels[0], len(dataset.names)) == ("zed", 23)
    assert user.side.data.split.currentText() == "first:3"
    user.choose(tab.subset, "edited")
    assert (tab.grid.count, "✎" in tab.grid.tile(0).badge) == (1, True)

    user.click_row(user.window.runs.table, 0)
    user.click(tab.elsewhere.revert)
    assert user.state.data.current is user.run.data
    user.press("Ctrl+Z")
    user.settle()
    assert user.state.data.dataset.labels == dataset.labels


def test_an_added_person_stays_for_later_solves_and_can_be_undone(solved, start, tmp_path):
    eve = write_tiny_faces(tmp_path / "new", ["eve"], seed=5) / "eve"
    add_person(solved, "eve", eve / "1.png")
    assert solved.run.model.recognize(eve / "2.png")[0].label == "eve"
    assert solved.commands.undo.text() == "&Undo adding eve"
    assert solved.window.close()
    shutil.rmtree(home() / "pictures")

    user = start()
    first, second = user.run, user.solve()
    assert "eve" in second.model.training.labels
    user.press("Ctrl+Z")
    user.settle()
    assert "eve" not in (*first.recognizer.people, *user.state.data.dataset.people)
    user.commands.redo.trigger()
    user.settle()
    assert first.model.recognize(eve / "2.png")[0].label == "eve"


@pytest.mark.parametrize("seed", range(3))
def test_random_edits_undone_to_the_start_give_the_first_state(solved, start, tiny, tmp_path, seed):
    def state_of(user):
        data, runs = user.state.data, user.state.runs
        sources = {
            source: (held.names, held.labels, held.train.tolist(), held.images.tobytes())
            for source, held in data.held.items()
        }
        return sources, [(run.number, run.people) for run in runs.all]

    user, chance, other = solved, random.Random(seed), write_tiny_faces(tmp_path / "b", seed=1)
    user.open(other)
    user.solve()
    first, data, runs = state_of(user), user.state.data, user.state.runs
    for step in range(30):
        names = chance.sample(data.dataset.names, 2)
        chance.choice(
            [
                lambda names=names: data.relabel(names, chance.choice("xyz")),
                lambda names=names: data.set_excluded(names[:1], True),
                lambda: data.set_excluded(data.dataset.options.excluded[:1], False),
                lambda: data.revise(labels=chance.choice(["auto", "regex:(\\d)"])),
                lambda: data.switch_to(str(chance.choice([tiny, other]))),
                lambda: runs.select(chance.choice([None, *runs.all])),
                lambda step=step: user.state.enrolment.add(f"new {step}", [str(tiny / "cy/1.png")]),
                lambda: user.state.work_on_shown(keeps_edits=False),
                user.commands.undo.trigger,
                user.commands.redo.trigger,
            ]
        )()
        user.settle()
    last = state_of(user)
    assert last != first
    assert user.window.close()
    user = start()
    for action, steps, wanted in (
        (user.commands.undo, len(user.state.history.done), first),
        (user.commands.redo, len(user.state.history.done), last),
    ):
        for _ in range(steps):
            action.trigger()  # with no wait in between
        user.settle()
        assert state_of(user) == wanted


def test_undo_takes_back_a_stroke_before_a_deletion(solved):
    user = solved
    user.solve(rank=3)
    user.click_row(user.window.runs.table, 0, keys=CTRL)
    user.commands.delete.trigger()
    assert user.commands.undo.text() == "&Undo deleting 2 runs"
    user.commands.open_sample.trigger()
    user.settle()
    tab = user.tabs.picture
    user.click(tab.bar.tasks["fill"])
    user.settle()
    assert tab.gaps.paint.isChecked()
    middle = QPointF(tab.view.rect().center())
    user.drag(tab.view, middle, middle + QPointF(60, 0))
    user.settle()
    assert user.state.picture.opened.missing.any()
    user.press("Ctrl+Z")
    user.settle()
    assert (user.state.picture.opened.missing, user.state.runs.all) == (None, [])
    user.press("Ctrl+Z")
    assert user.listed("l") == ["4", "3"]


def test_a_painted_picture_and_its_run_need_no_file(user, start, tiny, tmp_path):
    user.open(picture := Path(shutil.copy(tiny / "ann/1.png", tmp_path)))
    user.click(user.tabs.picture.bar.tasks["fill"])
    user.type(user.tabs.picture.gaps.hidden, 30)
    user.solve(3)
    image, facts = user.state.picture.rendering.image, user.tabs.picture.facts.text()
    assert user.window.close()
    picture.unlink()
    user = start()
    assert (user.state.picture.rendering.image == image).all()
    assert user.tabs.picture.facts.text() == facts
    user.press("Ctrl+Z")
    user.settle()
    assert (user.state.picture.opened.missing, user.window.error.message) == (None, "")


def test_a_source_that_has_moved_can_be_pointed_to(solved, start, tiny, tmp_path):
    assert solved.window.close()
    moved = shutil.move(tiny, tmp_path / "moved")
    user = start()
    tab = user.go_to(user.tabs.dataset)
    assert ("is not there" in tab.moved.message, tab.inspector.original.isVisible()) == (
        True,
        False,
    )
    with user.answering(write_tiny_faces(tmp_path / "wrong", ("x", "y"))):
        user.click(tab.moved.buttons[0])
    user.settle()
    assert "does not hold the images" in user.window.error.message
    with user.answering(moved):
        user.click(tab.moved.buttons[0])
    user.settle()
    assert (tab.moved.message, tab.inspector.original.pixels.shape) == ("", (16, 12, 3))
    assert user.run.recipe.source == user.state.data.source == str(moved)


def test_removed_data_leave_the_file(solved, tiny):
    add_person(solved, "eve", tiny / "ann/1.png")
    solved.reply_with(BUTTONS.Yes)
    solved.commands.remove_data.trigger()
    solved.settle()
    with closing(sqlite3.connect(solved.state.project.path)) as file:
        assert file.execute("SELECT max(length(content)) FROM blobs").fetchone()[0] < 500


@pytest.mark.parametrize("fault", ["the disk is full", "read-only"])
def test_work_that_cannot_be_saved_stays_in_the_window(solved, tmp_path, monkeypatch, fault):
    user, messages = solved, []
    user.state.failed.connect(messages.append)
    if fault == "read-only":
        os.chmod(user.state.project.path, 0o444)  # noqa: PTH101
    else:
        fill_the_disk(monkeypatch, user.state.project.path)
    user.solve(rank=9)
    user.solve(rank=10)
    assert (fault in user.window.not_saved.message, messages) == (True, [])
    asked = user.reply_with(BUTTONS.Cancel)
    assert not user.window.close()
    assert fault in asked[0]
    user.reply_with(BUTTONS.Save)
    with user.answering(tmp_path / "rescued.nrproj"):
        assert user.window.close()
    runs = engine.load_project(tmp_path / "rescued.nrproj").runs
    assert [run.model.factorization.W.shape[2] for run in runs] == [4, 9, 10]


def test_a_second_window_or_command_is_refused_with_the_reason(solved, start, tiny, capsys):
    path, second = solved.state.project.path, start()
    assert "open in another window" in second.window.error.message
    assert second.state.project.path != path
    assert main(["fit", str(tiny), "--rank", "2", "--project", str(path)]) == 2
    assert "open in another window" in capsys.readouterr().err
    assert len(engine.load_project(path).runs) == 1


def test_a_model_that_opens_before_the_projects_data_stays_selected(solved, tmp_path, monkeypatch):
    """As when the program is started by a double click on a model."""
    other = write_faces(tmp_path / "other.npz", people=4, each=4)
    assert main(["fit", str(other), "--rank", "2", "-o", str(tmp_path / "other.nrbmf")]) == 0
    path = save_as(solved, tmp_path / "work.nrproj")
    solved.state.project.new()
    may_read, read = threading.Event(), project_contents._read_data
    monkeypatch.setattr(
        project_contents, "_read_data", lambda *details: may_read.wait(60) and read(*details)
    )
    solved.drop(path)
    solved.wait_until(lambda: solved.state.project.path == path)
    solved.drop(tmp_path / "other.nrbmf")
    solved.wait_until(lambda: solved.run)
    may_read.set()
    solved.settle()
    assert (solved.state.data.current.title, solved.state.runs.current_number) == ("tiny", 2)


def test_a_damaged_run_costs_that_run_alone(solved, start):
    solved.solve(rank=3)
    assert solved.window.close()
    damage(solved.state.project.path, "result/2")
    user = start()
    assert "run 2 is damaged" in user.go_to(user.tabs.basis).hint
    assert user.listed("Run") == ["Run 1", "Run 2 ⚠"]
    user.reply_with(BUTTONS.Yes)
    user.commands.delete.trigger()
    user.settle()
    assert (user.listed("Run"), user.tabs.basis.hint) == (["Run 1"], "")


def test_a_run_of_the_command_opens_with_its_figures(user, tiny, tmp_path):
    path = tmp_path / "work.nrproj"
    assert main(["fit", str(tiny), "--rank", "3", "--project", str(path), "--name", "=one"]) == 0
    user.open(path)
    assert (user.listed("Name"), user.listed("By the encodings")) == (["=one"], ["100.0"])
    add_person(user, "eve", tiny / "ann/1.png")
    assert (user.solve().number, "eve" in user.run.model.training.labels) == (2, True)


def test_one_step_leads_to_an_image_in_the_dataset(solved):
    user, tabs, inspector = solved, solved.tabs, solved.tabs.dataset.inspector

    def follow(link):
        user.settle()
        user.click(link)
        user.settle()
        assert tabs.currentWidget() is tabs.dataset
        assert inspector.original.pixels is not None
        return inspector.name, inspector.person.text()

    probes = user.go_to(tabs.recognition).probes
    user.click_row(probes.grid, 4)
    assert follow(probes.probe_link) == ("bob/5.png", "bob")
    user.go_to(tabs.recognition)
    assert follow(probes.match_link)[0] in ("bob/1.png", "bob/2.png", "bob/3.png")
    coefficients = user.go_to(tabs.encodings).coefficients
    user.click_plot(coefficients.maps[0], 7, 2)
    assert follow(coefficients.link) == ("cy/1.png", "cy")
    view = user.go_to(tabs.clusters)
    user.settle()
    user.click_row(view.members, 1)
    name = view.selection.text()
    assert follow(view.link)[0] == name


def test_a_named_cluster_shows_its_name_keeps_the_split_and_exports(user, tiny, tmp_path):
    user.open(tiny)
    user.state.data.revise(labels="none")
    user.solve()
    view = user.go_to(user.tabs.clusters)
    user.settle()
    user.type(view.cluster_count, 4)
    user.settle()
    user.click_row(view.clusters, 1)
    with patch.object(QInputDialog, "getText", lambda *_: ("twins", True)):
        user.click(view.name)
    user.settle()
    assert (view.clusters.tile(1).caption, view.members.count) == ("twins", 6)
    assert user.side.data.split.currentText() == "all"
    with user.answering(tmp_path / "clusters.csv"):
        user.commands.export_clusters.trigger()
    user.settle()
    header, *lines = (tmp_path / "clusters.csv").read_text("utf-8-sig").splitlines()
    assert (header, sum(line.endswith(",2,twins") for line in lines)) == ("path,cluster,label", 6)


def test_discard_spares_a_project_that_opened_behind_its_question(solved, tmp_path):
    path = save_as(solved, tmp_path / "named.nrproj")
    solved.state.project.discard(home() / "projects" / "the one that was asked about.nrproj")
    assert (path.exists(), solved.listed("l")) == (True, ["4"])


def test_a_cancelled_repeat_does_not_replace_a_finished_comparison(solved):
    tab, comparing = compare_pca(solved), solved.state.comparing
    solved.click(tab.setup.start)
    solved.settle()
    assert [each.number for each in comparing.all] == [2]
    shutil.rmtree(home() / "comparisons")
    solved.click(tab.setup.start)
    solved.click(tab.setup.cancel)
    solved.settle()
    assert [len(each.summary.results) for each in comparing.all] == [2, 0]


def test_an_edit_survives_opening_other_data_at_once(solved, tiny):
    solved.state.data.relabel(["ann/1.png"], "zed")
    solved.commands.open_sample.trigger()
    solved.settle()
    assert solved.state.data.held[str(tiny)].labels[0] == "zed"


def test_a_step_whose_file_has_gone_does_not_block_earlier_ones(solved, tmp_path):
    data, names = solved.state.data, solved.state.data.dataset.names
    relabel(solved, 0, "zed")
    for table in (tmp_path / "a.csv", tmp_path / "b.csv"):
        table.write_text("file,label\n" + "".join(f"{name},{name[0]}\n" for name in names))
        data.revise(labels=f"csv:{table}")
        solved.settle()
    (tmp_path / "a.csv").unlink()
    for _ in range(4):
        solved.commands.undo.trigger()
        solved.settle()
    assert "a.csv" in solved.window.error.message
    assert data.dataset.labels[0] == "ann"


def test_save_as_writes_a_project_anew_whose_file_has_gone(solved, tmp_path):
    save_as(solved, tmp_path / "a.nrproj").unlink()
    solved.solve(rank=3)
    assert "it has gone" in solved.window.not_saved.message
    assert len(engine.load_project(save_as(solved, tmp_path / "a.nrproj")).runs) == 2
    assert not solved.window.not_saved.message
