import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialogButtonBox

from nrbmf_gui.tabs.dataset.crop import CropDialog
from tests.engine.datasets.builders import portraits, save_arrays
from tests.nrbmf_gui.user import LEFT, NO_KEYS
from tests.tiny_faces import write_tiny_faces


def test_an_empty_folder_names_its_cause_and_the_work_stays(solved, tmp_path):
    run = solved.run
    (tmp_path / "empty").mkdir()
    solved.open(tmp_path / "empty")
    assert "holds no images" in solved.window.error.message
    assert solved.run is run
    assert solved.state.data.current is run.data


@pytest.mark.parametrize(
    ("spec", "cause"), [("match:nobody*", "nothing to train on"), ("half", "Unknown split")]
)
def test_a_bad_split_is_refused_and_the_control_goes_back(solved, spec, cause):
    solved.type(solved.side.data.split, spec, end=Qt.Key.Key_Return)
    solved.settle()
    assert cause in solved.window.error.message
    assert solved.side.data.split.currentText() == "first:3"
    assert solved.run is not None


def test_solve_uses_a_size_and_split_that_were_only_just_typed(user, tiny):
    user.open(tiny)
    user.type(user.side.data.rows, 8)
    user.type(user.side.data.split, "first:2", end=None)
    user.press("Ctrl+Return")
    user.settle()
    assert user.run.model.training.images.shape == (8, 8, 12, 3)


def test_a_load_can_be_cancelled(user, tiny):
    user.drop(tiny)
    user.click(user.window.status.cancel)
    user.settle()
    assert user.state.data.current is None
    assert not user.state.data.loading


def test_unreadable_files_are_listed(user, tiny):
    (tiny / "ann" / "7.png").write_bytes(b"not a picture")
    user.open(tiny)
    assert user.tabs.dataset.notes.lines.item(0).text().startswith("ann/7.png: ")


def test_excluding_including_and_relabelling(user, tiny):
    user.open(tiny)
    tab = user.tabs.dataset
    user.click_row(tab.grid, 1)
    user.click(tab.inspector.exclude)
    user.settle()
    assert "ann/2.png" not in user.state.data.dataset.names
    user.click_row(tab.notes.lines, tab.notes.lines.count() - 1)
    user.click(tab.notes.include)
    user.settle()
    user.click_row(tab.grid, 1)
    user.type(tab.inspector.person, "bob", end=Qt.Key.Key_Return)
    user.settle()
    assert user.state.data.dataset.labels[:3] == ("ann", "bob", "ann")


def test_another_label_rule_and_the_filters(user, tiny):
    user.open(tiny)
    tab = user.tabs.dataset
    assert tab.import_bar.rule.currentText().startswith("4 people")
    user.choose(tab.subset, "few")
    assert tab.grid.count == 12
    user.type(tab.search, "BO")
    assert tab.grid.count == 3
    described = [tab.grid.model().index(row, 0).data() for row in range(3)]
    assert described == [f"bob: bob/{number}.png" for number in (1, 2, 3)]
    user.choose(tab.import_bar.rule, "prefix")
    user.settle()
    assert len(user.state.data.dataset.people) == 6


def test_a_protocol_brings_its_image_size(user, tmp_path):
    source = write_tiny_faces(tmp_path / "ar", ("M-001", "W-001"), images=26)
    for path in list(source.glob("*/*.png")):
        path.rename(source / f"{path.parent.name}-{int(path.stem):02}.png")
    user.open(source)
    user.state.data.revise(size=(8, 8))
    user.settle()
    user.choose(user.side.data.split, "ar-b")
    user.settle()
    assert user.state.data.current.basis_size == (80, 60)
    assert len(user.state.data.current.train) == 26


def test_dragging_a_crop_box(user, tiny):
    user.open(tiny)
    user.click(user.tabs.dataset.import_bar.crop)
    user.settle()
    dialog = user.window.findChild(CropDialog)
    picture = dialog.pictures[0]
    area = picture.picture_area()
    QTest.mousePress(picture, LEFT, NO_KEYS, area.topLeft() - QPoint(1, 1))
    QTest.mouseMove(picture, area.center())
    QTest.mouseRelease(picture, LEFT, NO_KEYS, area.center())
    user.click(dialog.buttons.button(QDialogButtonBox.StandardButton.Ok))
    user.settle()
    assert user.state.data.dataset.options.crop == pytest.approx((0, 0, 0.5, 0.5), abs=0.011)


def test_unlabelled_images_can_be_factorized(user, tiny):
    user.open(tiny)
    user.state.data.revise(labels="none")
    user.settle()
    assert user.solve().model.factorization.H.shape[2] == 24
    assert "needs labels" in user.go_to(user.tabs.recognition).hint


def test_an_arrays_layout_and_labels_can_be_overruled(user, tmp_path):
    variables = {
        "x": portraits().reshape(30, -1),
        "label": np.arange(30) // 5,
        "pose": np.arange(30) % 5,
    }
    user.open(save_arrays(tmp_path, "npz", variables))
    bar = user.tabs.dataset.import_bar
    assert (user.state.data.current.basis_size, bar.layouts.currentData()) == (
        (40, 30),
        "N(HWC):40x30",
    )
    user.choose(bar.layouts, "N(WHC):30x40")
    user.settle()
    user.choose(bar.rule, "stored:pose")
    user.settle()
    assert (user.state.data.current.basis_size, len(user.state.data.dataset.people)) == (
        (30, 40),
        5,
    )


def test_a_folder_of_probes(user, tiny):
    user.open(tiny)
    user.solve()
    with user.answering(tiny / "bob"):
        user.commands.open_probe_folder.trigger()
    user.settle()
    assert [answer.match.label for answer in user.state.recognition.answers] == ["bob"] * 6
