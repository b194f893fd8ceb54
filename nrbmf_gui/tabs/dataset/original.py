"""The photograph that a face was cut from, where the user can correct its framing."""

from functools import partial

from engine.common import Array, Progress
from engine.datasets import Dataset, original_photo
from engine.images import Face, Photo, eyes_of
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.widgets.controls import tooltip
from nrbmf_gui.widgets.photo_view import Mark, PhotoView

_HELP = "Drag an eye to move it, drag from one eye to the other, or click another face."


class OriginalView(PhotoView):
    def __init__(self, state: AppState) -> None:
        super().__init__("Original photograph")
        self._state, self._name, self._size = state, "", (1, 1)
        self.setToolTip(tooltip(_HELP))
        self.face_clicked.connect(self._pick)
        self.eyes_placed.connect(lambda *eyes: self._frame_by(Face.with_eyes(*eyes)))

    def show_original(self, dataset: Dataset | None, name: str) -> None:
        """Only a framed dataset has originals worth showing."""
        jobs = self._state.jobs
        jobs.cancel("original")
        if dataset is None or dataset.frame == "none":
            self.hide()
            return

        def read(_: Progress) -> tuple[Photo, Array]:
            photo = original_photo(dataset, name)
            return photo, photo.preview()

        def show(outcome: tuple[Photo, Array]) -> None:
            photo, preview = outcome
            self._size, self.editable = photo.size, dataset is self._state.data.dataset
            self.show_photo(preview, photo.size[1], "Original")
            self._mark(dataset, [])
            jobs.start(
                "original", "", lambda _: photo.faces("everyone"), partial(self._mark, dataset)
            )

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
