import csv
import re
from unittest.mock import patch

import numpy as np
from PySide6.QtWidgets import QInputDialog

from tests.engine.datasets.builders import encoded, write
from tests.tiny_faces import write_tiny_faces


def answers(user):
    return [(answer.probe.name, answer.match.label) for answer in user.state.recognition.answers]


def test_dropped_images_are_recognised_and_a_bad_one_is_reported(solved, tiny, tmp_path):
    (tmp_path / "bad.jpg").write_bytes(b"?")
    solved.drop(tiny / "cy/6.png", tmp_path / "bad.jpg")
    solved.settle()
    assert solved.tabs.currentWidget() is solved.tabs.recognition
    assert answers(solved) == [("6.png", "cy")]
    assert solved.tabs.recognition.probes.grid.selected_rows == [0]
    assert "bad.jpg" in solved.window.error.message


def test_a_stranger_is_unknown_until_added(user, tmp_path):
    user.open(write_tiny_faces(tmp_path / "many", [f"p{n}" for n in range(24)]))
    user.solve(rank=12)
    strangers = write_tiny_faces(tmp_path / "new", "abcdefgh", seed=5).iterdir()
    eve = min(strangers, key=lambda folder: user.run.model.recognize(folder / "6.png")[0].score)
    tab, factorization = user.go_to(user.tabs.recognition), user.run.model.factorization
    user.click(tab.reject)
    user.settle()
    user.open(eve / "6.png")
    assert answers(user) == [("6.png", None)]

    name = patch.object(QInputDialog, "getText", lambda *_: ("<b>eve", True))
    with user.answering(*(eve / f"{n}.png" for n in (1, 2, 3))), name:
        user.commands.add_person.trigger()
    user.settle()
    assert answers(user) == [("6.png", "<b>eve")]
    assert user.run.model.factorization is factorization

    user.choose(tab.matcher, "robust")
    user.settle()
    assert "<b>eve" in user.run.recognizer.people
    assert tab.probes.why.pictures[3].caption == "Down-weighted"


def test_misses_and_confusion_cells_open_their_faces(user, tiny):
    (tiny / "ann/7.png").write_bytes((tiny / "bob/6.png").read_bytes())
    user.open(tiny)
    user.type(user.side.data.split, "first:3")
    user.solve()
    tab = user.go_to(user.tabs.recognition)
    assert tab.headline.text().startswith("92.3 % of 13 test images by the encodings")
    view = user.go_to(tab.evaluation, tab.pages)
    miss = re.fullmatch(
        r"ann/7.png → bob; ann has (place [234] with \S+)", view.misses.item(0).text()
    )
    user.click_row(view.misses, 0)
    user.settle()
    assert answers(user) == [("ann/7.png", "bob")]
    own, matched = tab.probes.answers.model().stringList()
    assert own == f"By the encodings: bob. The true label, ann, has {miss[1]}."
    assert matched.startswith("With the matcher combined: bob. The true label, ann, has place ")

    user.go_to(view, tab.pages)
    user.click_plot(view.confusion, 3, 3)
    user.settle()
    assert answers(user) == [(f"cy/{n}.png", "cy") for n in (4, 5, 6)]
    assert tab.probes.isVisible()
    user.choose(tab.probes.subset, "misses")
    assert tab.probes.grid.count == 1


def test_the_confusion_of_very_many_people_is_not_drawn(solved):
    tab = solved.go_to(solved.tabs.recognition)
    solved.settle()
    with patch("nrbmf_gui.tabs.recognition.evaluation._MOST_CONFUSED", 3):
        view = solved.go_to(tab.evaluation, tab.pages)
    assert (view.cmc.isVisible(), view.confusion.isVisible()) == (True, False)


def test_predictions_are_exported(solved, tmp_path):
    with solved.answering(tmp_path / "out"):
        solved.commands.export_predictions.trigger()
    solved.settle()
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [(row["path"], row["label"]) for row in rows[::11]] == [
        ("ann/4.png", "ann"),
        ("di/6.png", "di"),
    ]


def test_regions_blank_probes_and_a_small_gallery_are_explained(user, tmp_path):
    user.open(write_tiny_faces(tmp_path / "larger", size=(32, 24)))
    user.solve()
    tab = user.go_to(user.tabs.recognition)
    user.settle()
    assert not tab.probes.why.pictures[4].caption  # the encodings' answer is explained first
    user.click_row(tab.probes.answers, 1)
    user.settle()
    assert tab.probes.why.pictures[4].caption == "Matching regions"
    assert "The regions gave" in tab.probes.note.text()
    user.open(write(tmp_path / "black.png", encoded(np.zeros((32, 24, 3), np.uint8))))
    assert answers(user) == [("black.png", None)]
    assert tab.probes.note.text() == "Unknown, as it is blank."
    user.click(tab.reject)
    user.settle()
    assert "too small" in tab.details.text()
