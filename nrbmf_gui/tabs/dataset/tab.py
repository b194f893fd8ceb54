"""The Dataset tab: who is who, who trains, and what was left out."""

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLineEdit, QListView, QListWidget, QPushButton, QWidget

from engine.common import Array, counted
from engine.datasets import FACES, has_gone
from engine.figures import Tile
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.collection import Collection
from nrbmf_gui.tabs.dataset.import_bar import ImportBar
from nrbmf_gui.tabs.dataset.inspector import ImageInspector
from nrbmf_gui.tabs.dataset.welcome import Welcome
from nrbmf_gui.tabs.tab import OtherData, Tab, marked
from nrbmf_gui.widgets.colours import BLUE, GREY
from nrbmf_gui.widgets.controls import (
    ActionButton,
    Choice,
    Label,
    column,
    named,
    panel,
    row,
    splitter,
)
from nrbmf_gui.widgets.dialogs import Banner
from nrbmf_gui.widgets.face_grid import FaceGrid

_BADGES = {"train": BLUE, "test": "#a85f00", "unused": GREY}
_SUBSETS = (
    ("", "All images"),
    ("few", "Three of each label"),
    ("train", "Train"),
    ("test", "Test"),
    ("edited", "Edited", "Those that you relabelled, framed or added. They are marked with ✎."),
    ("doubtful", "Doubtful", "Faces whose framing deserves a look, and those that you corrected."),
)


class DatasetTab(Tab):
    purpose = "Check the images and their labels."
    section = "window.md#dataset"

    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__(state)
        self.welcome = Welcome(state, commands)
        self.addWidget(self.welcome)
        self.setCurrentWidget(self.welcome)
        self._listed: Array = np.arange(0)  # the image that each tile shows
        self._listed_title = ""

        self.elsewhere = OtherData(state)
        self.moved = Banner("Files that have gone", BLUE, ActionButton(commands.relocate))
        self.import_bar = ImportBar(state)
        self.subset = Choice("Images to list", _SUBSETS, "List only some of the images.")
        self.search = named(
            QLineEdit(placeholderText="Find a label or file"),
            "Find",
            "List the images whose label or file name has this text.",
        )
        self.search.setClearButtonEnabled(True)
        self.search.setMaximumWidth(190)
        self.grid = FaceGrid("Images by label", least_width=68)
        self.inspector = ImageInspector(state)
        self.notes = Notes(state)

        self.unlabelled = Banner("No labels", BLUE, ActionButton(commands.group_images))
        self.grid.if_empty = "No image is of that kind."
        listing = panel(row("Show", self.subset, (self.search, 1), None), self.grid)
        side = splitter("dataset side", True, (self.inspector, 3), (self.notes, 1))
        body = splitter("dataset", False, (listing, 5), (side, 3))
        self.set_content(
            column(self.elsewhere, self.moved, self.unlabelled, self.import_bar, (body, 1))
        )
        self.share_choice(self.grid)
        self.subset.activated.connect(self._list_faces)
        state.data.opened.connect(self._drop_filters)
        self.search.textChanged.connect(self._list_faces)
        self.grid.picked.connect(lambda row: self.inspector.show_image(int(self._listed[row])))
        self.grid.clicked.connect(lambda index: self.grid.picked.emit(index.row()))
        self.notes.faceless_picked.connect(lambda name: self.inspector.show_image(None, name))

    def refresh(self) -> None:
        if self.state.shown_collection is None and self.state.runs.awaited is None:
            self.setCurrentWidget(self.welcome)
        else:
            super().refresh()

    def missing(self) -> str:
        return "" if self.state.shown_collection else super().missing()

    def subject_text(self) -> str:
        collection = self.state.shown_collection
        assert collection is not None
        people = counted(len(collection.catalogue.people), collection.class_noun)
        people = f"of {people}" if collection.catalogue.people else "with no labels"
        return f"{collection.title}: {counted(len(collection.names), 'image')} {people}"

    def name_at(self, row: int) -> str:
        collection = self.state.shown_collection
        return collection.names[self._listed[row]] if collection else ""

    def select_image(self, name: str) -> None:
        if (collection := self.state.shown_collection) and name in collection.names:
            for place in np.flatnonzero(self._listed == collection.names.index(name)).tolist():
                self.grid.pick(place)

    def show_image(self, name: str) -> None:
        collection, opened = self.state.shown_collection, self.state.data.collection
        if collection and opened and name not in collection.names and name in opened.names:
            self.state.runs.select(None)  # it was added after the solve
            collection = opened
        if collection is None or name not in collection.names:
            self.state.failed.emit(f"{name} is in the run's gallery alone, and not in its dataset.")
            return
        self._drop_filters()
        self.grid.pick(int(np.flatnonzero(self._listed == collection.names.index(name))[0]))
        self.grid.scrollTo(self.grid.currentIndex())
        self.grid.setFocus()

    def draw(self) -> None:
        collection, opened = self.state.shown_collection, self.state.data.current
        assert collection is not None
        what = "its images" if collection.source else "the training images that its model holds"
        self.elsewhere.explain(f"These are {what}.")
        self.import_bar.setVisible(collection is opened)
        is_bare = collection is opened and not collection.catalogue.people
        self.unlabelled.say("These images have no labels." if is_bare else "")
        if self.is_new(collection, opened, self.state.representation):
            self._offer_subsets(collection)
            source = collection.recipe.source if collection.recipe else ""
            gone = f"{source} is not there. Only the originals and other sizes need its files."
            self.moved.say(gone if source and has_gone(source) else "")
            self.notes.show_notes(collection, editable=collection is opened)
            self._list_faces()

    def _offer_subsets(self, collection: Collection) -> None:
        chosen = self.subset.currentData()
        is_framed = collection.content == FACES
        self.subset.offer(_SUBSETS if is_framed else _SUBSETS[:-1])
        self.subset.setCurrentIndex(max(0, self.subset.findData(chosen)))

    def _drop_filters(self) -> None:
        self.search.clear()
        if self.subset.currentData():
            self.subset.show_value("")
            self._list_faces()

    def _list_faces(self) -> None:
        collection = self.state.shown_collection
        if collection is None:
            return
        row, same_source = self.grid.currentIndex().row(), collection.title == self._listed_title
        catalogue = collection.catalogue
        listed, groups = catalogue.listed(self.subset.currentData(), self.search.text())

        def tile(row: int) -> Tile:
            index = listed[row]
            role, caption = str(catalogue.roles[index]), collection.labels[index] or "no label"
            badge = f"{role} ?" if catalogue.in_doubt[index] else role
            badge += " ✎" if catalogue.is_edited[index] else ""
            return Tile(
                marked(collection, index), caption, badge, _BADGES[role], bool(groups[row] % 2)
            )

        self._listed_title, self._listed = collection.title, listed
        if self.inspector.name in collection.names:
            rows = np.flatnonzero(listed == collection.names.index(self.inspector.name))
            row = int(rows[0]) if len(rows) else row
        self.grid.display(len(listed), tile, lambda row: catalogue.description(listed[row]))
        self.inspector.show_image(None)
        if len(listed):  # after an edit, stay where the user was
            self.grid.pick(min(max(row, 0), len(listed) - 1) if same_source else 0)


class Notes(QWidget):
    faceless_picked = Signal(str)

    def __init__(self, state: AppState) -> None:
        super().__init__()
        self._excluded: dict[int, str] = {}  # by row
        self._faceless: dict[int, str] = {}
        self.heading = Label(wrap=True, bold=True)
        self.lines = named(QListWidget(), "Warnings and skipped files")
        self.lines.setWordWrap(True)
        self.lines.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.lines.setLayoutMode(QListView.LayoutMode.Batched)
        self.lines.setAlternatingRowColors(True)
        self.include = named(QPushButton("Include"), "Include", "Take an excluded image back.")
        self.setLayout(column(row(self.heading, self.include), self.lines))
        self.lines.currentRowChanged.connect(self._pick)
        self.lines.clicked.connect(lambda index: self._pick(index.row()))
        self.include.clicked.connect(
            lambda: state.data.set_excluded([self._excluded[self.lines.currentRow()]], False)
        )

    def show_notes(self, collection: Collection, editable: bool) -> None:
        self._excluded, self._faceless = {}, {}
        self.lines.clear()
        if collection.source is not None:
            dataset, split = collection.source
            warnings = [*dataset.warnings, *split.warnings]
            self.lines.addItems([f"⚠ {warning}" for warning in warnings])
            self.lines.addItems([dataset.mask_summary] if dataset.mask_summary else [])
            first_skipped = self.lines.count()
            self.lines.addItems([f"{path}: {reason}" for path, reason in dataset.skipped])
            excluded = set(dataset.options.excluded) if editable else set()
            rows = {path: row for row, (path, _) in enumerate(dataset.skipped, first_skipped)}
            self._excluded = {rows[path]: path for path in excluded & rows.keys()}
            self._faceless = {rows[path]: path for path in dataset.no_face}
            counts = f"{counted(len(warnings), 'warning')}, {len(dataset.skipped):,} left out"
            self.heading.setText(counts)
        self.include.setVisible(bool(self._excluded))
        self.include.setEnabled(False)
        self.setVisible(self.lines.count() > 0)

    def _pick(self, row: int) -> None:
        self.include.setEnabled(row in self._excluded)
        if row in self._faceless:
            self.faceless_picked.emit(self._faceless[row])
