"""One image of the dataset: its framing, its channels, its label, and leaving it out."""

from PySide6.QtWidgets import QLineEdit, QPushButton, QWidget

from engine.algebra import channel_images
from engine.datasets import Dataset
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.tabs.dataset.original import OriginalView
from nrbmf_gui.tabs.tab import marked
from nrbmf_gui.widgets.controls import Label, column, named, row
from nrbmf_gui.widgets.picture import Picture, PictureSet


class ImageInspector(QWidget):
    def __init__(self, state: AppState) -> None:
        super().__init__()
        self._state, self.name, self._label = state, "", ""
        self.original, self.picture = OriginalView(state), Picture("Selected image")
        self.doubt = Label(wrap=True)
        self.reset = named(QPushButton("Reset"), "Reset", "Forget the eyes that you chose.")
        self.channels = PictureSet("Channel", 4)
        self.person = named(QLineEdit(), "Label", "Type another name to correct this label.")
        self.exclude = named(QPushButton("Exclude"), "Exclude", "Leave this image out.")
        pictures = row(self.original, self.picture)
        pictures.setStretch(0, 5)
        pictures.setStretch(1, 2)
        editing = row("Label", self.person, self.exclude)
        layout = column(pictures, row(self.doubt, self.reset), self.channels, editing)
        layout.setStretch(0, 5)
        layout.setStretch(2, 2)
        self.setLayout(layout)
        self.person.editingFinished.connect(self._relabel)
        self.exclude.clicked.connect(lambda: state.data.set_excluded(self.name, True))
        self.reset.clicked.connect(lambda: state.data.set_eyes(self.name, None))

    def show_image(self, index: int | None, left_out: str = "") -> None:
        """With no index, it may show the original of an image that was ``left_out``."""
        collection, representation = self._state.shown_collection, self._state.representation
        if collection is None or index is None:
            self.name, self._label = left_out, ""
            self.picture.display(None)
            self.channels.display([])
        else:
            self.name, self._label = collection.names[index], collection.labels[index]
            self.picture.display(marked(collection, index), self.name)
            captions = "Re: mean" if representation == "full" else "Re: 0", "i: R", "j: G", "k: B"
            channels = channel_images(collection.images[index], representation)
            self.channels.display(list(zip(channels, captions, strict=True)))
        self.person.setText(self._label)
        for control in (self.person, self.exclude, self.reset):
            control.setEnabled(index is not None and collection is self._state.data.current)
        self._show_framing(collection.dataset if collection and self.name else None)

    def _show_framing(self, dataset: Dataset | None) -> None:
        self.original.show_original(dataset, self.name)
        is_corrected = dataset is not None and self.name in dataset.corrected
        self.reset.setVisible(is_corrected)
        if is_corrected:
            self.doubt.setText("Framed by the eyes that you chose.")
        elif dataset and self.name in dataset.no_face:
            self.doubt.setText("If there is a face, drag from its eye on the left to the other.")
        else:
            subject = dataset.subject(self.name) if dataset else None
            self.doubt.setText(f"Doubtful: {subject.doubt}." if subject and subject.doubt else "")

    def _relabel(self) -> None:
        if self.name and self.person.text().strip() != self._label:
            self._state.data.relabel(self.name, self.person.text().strip())
