"""The photograph of a probe, with a box and a name on every face."""

from nrbmf_gui.state.recognition import Recognition
from nrbmf_gui.widgets.photo_view import Mark, PhotoView


class PhotographView(PhotoView):
    def __init__(self, recognition: Recognition) -> None:
        super().__init__("Faces in the photograph")
        self._recognition = recognition
        self.face_clicked.connect(self._open)
        recognition.explained.connect(self._follow)
        self.hide()

    def _follow(self) -> None:
        photograph, recognizer = self._recognition.photograph, self._recognition.recognizer
        self.setVisible(photograph is not None)
        if photograph is None or recognizer is None:
            return
        caption = "Click a face to see why"
        if recognizer.threshold is None:
            caption = "Even strangers get a name until you tick Unknown"
        self.show_photo(photograph.preview, photograph.full_width, caption)
        self.show_marks(
            [
                Mark(
                    each.probe.face,
                    each.match.label or "unknown",
                    each.probe is photograph.explained,
                )
                for each in photograph.answers
                if each.probe.face
            ]
        )

    def _open(self, place: int) -> None:
        if photograph := self._recognition.photograph:
            self._recognition.probes_requested.emit([photograph.answers[place].probe])
