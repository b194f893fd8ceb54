"""Pictures to paint on with a round brush, and to zoom, pan and wipe between."""

import math

from PySide6.QtCore import QEvent, QObject, QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QImage,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QWheelEvent,
)

from engine.common import Array
from engine.figures import Figure, Tile, Tiles
from nrbmf_gui.widgets.colours import ORANGE
from nrbmf_gui.widgets.picture import Picture
from nrbmf_gui.widgets.printing import to_qimage

_ZOOM_STEP = 1.25
_MOST_ZOOM = 64
_KEY_STEP = 0.05  # of the view, by which an arrow key pans or wipes
_REACH = 12  # pixels from the wipe within which it is picked up
_CLICK_PIXELS = 3  # that the pointer may move in a click
_ARROWS = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1, Qt.Key.Key_Up: -1j, Qt.Key.Key_Down: 1j}
_ZOOMS = {Qt.Key.Key_Plus: 1, Qt.Key.Key_Equal: 1, Qt.Key.Key_Minus: -1, Qt.Key.Key_Home: -99}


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


class Zoom(QObject):
    """The centre is x + iy, in fractions of the picture's width and height."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.scale, self.centre = 1.0, 0.5 + 0.5j

    def set(self, scale: float, centre: complex) -> None:
        self.scale = min(max(scale, 1), _MOST_ZOOM)
        margin = 0.5 / self.scale
        x, y = (min(max(part, margin), 1 - margin) for part in (centre.real, centre.imag))
        self.centre = complex(x, y)
        self.changed.emit()


class ZoomView(Canvas):
    """A drag pans, moves the wipe, or paints while ``is_painting``."""

    stroke_ended = Signal()

    def __init__(self, name: str, zoom: Zoom) -> None:
        super().__init__(name)
        self.zoom, self.wipe = zoom, 0.5  # the wipe is a fraction of the widget's width
        self.is_painting = self._is_wiping = False
        self._left = QImage()
        self._left_pixels: Array | None = None
        self._dragged_from = QPointF()
        self._has_moved = False  # since the button went down
        self._boxes: list[QRectF] = []  # in the picture's pixels
        zoom.changed.connect(self.update)

    def show_left(self, pixels: Array | None) -> None:
        """What is seen left of the wipe. With None, there is no wipe."""
        self._left = QImage() if pixels is None else to_qimage(pixels)
        self._left_pixels = pixels
        self.update()

    def show_boxes(self, corners: Array | None, side: int) -> None:
        """Squares at these rows and columns (n, 2). The first stands out."""
        listed = [] if corners is None else corners.tolist()
        self._boxes = [QRectF(left, top, side, side) for top, left in listed]
        self.update()

    def figure(self) -> Figure | None:
        """The part that is in sight. The two sides of a wipe stand side by side."""
        if self.pixels is None:
            return None
        top, left = (max(0, int(at)) for at in self.pixel_at(QPointF(0, 0)))
        bottom, right = map(math.ceil, self.pixel_at(QRectF(self.rect()).bottomRight()))
        sides = [("", self.pixels)]
        if self._left_pixels is not None:
            sides = [("Given", self._left_pixels), ("Result", self.pixels)]
        return Figure.of(
            *(Tiles(title, [Tile(side[top:bottom, left:right])]) for title, side in sides)
        )

    def picture_area(self) -> QRect:
        whole, centre = QRectF(super().picture_area()), self.zoom.centre
        size = whole.size() * self.zoom.scale
        corner = whole.center() - QPointF(centre.real * size.width(), centre.imag * size.height())
        return QRectF(corner, size).toRect()

    def wheelEvent(self, event: QWheelEvent) -> None:
        """The point under the pointer stays there."""
        scale = min(self.zoom.scale * _ZOOM_STEP ** (event.angleDelta().y() / 120), _MOST_ZOOM)
        offset = self._in_fractions(event.position() - QRectF(self.rect()).center())
        self.zoom.set(scale, self.zoom.centre + offset * (1 - self.zoom.scale / scale))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, zoom = Qt.Key(event.key()), self.zoom
        if key in _ZOOMS:
            zoom.set(zoom.scale * _ZOOM_STEP ** _ZOOMS[key], zoom.centre)
        elif key in _ARROWS and event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self._wipe_to(self.wipe + _KEY_STEP * _ARROWS[key].real)
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.pixels is not None:
            self.pixel_clicked.emit(*map(int, self.pixel_at(QRectF(self.rect()).center())))
        elif key in _ARROWS:
            zoom.set(zoom.scale, zoom.centre + _KEY_STEP * _ARROWS[key] / zoom.scale)
        else:
            super().keyPressEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._dragged_from = event.position()
        is_near = abs(event.position().x() - self.wipe * self.width()) <= _REACH
        self._is_wiping = not self._left.isNull() and (is_near or self.zoom.scale == 1)
        if self.is_painting:
            super().mousePressEvent(event)
        self._has_moved = False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.is_painting:
            super().mouseMoveEvent(event)
            return
        is_far = (event.position() - self._dragged_from).manhattanLength() > _CLICK_PIXELS
        if not (event.buttons() & Qt.MouseButton.LeftButton and (is_far or self._has_moved)):
            return
        self._has_moved = True
        if self._is_wiping:
            self._wipe_to(event.position().x() / self.width())
        else:
            moved, self._dragged_from = event.position() - self._dragged_from, event.position()
            self.zoom.set(self.zoom.scale, self.zoom.centre - self._in_fractions(moved))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self.is_painting and event.button() == Qt.MouseButton.LeftButton:
            self.stroke_ended.emit()
        elif not self._has_moved:
            Picture.mousePressEvent(self, event)  # which reports the pixel

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.pixels is None:
            return
        area, edge = self.picture_area(), round(self.wipe * self.width())
        with QPainter(self) as painter:
            is_shrunk = area.width() < 2 * self._image.width()  # or its pixels are worth seeing
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, is_shrunk)
            painter.drawImage(area, self._image)
            if self.hasFocus():
                painter.setPen(self.palette().highlight().color())
                painter.drawRect(self.rect().adjusted(0, 0, -1, -1))
            if not self._left.isNull():
                painter.setClipRect(0, 0, edge, self.height())
                painter.drawImage(area, self._left)
                painter.setClipRect(area)
                painter.fillRect(edge - 2, 0, 4, self.height(), QColor("black"))
                painter.fillRect(edge - 1, 0, 2, self.height(), QColor("white"))
            scale = area.width() / self._image.width()
            for place, box in reversed(list(enumerate(self._boxes))):
                painter.setPen(QColor(255, 255, 255, 70) if place else QPen(QColor(ORANGE), 2))
                painter.drawRect(
                    QRectF(QPointF(area.topLeft()) + box.topLeft() * scale, box.size() * scale)
                )
        if self.is_painting:
            self.paint_brush()

    def _wipe_to(self, fraction: float) -> None:
        self.wipe = min(max(fraction, 0), 1)
        self.update()

    def _in_fractions(self, offset: QPointF) -> complex:
        area = self.picture_area()
        return complex(offset.x() / max(1, area.width()), offset.y() / max(1, area.height()))
