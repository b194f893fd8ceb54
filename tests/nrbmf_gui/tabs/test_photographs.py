from unittest.mock import patch

import pytest
from PySide6.QtWidgets import QInputDialog

from engine.runs import command_line
from tests.engine.datasets.builders import encoded, write
from tests.snapshots import empty_room, scene, write_snapshots


def act_on(user, view, *points):
    """Click one point of a photograph, or drag through several."""
    user.drag(view, *map(view.place_of, points))
    user.settle()


def test_snapshots_are_aligned_unasked_and_the_framing_can_be_changed(user, snapshots):
    user.open(snapshots)
    tab = user.tabs.dataset
    assert tab.import_bar.frame.currentData() == "aligned"
    assert "small faces" in tab.import_bar.frame_reason.text()
    assert tab.inspector.original.pixels.shape == (290, 360, 3)
    assert [mark.current for mark in tab.inspector.original.marks] == [True]
    user.choose(tab.import_bar.frame, "none")
    user.settle()
    assert user.state.data.current.basis_size == (80, 99)
    assert (tab.inspector.original.marks, tab.inspector.original.editable) == ([], False)


def test_picking_another_face_and_dragging_an_eye_are_kept_in_the_recipe(user, snapshots):
    pair, name = scene(0, 2), "synthetic_01/5.png"
    write(snapshots / name, encoded(pair.pixels))
    user.open(snapshots)
    tab, view = user.tabs.dataset, user.tabs.dataset.inspector.original
    user.choose(tab.subset, "doubtful")
    user.click_row(tab.grid, 0)
    user.settle()
    assert tab.inspector.name == name
    assert "another face" in tab.inspector.doubt.text()

    first, other = (mark.face for mark in view.marks)
    act_on(user, view, other.centre)
    assert user.state.data.dataset.subject(name).face == other
    left, right = other.points[:2]
    act_on(user, view, right, right + 10j, right + 20j)
    assert view.marks[0].face.points[:2] == pytest.approx((left, right + 20j), abs=3)
    assert f"--eyes {name}" in command_line(user.solve().recipe.command())

    user.go_to(tab)
    user.click(tab.inspector.reset)
    user.settle()
    assert user.state.data.dataset.subject(name).face == first


def test_a_missed_face_is_marked_by_dragging_across_its_eyes(user, snapshots):
    write(snapshots / "synthetic_01/room.png", encoded(empty_room()))
    user.open(snapshots)
    tab = user.tabs.dataset
    user.click_row(tab.notes.lines, tab.notes.lines.count() - 1)
    user.settle()
    act_on(user, tab.inspector.original, 160 + 40j, 200 + 40j)
    assert user.state.data.dataset.no_face == ()
    assert tab.inspector.picture.caption == "synthetic_01/room.png"


def test_a_group_photograph_gets_boxes_names_and_explanations(user, snapshots, tmp_path):
    user.open(snapshots)
    user.solve(8)
    group = scene(9, 0, 4)
    user.open(write(tmp_path / "group.png", encoded(group.pixels)))
    probes = user.tabs.recognition.probes
    assert tuple(mark.caption for mark in probes.photograph.marks) == group.labels
    act_on(user, probes.photograph, group.eyes[2])
    assert [mark.current for mark in probes.photograph.marks] == [False, False, True]
    assert probes.why.pictures[2].caption == f"Best: {group.labels[2]}"


def test_a_person_is_added_from_photographs_and_a_faceless_one_is_reported(
    user, snapshots, tmp_path
):
    user.open(snapshots)
    user.solve(8)
    paths = sorted(write_snapshots(tmp_path / "new", [7], 3).glob("*/*"))
    name = patch.object(QInputDialog, "getText", lambda *_: ("eve", True))
    with user.answering(*paths[:2], write(tmp_path / "room.png", encoded(empty_room()))), name:
        user.commands.add_person.trigger()
    user.settle()
    assert "room.png: no face" in user.window.error.message
    assert user.run.model.recognize(paths[2])[0].label == "eve"


def test_the_demo_offers_its_scenes(user):
    user.state.open("demo")
    user.settle()
    user.solve(8)
    user.click(user.go_to(user.tabs.recognition).scenes)
    user.settle()
    assert len(user.state.recognition.answers) == 11
    assert len(user.tabs.recognition.probes.photograph.marks) == 6
