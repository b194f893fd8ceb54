"""Single pictures with captions. They scale to fit, and are never stretched."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from PySide6.QtCore import QPointF, QRect, QSize, Qt, Signal
from PySide6.QtGui import QFontMetrics, QImage, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from engine.common import Array
from engine.figures import Figure, Tile, Tiles
from nrbmf_gui.widgets.printing import Printable, PrintedTogether, to_qimage

_FILE_NAME = re.compile(r"(.*/)?(?P<stem>[^/]+)\.[A-Za-z][A-Za-z0-9]{1,4}")


def fitted(size: QSize, room: QRect) -> QRect:
    """The largest rectangle of ``size``'s shape in the middle of ``room``."""
    scaled = size.scaled(room.size(), Qt.AspectRatioMode.KeepAspectRatio)
    rectangle = QRect(room.topLeft(), scaled.expandedTo(QSize(1, 1)))  # however thin it is
    rectangle.moveCenter(room.center())
    return rectangle


def shortened(text: str, metrics: QFontMetrics, width: int) -> str:
    """A caption that fits. Of a file's name or a numbered label, the end tells most."""
    if metrics.horizontalAdvance(text) > width and (file := _FILE_NAME.fullmatch(text)):
        return metrics.elidedText(file["stem"], Qt.TextElideMode.ElideLeft, width)
    if text.count(" ") < 2 and text[-1:].isdigit():
        return metrics.elidedText(text, Qt.TextElideMode.ElideLeft, width)
    return metrics.elidedText(text, Qt.TextElideMode.ElideRight, width)


class Picture(Printable, QWidget):
    pixel_clicked = Signal(int, int)  # row and column

    def __init__(self, name: str) -> None:
        super().__init__()
        self.pixels: Array | None = None
        self.caption = ""
        self._image = QImage()
        self.setAccessibleName(name)
        font = self.font()
        font.setPointSizeF(0.85 * font.pointSizeF())
        self.setFont(font)
        self.setMinimumSize(32, 48)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.offer_export("picture")

    def display(self, pixels: Array | None, caption: str = "") -> None:
        self.pixels, self.caption = pixels, caption
        self._image = QImage() if pixels is None else to_qimage(pixels)
        self.setAccessibleDescription(caption)
        self.setEnabled(pixels is not None)
        self.update()

    def snapshot(self) -> QImage:
        return self._image

    def figure(self) -> Figure | None:
        return None if self.pixels is None else Figure.of(Tiles(self.caption, [Tile(self.pixels)]))

    def picture_area(self) -> QRect:
        caption_height = self.fontMetrics().height() + 4 if self.caption else 0
        return fitted(self._image.size(), self.rect().adjusted(2, 2, -2, -2 - caption_height))

    def pixel_at(self, place: QPointF) -> tuple[float, float]:
        """The row and the column under a place in the widget, with their fractions."""
        area = self.picture_area()
        scale = self._image.width() / max(1, area.width())
        return (place.y() - area.top()) * scale, (place.x() - area.left()) * scale

    def mousePressEvent(self, event: QMouseEvent) -> None:
        row, column = self.pixel_at(event.position())
        is_inside = 0 <= row < self._image.height() and 0 <= column < self._image.width()
        if is_inside and event.button() == Qt.MouseButton.LeftButton:
            self.pixel_clicked.emit(int(row), int(column))

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._image.isNull():
            return
        area, metrics = self.picture_area(), self.fontMetrics()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawImage(area, self._image)
            line = QRect(0, area.bottom() + 3, self.width(), metrics.height() + 2)
            text = shortened(self.caption, metrics, self.width())
            painter.drawText(line, Qt.AlignmentFlag.AlignHCenter, text)
            if self.hasFocus():
                painter.setPen(QPen(self.palette().highlight(), 2))
                painter.drawRect(area)


class PictureSet(PrintedTogether):
    """Several pictures in rows of ``columns``."""

    def __init__(self, name: str, count: int, columns: int | None = None) -> None:
        super().__init__(name, layout := QGridLayout())
        self.pictures = [Picture(f"{name} {place + 1}") for place in range(count)]
        layout.setContentsMargins(0, 0, 0, 0)
        for place, picture in enumerate(self.pictures):
            layout.addWidget(picture, *divmod(place, columns or count))

    def display(self, items: Sequence[tuple[Array, str] | None]) -> None:
        """Show (pixels, caption) pairs. A None, and each place left over, stays blank."""
        for picture, item in zip_longest(self.pictures, items):
            picture.display(*item or (None,))
