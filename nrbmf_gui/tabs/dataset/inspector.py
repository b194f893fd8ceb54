"""One image of the dataset: its four channels, its label, and the choice to leave it out."""

from PySide6.QtWidgets import QLineEdit, QPushButton, QWidget

from engine.algebra import channel_images
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.widgets.controls import column, named, row
from nrbmf_gui.widgets.picture import Picture, PictureSet


class ImageInspector(QWidget):
    def __init__(self, state: AppState) -> None:
        super().__init__()
        self._state, self._name, self._label = state, "", ""
        self.picture = Picture("Selected image")
        self.channels = PictureSet("Channel", 4, columns=2)
        self.person = named(QLineEdit(), "Person", "Type another name to correct this label.")
        self.exclude = named(QPushButton("Exclude"), "Exclude", "Leave this image out.")
        layout = column(self.picture, self.channels, row("Person", self.person, self.exclude))
        layout.setStretch(0, 1)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        self.person.editingFinished.connect(self._relabel)
        self.exclude.clicked.connect(lambda: state.data.set_excluded(self._name, True))

    def show_image(self, index: int | None) -> None:
        faces, representation = self._state.shown, self._state.representation
        if faces is None or index is None:
            self._name = self._label = ""
            self.picture.display(None)
            self.channels.display([])
        else:
            self._name, self._label = faces.names[index], faces.labels[index]
            self.picture.display(faces.images[index], self._name)
            captions = "Re: mean" if representation == "full" else "Re: 0", "i: R", "j: G", "k: B"
            channels = channel_images(faces.images[index], representation)
            self.channels.display(list(zip(channels, captions, strict=True)))
        self.person.setText(self._label)
        for control in (self.person, self.exclude):
            control.setEnabled(bool(self._name) and faces is self._state.data.faces)

    def _relabel(self) -> None:
        if self._name and self.person.text().strip() != self._label:
            self._state.data.relabel(self._name, self.person.text().strip())
