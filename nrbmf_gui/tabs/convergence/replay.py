"""The basis beside the curve: as it forms and, after the solve, at any recorded point."""

import numpy as np
from PySide6.QtCore import QSignalBlocker, QTimer, Signal
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QWidget

from engine.common import Array, plural
from engine.figures import Tile
from nrbmf_gui import tooltips
from nrbmf_gui.state.run import Run
from nrbmf_gui.widgets.controls import Label, button, column, row, show_number, slider
from nrbmf_gui.widgets.face_grid import FaceGrid

_MOST_SHOWN = 24  # components, so that each is large enough to see
_FRAME_MS = 180


class ReplayView(QWidget):
    """The slider has a place for each frame, and a last one for the result."""

    moved = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._run: Run | None = None
        self._frames: object = None
        self._pictures: Array | None = None
        self.caption = Label(wrap=True)
        self.grid = FaceGrid("Basis preview", least_width=24, caption_lines=0)
        self.play = button(
            "Replay",
            "Go through the solve again.",
            lambda: self._set_playing(not self._timer.isActive()),
        )
        self.position = slider(
            "Point of the solve", 0, 0, "Drag to see the basis at an earlier point."
        )
        self._timer = QTimer(self, interval=_FRAME_MS)
        self.setLayout(column(self.caption, self.grid, row(self.play, "Time", self.position)))
        self._timer.timeout.connect(self._advance)
        self.position.valueChanged.connect(self._show_frame)
        self.position.sliderPressed.connect(lambda: self._set_playing(False))

    @property
    def point(self) -> int | None:
        """The row of the run's trace that is on show; None for its latest."""
        place = self.position.value()
        is_earlier = self._run and place < self.position.maximum()
        return self._run.frames[place].point if self._run and is_earlier else None

    def show_run(self, run: Run | None) -> None:
        frames = run.frames if run and not run.live else None
        if run is not self._run or frames is not self._frames:
            self._run, self._frames = run, frames
            self._set_playing(False)
            with QSignalBlocker(self.position):
                self.position.setMaximum(len(frames or ()))
            show_number(self.position, self.position.maximum())
        for control in (self.play, self.position):
            control.setEnabled(bool(frames))
        self._show_frame()

    def hideEvent(self, event: QHideEvent) -> None:
        self._set_playing(False)

    def _set_playing(self, is_playing: bool) -> None:
        self.play.setText("Hold" if is_playing else "Replay")
        if not is_playing:
            return self._timer.stop()
        if self.point is None:
            self.position.setValue(0)
        return self._timer.start()

    def _advance(self) -> None:
        self.position.setValue(self.position.value() + 1)
        if self.point is None:
            self._set_playing(False)

    def _show_frame(self) -> None:
        run, point = self._run, self.point
        source = run.preview if run else None
        if run and point is not None:
            source = run.frames[self.position.value()].pictures
        if source is not self._pictures:
            self._pictures = source
            pictures = np.empty(0) if source is None else source[:_MOST_SHOWN]
            self.grid.display(
                len(pictures),
                lambda k: Tile(pictures[k], number=str(k + 1)),
                lambda k: f"Basis image {k + 1}",
            )
        self.caption.setText(_caption(run, point, source))
        self.moved.emit()


def _caption(run: Run | None, point: int | None, pictures: Array | None) -> str:
    first = f"The first {plural(run.data.component_noun if run else 'basis image')}"
    if run is None or pictures is None:
        return first
    if not pictures.any():
        return tooltips.ZERO_BASIS
    if point is None:
        is_unrecorded = not run.live and run.is_recalled
        return f"{first}. The replay was not kept." if is_unrecorded else first
    seconds, res, is_exact, _ = run.trace
    return (
        f"At {seconds[point]:.3g} s, RES is {'' if is_exact[point] else 'about '}{res[point]:.1f}"
    )
