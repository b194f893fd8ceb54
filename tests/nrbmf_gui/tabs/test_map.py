"""A collection of objects in the window: its words, its map and its clusters."""

import re
from unittest.mock import patch

import numpy as np
import pytest
from PySide6.QtCore import QObject, QPointF, Qt
from PySide6.QtGui import QAction
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QComboBox, QInputDialog, QTabWidget, QWidget

from tests.nrbmf_gui.user import LEFT, NO_KEYS

OF_FACES = re.compile(r"\b(faces?|persons?|people|who is who)\b", re.I)


@pytest.fixture
def toys(user):
    user.commands.open_objects.trigger()
    user.settle()
    user.click(user.side.model.controls["smoothing"].switch)
    user.solve(rank=10)
    return user


def map_of(user):
    view = user.go_to(user.tabs.clusters)
    user.settle()
    return view


def texts_of(part):
    names = "text", "toolTip", "accessibleName", "accessibleDescription", "placeholderText"
    texts = [part.property(name) for name in (*names, "iconText", "statusTip")]
    if isinstance(part, QTabWidget):
        texts += map(part.tabText, range(part.count()))
    if isinstance(part, QComboBox):
        roles = Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole
        texts += [part.itemData(place, role) for place in range(part.count()) for role in roles]
    return texts


def test_nothing_speaks_of_faces_until_faces_are_open(toys, tiny):
    texts = []
    for page in map(toys.tabs.widget, range(toys.tabs.count())):
        toys.go_to(page)
        toys.settle()
        for part in toys.window.findChildren(QObject):
            if isinstance(part, QAction) or (isinstance(part, QWidget) and part.isVisible()):
                texts += [(text or "").replace("&", "") for text in texts_of(part)]
    assert len(texts) > 1000
    assert not {text for text in texts if OF_FACES.search(text)}
    assert not toys.tabs.dataset.import_bar.frame.isVisibleTo(toys.tabs.dataset)
    toys.open(tiny)
    assert "Build a face" in texts_of(toys.tabs.encodings)
    assert "4 people" in toys.side.data.counts.text()


def test_the_map_shows_neighbours_and_edits_the_dataset(toys):
    view, run = map_of(toys), toys.run
    assert (run.settings.smoothing, view.clusters.count) == (3, 8)
    assert "NMI" in view.summary.text()
    points, labels = view.points, np.array(run.model.training.labels)
    QTest.mouseClick(points, LEFT, NO_KEYS, QPointF(*points.on_screen()[40]).toPoint())
    assert {picture.caption for picture in view.neighbours.pictures[:3]} == {labels[40]}
    assert not len(points.thumbnails())
    for _ in range(3):
        QTest.keyClick(points, Qt.Key.Key_Plus)
    assert len(points.thumbnails())
    QTest.keyClick(points, Qt.Key.Key_Home)

    own = points.on_screen()[labels == "gem"]
    first, last = QPointF(*own.min(axis=0) - 3).toPoint(), QPointF(*own.max(axis=0) + 3).toPoint()
    QTest.mousePress(points, LEFT, Qt.KeyboardModifier.ShiftModifier, first)
    QTest.mouseRelease(points, LEFT, Qt.KeyboardModifier.ShiftModifier, last)
    chosen = len(points.selected)
    assert set(np.flatnonzero(labels == "gem")) <= set(points.selected)
    with patch.object(QInputDialog, "getText", lambda *_: ("<b>jewel", True)):
        toys.click(view.name)
    toys.settle()
    assert toys.state.data.dataset.labels.count("<b>jewel") == chosen
    toys.click(view.exclude)
    toys.settle()
    assert len(toys.state.data.dataset.names) == 288 - chosen


def test_clusters_become_labels_that_say_so(toys):
    view = map_of(toys)
    toys.type(view.cluster_count, 3)
    toys.settle()
    run = toys.run
    toys.click(view.as_labels)
    toys.settle()
    dataset = toys.state.data.dataset
    expected = [f"model cluster {number + 1}" for number in run.image_map.clusters.numbers]
    assert [dataset.labels[index] for index in run.data.train] == expected
    assert len(dataset.people) == 3
    assert view.points.isVisible()
    assert "Press Solve for a map that has them" in view.elsewhere.message


def test_compare_offers_clustering(toys):
    tab = toys.go_to(toys.tabs.compare)
    for name in ("rbhals", "rbipg"):
        toys.click(tab.setup.methods[name])
    toys.choose(tab.setup.task, "clustering")
    toys.type(tab.setup.ranks, 8)
    toys.type(tab.setup.seeds, 1)
    toys.click(tab.setup.start)
    toys.settle()
    assert (tab.measure.currentText(), tab.table.rowCount()) == ("NMI", 4)
    assert all(
        float(tab.table.item(row, 0).text()) > 0.7 for row in (0, 2, 3)
    )  # 1 is the unfitted basis
