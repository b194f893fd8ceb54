"""The Dataset tab: who is who, who trains, and what was left out."""

import numpy as np
from PySide6.QtWidgets import QLineEdit

from engine.common import Array, counted
from engine.datasets import FACES
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.faces import Faces
from nrbmf_gui.tabs.dataset.import_bar import ImportBar
from nrbmf_gui.tabs.dataset.inspector import ImageInspector
from nrbmf_gui.tabs.dataset.notes import Notes
from nrbmf_gui.tabs.dataset.welcome import Welcome
from nrbmf_gui.tabs.tab import OtherData, Tab, marked
from nrbmf_gui.widgets.colours import BLUE, GREY
from nrbmf_gui.widgets.controls import Choice, Label, column, named, panel, row, splitter
from nrbmf_gui.widgets.face_grid import FaceGrid
from nrbmf_gui.widgets.tiles import Tile

_BADGES = {"train": BLUE, "test": "#a85f00", "unused": GREY}
_SUBSETS = (
    ("", "All faces"),
    ("few", "A few a person"),
    ("train", "Train"),
    ("test", "Test"),
    ("doubtful", "Doubtful", "Faces whose framing deserves a look, and those that you corrected."),
)


class DatasetTab(Tab):
    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__(state)
        self.welcome = Welcome(commands)
        self.addWidget(self.welcome)
        self.setCurrentWidget(self.welcome)
        self._listed: Array = np.arange(0)  # the image that each tile shows
        self._listed_title = ""

        self.elsewhere = OtherData(state)
        self.import_bar = ImportBar(state)
        self.counts = Label(wrap=True, bold=True)
        self.subset = Choice("Faces to list", _SUBSETS)
        self.search = named(QLineEdit(placeholderText="Find a person or file"), "Find")
        self.search.setClearButtonEnabled(True)
        self.search.setMaximumWidth(190)
        self.grid = FaceGrid("Faces by person", least_width=68)
        self.inspector = ImageInspector(state)
        self.notes = Notes(state)

        faces = panel(row(self.counts, self.subset, self.search), self.grid)
        side = splitter("dataset side", True, (self.inspector, 3), (self.notes, 1))
        body = splitter("dataset", False, (faces, 5), (side, 3))
        layout = column(self.elsewhere, self.import_bar, body)
        layout.setStretchFactor(body, 1)
        self.set_content(layout)
        self.subset.activated.connect(self._list_faces)
        state.data.opened.connect(self._drop_filters)
        self.search.textChanged.connect(self._list_faces)
        self.grid.picked.connect(lambda row: self.inspector.show_image(int(self._listed[row])))
        self.grid.clicked.connect(lambda index: self.grid.picked.emit(index.row()))
        self.notes.faceless_picked.connect(lambda name: self.inspector.show_image(None, name))

    def refresh(self) -> None:
        if self.state.shown is None:
            self.setCurrentWidget(self.welcome)
        else:
            super().refresh()

    def missing(self) -> str:
        return ""

    def draw(self) -> None:
        faces, opened = self.state.shown, self.state.data.faces
        assert faces is not None
        what = "its faces" if faces.source else "the training faces that its model holds"
        self.elsewhere.explain(faces.words(f"These are {what}."))
        self.import_bar.setVisible(faces is opened)
        if self.is_new(faces, opened, self.state.representation):
            people = faces.words(counted(len(faces.catalogue.people), "person"))
            people = f"of {people}" if faces.catalogue.people else "with no labels"
            self._offer_subsets(faces)
            self.counts.setText(
                f"{faces.title}: {counted(len(faces.names), 'image')} {people}, "
                f"{len(faces.train):,} train and {len(faces.test):,} test"
            )
            self.notes.show_faces(faces, editable=faces is opened)
            self._list_faces()

    def _offer_subsets(self, faces: Faces) -> None:
        chosen = self.subset.currentData()
        subsets = _SUBSETS if faces.content == FACES else _SUBSETS[:-1]  # nothing else is framed
        self.subset.offer([(key, *map(faces.words, texts)) for key, *texts in subsets])
        self.subset.setCurrentIndex(max(0, self.subset.findData(chosen)))

    def _drop_filters(self) -> None:
        self.search.clear()
        if self.subset.currentData():
            self.subset.show_value("")
            self._list_faces()

    def _list_faces(self) -> None:
        faces = self.state.shown
        if faces is None:
            return
        row, same_source = self.grid.currentIndex().row(), faces.title == self._listed_title
        catalogue = faces.catalogue
        listed, groups = catalogue.listed(self.subset.currentData(), self.search.text())

        def tile(row: int) -> Tile:
            index = listed[row]
            role, caption = str(catalogue.roles[index]), faces.labels[index] or "no label"
            badge = f"{role} ?" if catalogue.in_doubt[index] else role
            return Tile(marked(faces, index), caption, badge, _BADGES[role], bool(groups[row] % 2))

        self._listed_title, self._listed = faces.title, listed
        if self.inspector.name in faces.names:
            rows = np.flatnonzero(listed == faces.names.index(self.inspector.name))
            row = int(rows[0]) if len(rows) else row
        self.grid.display(len(listed), tile, lambda row: catalogue.description(listed[row]))
        self.inspector.show_image(None)
        if len(listed):  # after an edit, stay where the user was
            self.grid.pick(min(max(row, 0), len(listed) - 1) if same_source else 0)
