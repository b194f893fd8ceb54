"""A photograph with its faces marked. They can be clicked, and the eyes of one can be dragged."""

from collections.abc import Sequence
from typing import NamedTuple

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen

from engine.common import Array
from engine.figures import Figure, Tile, Tiles
from engine.images import Face, Frame
from nrbmf_gui.widgets.colours import BLUE, VERMILION
from nrbmf_gui.widgets.picture import Picture

_REACH = 9  # pixels from an eye within which it is picked up


class Mark(NamedTuple):
    face: Face
    caption: str = ""
    current: bool = False


class PhotoView(Picture):
    """Points are x + iy in the photograph at its full size, as in a ``Face``."""

    face_clicked = Signal(int)
    eyes_placed = Signal(object, object)

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.marks: Sequence[Mark] = ()
        self.editable = False
        self._full_width = 1
        self._frame: Frame | None = None
        self._pressed = QPointF()
        self._held = 1  # the eye that a drag moves
        self._anchor = 0j  # the other eye
        self._eyes: list[complex] = []  # while they are dragged

    def show_photo(self, preview: Array, full_width: int, caption: str) -> None:
        self._full_width = full_width
        self.display(preview, caption)

    def show_marks(self, marks: Sequence[Mark], frame: Frame | None = None) -> None:
        self.marks, self._frame, self._eyes = marks, frame, []
        self.update()

    def place_of(self, point: complex) -> QPointF:
        area = self.picture_area()
        point *= area.width() / self._full_width
        return QPointF(area.left() + point.real, area.top() + point.imag)

    def snapshot(self) -> QImage:
        return self.grab(self.picture_area()).toImage()

    def figure(self) -> Figure | None:
        if self.pixels is None:
            return None
        scale = self.pixels.shape[1] / self._full_width
        boxes = [([scale * edge for edge in mark.face.box], mark.caption) for mark in self.marks]
        return Figure.of(Tiles("", [Tile(self.pixels)], boxes=boxes))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """A drag moves the eye that it starts on, and from anywhere else it joins two new ones."""
        self._pressed = event.position()
        self._held, self._anchor = 1, self._point_at(self._pressed)
        for eyes in (mark.face.points[:2] for mark in self.marks if mark.current):
            distances = [QLineF(self.place_of(eye), self._pressed).length() for eye in eyes]
            if min(distances) <= _REACH:
                self._held = distances.index(min(distances))
                self._anchor = eyes[1 - self._held]

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        is_drag = self._eyes or QLineF(self._pressed, event.position()).length() > 2
        if self.editable and is_drag and event.buttons() == Qt.MouseButton.LeftButton:
            self._eyes = [self._anchor] * 2
            self._eyes[self._held] = self._point_at(event.position())
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        eyes, self._eyes = self._eyes, []
        self.update()
        if eyes and QLineF(*map(self.place_of, eyes)).length() > 3:
            self.eyes_placed.emit(*eyes)
        elif not eyes and event.button() == Qt.MouseButton.LeftButton:
            hit = [self._box_of(mark.face).contains(event.position()) for mark in self.marks]
            if any(hit):
                self.face_clicked.emit(hit.index(True))

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self.pixels is None:
            return
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setClipRect(self.picture_area())
            if self._frame:
                painter.setPen(QPen(QColor("white"), 1, Qt.PenStyle.DashLine))
                painter.drawPolygon([self.place_of(corner) for corner in self._frame.corners])
            for mark in sorted(self.marks, key=lambda mark: mark.current):
                self._paint_mark(painter, mark)
            if self._eyes:
                painter.setPen(QPen(QColor("white"), 1.5))
                painter.drawLine(QLineF(*map(self.place_of, self._eyes)))

    def _paint_mark(self, painter: QPainter, mark: Mark) -> None:
        box, colour = self._box_of(mark.face), QColor(VERMILION if mark.current else BLUE)
        painter.setPen(QPen(colour, 2))
        painter.drawRect(box)
        if mark.caption:
            metrics = painter.fontMetrics()
            text = metrics.elidedText(mark.caption, Qt.TextElideMode.ElideMiddle, 120)
            label = QRectF(0, 0, metrics.horizontalAdvance(text) + 8, metrics.height())
            label.moveCenter(box.center())
            label.moveTop(min(box.bottom(), self.picture_area().bottom() - label.height()))
            painter.fillRect(label, colour)
            painter.setPen(QColor("white"))
            painter.drawText(label, Qt.AlignmentFlag.AlignCenter, text)
        elif mark.current:
            painter.setPen(QPen(QColor("white"), 1.5))
            for place, point in enumerate(mark.face.points):
                radius = 4 if place < 2 else 1
                painter.drawEllipse(self.place_of(point), radius, radius)

    def _box_of(self, face: Face) -> QRectF:
        left, top, right, bottom = face.box
        return QRectF(self.place_of(complex(left, top)), self.place_of(complex(right, bottom)))

    def _point_at(self, place: QPointF) -> complex:
        area = self.picture_area()
        x = min(max(place.x() - area.left(), 0), area.width())
        y = min(max(place.y() - area.top(), 0), area.height())
        return complex(x, y) * self._full_width / max(1, area.width())
