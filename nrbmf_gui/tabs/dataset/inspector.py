"""One image of the dataset: its original, its framing, its channels, and its label."""

from functools import partial

from PySide6.QtWidgets import QLineEdit, QWidget

from engine.algebra import PART_TITLES, channel_images
from engine.common import Array, Progress
from engine.datasets import Dataset, has_gone, original_photo
from engine.images import Face, Photo, eyes_of
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.tabs.tab import marked
from nrbmf_gui.widgets.controls import Label, button, column, named, row, tooltip
from nrbmf_gui.widgets.photo_view import Mark, PhotoView
from nrbmf_gui.widgets.picture import Picture, PictureSet

_HELP = "Drag an eye to move it, drag from one eye to the other, or click another face."


class OriginalView(PhotoView):
    def __init__(self, state: AppState) -> None:
        super().__init__("Original photograph")
        self._state, self._name, self._size = state, "", (1, 1)
        self.face_clicked.connect(self._pick)
        self.eyes_placed.connect(lambda *eyes: self._frame_by(Face.with_eyes(*eyes)))

    def show_original(self, dataset: Dataset | None, name: str) -> None:
        jobs = self._state.jobs
        jobs.cancel("original")
        if dataset is None or has_gone(dataset.options.source):
            self.hide()
            return

        def read(_: Progress) -> tuple[Photo, Array]:
            photo = original_photo(dataset, name)
            return photo, photo.preview()

        def show(outcome: tuple[Photo, Array]) -> None:
            photo, preview = outcome
            is_framed = dataset.frame != "none" and name not in dataset.added
            self._size = photo.size
            self.editable = is_framed and dataset is self._state.data.dataset
            self.setToolTip(tooltip(_HELP) if self.editable else "")
            self.show_photo(preview, photo.size[1], "Original")
            self._mark(dataset, [])
            if is_framed:
                mark = partial(self._mark, dataset)
                jobs.start("original", "", lambda _: photo.faces("everyone"), mark)

        self._name, self.editable = name, False  # the last photograph stays until this one is read
        self.show()
        jobs.start("original", "", read, show, lambda: self.display(None))

    def _mark(self, dataset: Dataset, found: list[Face]) -> None:
        subject = dataset.subject(self._name)
        if subject is None:
            self.show_marks([Mark(face) for face in found])
            return
        own = subject.face
        others = [face for face in found if abs(face.centre - own.centre) > own.side / 3]
        marks = [Mark(own, current=True), *map(Mark, others)]
        self.show_marks(marks, dataset.preprocessing.frame_of(own))

    def _pick(self, place: int) -> None:
        if self.editable and not self.marks[place].current:
            self._frame_by(self.marks[place].face)

    def _frame_by(self, face: Face) -> None:
        self._state.data.set_eyes(self._name, eyes_of(face, self._size))


class ImageInspector(QWidget):
    def __init__(self, state: AppState) -> None:
        super().__init__()
        self._state, self.name, self._label = state, "", ""
        self.original, self.picture = OriginalView(state), Picture("Selected image")
        self.doubt = Label(wrap=True)
        self.reset = button(
            "Reset", "Forget the eyes that you chose.", lambda: state.data.set_eyes(self.name, None)
        )
        self.channels = PictureSet("Channel", 4)
        self.person = named(QLineEdit(), "Label", "Type another name to correct this label.")
        self.exclude = button(
            "Exclude", "Leave this image out.", lambda: state.data.set_excluded([self.name], True)
        )
        self._pictures = pictures = row((self.original, 5), (self.picture, 2))
        editing = row("Label", self.person, self.exclude)
        self.setLayout(
            column((pictures, 5), row(self.doubt, self.reset), (self.channels, 2), editing)
        )
        self.person.editingFinished.connect(self._relabel)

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
            captions = "Re: mean" if representation == "full" else "Re: 0", *PART_TITLES[1:]
            channels = channel_images(collection.images[index], representation)
            self.channels.display(list(zip(channels, captions, strict=True)))
        now, source = self._state.data.collection, collection and collection.recipe
        is_open = now and source and source.source == self._state.data.source
        label = now.catalogue.label_of(self.name) if now and is_open and index is not None else None
        self._label = self._label if label is None else label  # it may be newer than the run's
        self.person.setText(self._label)
        for control in (self.person, self.exclude, self.reset):
            control.setEnabled(label is not None)
        self._show_framing(collection.dataset if collection and self.name else None)

    def _show_framing(self, dataset: Dataset | None) -> None:
        self.original.show_original(dataset, self.name)
        self._pictures.setStretch(1, 5 if dataset and dataset.frame == "none" else 2)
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
            self._state.data.relabel([self.name], self.person.text().strip())
