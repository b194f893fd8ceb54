"""A picture to paint on with a round brush."""

from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent

from nrbmf_gui.widgets.picture import Picture


class Canvas(Picture):
    """Points are x + iy, and they and the radius are in fractions of the picture's height."""

    stroke_began = Signal()
    stroked = Signal(object, object, bool)  # from, to, and whether Shift is down

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.radius = 0.05
        self._cursor, self._last = QPointF(), 0j
        self.setMouseTracking(True)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def leaveEvent(self, event: QEvent) -> None:
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._last = self._point_at(event.position())
            self.stroke_began.emit()
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._cursor = event.position()
        self.update()
        if event.buttons() & Qt.MouseButton.LeftButton:
            start, self._last = self._last, self._point_at(self._cursor)
            self.stroked.emit(
                start, self._last, Qt.KeyboardModifier.ShiftModifier in event.modifiers()
            )

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        self.paint_brush()

    def paint_brush(self) -> None:
        if self.pixels is not None and self.underMouse():
            radius = self.radius * self.picture_area().height()
            with QPainter(self) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                for colour, reach in (("black", radius + 1), ("white", radius)):
                    painter.setPen(QColor(colour))
                    painter.drawEllipse(self._cursor, reach, reach)

    def _point_at(self, place: QPointF) -> complex:
        area = self.picture_area()
        return complex(place.x() - area.left(), place.y() - area.top()) / max(1, area.height())
