"""Images as coloured points on a plane, which turn into thumbnails as there is room for them."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QWheelEvent,
)
from PySide6.QtWidgets import QSizePolicy, QWidget

from engine.common import Array
from engine.figures import Cloud, Figure
from nrbmf_gui.widgets.picture import fitted
from nrbmf_gui.widgets.printing import Printable, to_qimage

_MARGIN = 0.92  # the share of the view that the whole map takes
_THUMBNAIL = 36  # pixels
_THUMBNAIL_ZOOM = 2.0  # from which they are drawn, unless there are few points anyway
_FEW_POINTS = 60
_MOST_THUMBNAILS = 500  # so that a repaint stays quick on a large screen
_REACH = 20  # pixels, from a click to its point
_MOST_ZOOM = 500
_PAN_KEYS = {
    Qt.Key.Key_Left: (1, 0),
    Qt.Key.Key_Right: (-1, 0),
    Qt.Key.Key_Up: (0, 1),
    Qt.Key.Key_Down: (0, -1),
}
_ZOOM_KEYS = {Qt.Key.Key_Plus: 1.4, Qt.Key.Key_Equal: 1.4, Qt.Key.Key_Minus: 1 / 1.4}


class PointMap(Printable, QWidget):
    """Drag to pan, turn the wheel to zoom, click a point, and drag with Shift to select many."""

    picked = Signal(int)
    boxed = Signal(object)  # the indices of the points in a dragged box

    def __init__(self, name: str) -> None:
        super().__init__()
        self.places: Array = np.empty((0, 2))  # within the unit square
        self.selected: Array = np.arange(0)
        self.zoom, self._centre = 1.0, np.full(2, 0.5)
        self._colours: Array = np.empty((0, 3), np.uint8)
        self._image: Callable[[int], Array]
        self._pressed_at: QPointF | None = None
        self._last_at, self._is_boxing = QPointF(), False
        self.setAccessibleName(name)
        self.setMinimumSize(120, 90)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.offer_export("map")

    def display(self, places: Array, colours: Array, image: Callable[[int], Array]) -> None:
        """``colours`` is uint8 (N, 3). New places bring the whole map into view."""
        if places is not self.places:
            self.zoom, self._centre, self.selected = 1.0, np.full(2, 0.5), np.arange(0)
        self.places, self._colours, self._image = places, colours, image
        self.update()

    def select(self, indices: Array) -> None:
        self.selected = indices
        self.update()

    def on_screen(self) -> Array:
        """(N, 2): each point's x and y in the widget."""
        return (self.places - self._centre) * self._scale + (self.width() / 2, self.height() / 2)

    def thumbnails(self) -> Array:
        """The points that are drawn as images: one a cell, of a grid that moves with the map."""
        if self.zoom < _THUMBNAIL_ZOOM and len(self.places) > _FEW_POINTS:
            return np.arange(0)
        seen = np.flatnonzero(self._are_in_sight(self.on_screen(), -_THUMBNAIL))
        cell = max(1.15 * _THUMBNAIL, (self.width() * self.height() / _MOST_THUMBNAILS) ** 0.5)
        cells = (self.places[seen] * self._scale // cell).astype(np.int64)
        return seen[np.unique(cells[:, 0] * 2**32 + cells[:, 1], return_index=True)[1]]

    def figure(self) -> Figure | None:
        thumbnails = {int(point): self._image(point) for point in self.thumbnails()}
        cloud = Cloud(
            "",
            (self.width(), self.height()),
            self.on_screen(),
            self._colours,
            thumbnails,
            _THUMBNAIL,
        )
        return Figure.of(cloud) if len(self.places) else None

    def paintEvent(self, event: QPaintEvent) -> None:
        points = self.on_screen()
        with QPainter(self) as painter:
            painter.drawImage(0, 0, to_qimage(self._dots(points)))
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            shown = self.thumbnails()
            for index, is_selected in zip(shown, np.isin(shown, self.selected), strict=True):
                left, top = (points[index] - _THUMBNAIL / 2).round().astype(int).tolist()
                image = to_qimage(self._image(index))
                area = fitted(image.size(), QRect(left, top, _THUMBNAIL, _THUMBNAIL))
                if is_selected:
                    painter.fillRect(area.adjusted(-4, -4, 4, 4), self.palette().text())
                painter.fillRect(
                    area.adjusted(-2, -2, 2, 2), QColor(*self._colours[index].tolist())
                )
                painter.drawImage(area, image)
            if self._is_boxing and self._pressed_at is not None:
                painter.setPen(QPen(self.palette().highlight(), 2))
                painter.drawRect(QRectF(self._pressed_at, self._last_at))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._pressed_at = self._last_at = event.position()
            self._is_boxing = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed_at is not None:
            moved, self._last_at = event.position() - self._last_at, event.position()
            self._pan(*((0, 0) if self._is_boxing else (moved.x(), moved.y())))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        start, end, self._pressed_at = self._pressed_at, event.position(), None
        if start is None or not len(self.places):
            return
        corners, points = np.array([[start.x(), start.y()], [end.x(), end.y()]]), self.on_screen()
        if np.ptp(corners, axis=0).max() < 4:
            self._pick_near(corners[1], _REACH)
        elif self._is_boxing:
            is_inside = (corners.min(axis=0) <= points) & (points <= corners.max(axis=0))
            self.boxed.emit(np.flatnonzero(is_inside.all(axis=1)))
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        """The place under the pointer stays there."""
        offset = event.position() - QRectF(self.rect()).center()
        self._pan(-offset.x(), -offset.y())
        self._zoom_by(1.4 ** (event.angleDelta().y() / 120))
        self._pan(offset.x(), offset.y())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        if key in _PAN_KEYS:
            self._pan(*(60 * step for step in _PAN_KEYS[key]))
        elif key in _ZOOM_KEYS:
            self._zoom_by(_ZOOM_KEYS[key])
        elif key == Qt.Key.Key_Home:
            self.zoom, self._centre = 1.0, np.full(2, 0.5)
            self.update()
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and len(self.places):
            self._pick_near(np.array([self.width(), self.height()]) / 2, np.inf)
        else:
            super().keyPressEvent(event)

    @property
    def _scale(self) -> float:
        return _MARGIN * self.zoom * min(self.width(), self.height())

    def _pan(self, right: float, down: float) -> None:
        self._centre = (self._centre - np.array([right, down]) / self._scale).clip(-0.5, 1.5)
        self.update()

    def _zoom_by(self, factor: float) -> None:
        self.zoom = min(max(self.zoom * factor, 1), _MOST_ZOOM)
        self.update()

    def _pick_near(self, place: Array, reach: float) -> None:
        """A thumbnail hides the points under it, and so comes first."""
        offsets, shown = np.abs(self.on_screen() - place), self.thumbnails()
        under = shown[offsets[shown].max(axis=1) <= _THUMBNAIL / 2]
        distances = np.hypot(*offsets.T)
        if len(under) or distances.min() <= reach:
            self.picked.emit(int(under[-1] if len(under) else distances.argmin()))

    def _are_in_sight(self, points: Array, margin: int) -> Array:
        return (
            (points >= margin) & (points < np.array([self.width(), self.height()]) - margin)
        ).all(axis=1)

    def _dots(self, points: Array) -> Array:
        """They are set in an array, as painting thousands one by one would be slow."""
        canvas = np.empty((self.height(), self.width(), 3), np.uint8)
        canvas[0] = _bytes_of(self.palette().base().color())
        canvas[1:] = canvas[0]
        radius = 1 if len(points) > 5000 else 2 if len(points) > 300 else 4
        ink = _bytes_of(self.palette().text().color())
        coats: tuple[tuple[Array, int, Array], ...] = (
            (np.arange(len(points)), radius, self._colours),
            (self.selected, radius + 2, np.tile(ink, (len(self.selected), 1))),
            (self.selected, radius, self._colours[self.selected]),
        )
        for chosen, size, colours in coats:
            is_seen = self._are_in_sight(points[chosen], size)
            (x, y), seen_colours = points[chosen][is_seen].astype(int).T, colours[is_seen]
            for down, right in np.ndindex(2 * size + 1, 2 * size + 1):
                if np.hypot(down - size, right - size) <= size + 0.5:
                    canvas[y + down - size, x + right - size] = seen_colours
        return canvas


def _bytes_of(colour: QColor) -> Array:
    return np.array([colour.red(), colour.green(), colour.blue()], np.uint8)
