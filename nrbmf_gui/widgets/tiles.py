"""Drawing a captioned image as a cell of a list."""

import math
import time
from collections.abc import Callable

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QPoint, QRect, QSize, Qt, QTimer
from PySide6.QtGui import QColor, QPainter, QPixmap, qGray
from PySide6.QtWidgets import QListView, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from engine.figures import Tile
from nrbmf_gui.widgets.picture import fitted, shortened
from nrbmf_gui.widgets.printing import to_qimage

Index = QModelIndex | QPersistentModelIndex
PADDING = 2
_LIGHT = 150  # of 255: a badge from which white text would not stand out
_SCREENFULS = 3  # of cells that are kept
_SELECTED, _FOCUSED = QStyle.StateFlag.State_Selected, QStyle.StateFlag.State_HasFocus


def paint_tile(painter: QPainter, tile: Tile, room: QRect, caption_lines: int) -> None:
    """The picture, its badge, and under them its caption in the painter's pen."""
    metrics = painter.fontMetrics()
    line = metrics.height()
    image = to_qimage(tile.pixels)
    area = fitted(image.size(), room.adjusted(0, 0, 0, -caption_lines * line))
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    painter.setOpacity(0.25 if tile.faded else 1)
    painter.drawImage(area, image)
    for place, text in enumerate(tile.caption.split("\n")[:caption_lines]):
        below = QRect(room.left(), area.bottom() + 1 + place * line, room.width(), line)
        text = shortened(text, metrics, room.width())
        painter.drawText(below, Qt.AlignmentFlag.AlignHCenter, text)
    if tile.number:
        font = painter.font()
        painter.save()
        font.setPixelSize(min(line - 3, max(8, area.width() // 4)))
        painter.setFont(font)
        corner = painter.boundingRect(area, Qt.AlignmentFlag.AlignTop, tile.number)
        painter.fillRect(corner, QColor(0, 0, 0, 150))
        painter.setPen(QColor("white"))
        painter.drawText(corner, tile.number)
        painter.restore()
    if tile.badge:
        font, colour = painter.font(), QColor(tile.badge_colour)
        if area.height() < 3 * line:  # or it would cover the face
            font.setPixelSize(max(8, area.height() // 4))
            painter.setFont(font)
        badge = QRect(QPoint(), painter.fontMetrics().size(0, tile.badge) + QSize(4, 0))
        badge.moveBottomLeft(area.bottomLeft())
        painter.fillRect(badge, colour)
        painter.setPen(QColor("black" if qGray(colour.rgb()) > _LIGHT else "white"))
        painter.drawText(badge, Qt.AlignmentFlag.AlignCenter, tile.badge)
    painter.restore()


class TileDelegate(QStyledItemDelegate):
    """It keeps the cells that it has drawn, and leaves new ones for the next paint once it is late.

    A screenful of new cells at once would hold the event loop up.
    """

    def __init__(self, view: QListView, caption_lines: int) -> None:
        super().__init__(view)
        self.tile: Callable[[int], Tile]
        self._budget, self._spent = math.inf, 0.0
        self._view, self._caption_lines = view, caption_lines
        self._cells: dict[tuple[object, ...], QPixmap] = {}
        self._again = QTimer(self, singleShot=True, interval=1)
        self._again.timeout.connect(view.viewport().update)

    def begin_paint(self, seconds: float) -> None:
        """Allow this long for new cells."""
        self._budget, self._spent = seconds, 0.0

    def forget(self) -> None:
        self._cells.clear()

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return self._view.gridSize()

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        row, state = index.row(), option.state
        tile, selected, focused = self.tile(row), _SELECTED in state, _FOCUSED in state
        key = row, tile[1:], selected, focused
        if key not in self._cells:
            if self._spent > self._budget:
                self._again.start()
                return
            if len(self._cells) >= self._capacity(option.rect):
                del self._cells[next(iter(self._cells))]
            began = time.perf_counter()
            self._cells[key] = self._drawn(tile, selected, focused)
            self._spent += time.perf_counter() - began
        painter.drawPixmap(option.rect.topLeft(), self._cells[key])

    def _capacity(self, cell: QRect) -> int:
        view = self._view
        columns, rows = view.width() // cell.width() + 1, view.height() // cell.height() + 2
        return _SCREENFULS * columns * rows

    def _drawn(self, tile: Tile, selected: bool, focused: bool) -> QPixmap:
        view = self._view
        palette, room = view.palette(), QRect(QPoint(), view.gridSize())
        cell = QPixmap(room.size() * view.devicePixelRatioF())
        cell.setDevicePixelRatio(view.devicePixelRatioF())
        plain = palette.alternateBase() if tile.shaded else palette.base()
        cell.fill((palette.highlight() if selected else plain).color())
        with QPainter(cell) as painter:
            painter.setFont(view.font())
            painter.setPen((palette.highlightedText() if selected else palette.text()).color())
            if focused and not selected:
                painter.drawRect(room.adjusted(0, 0, -1, -1))
            inside = room.adjusted(PADDING, PADDING, -PADDING, -PADDING)
            paint_tile(painter, tile, inside, self._caption_lines)
        return cell
