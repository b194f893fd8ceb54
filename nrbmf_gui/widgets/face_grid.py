"""A grid of captioned images that stays smooth at many thousands: only what shows is drawn."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from PySide6.QtCore import (
    QEvent,
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    QRect,
    QSize,
    QStringListModel,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor, QHelpEvent, QImage, QPainter, QResizeEvent
from PySide6.QtWidgets import (
    QListView,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QToolTip,
)

from engine.arrays import Array
from nrbmf_gui.widgets.controls import named, tooltip
from nrbmf_gui.widgets.picture import fitted
from nrbmf_gui.widgets.snapshots import Snapshots, to_qimage

Index = QModelIndex | QPersistentModelIndex
_PADDING = 2


class Tile(NamedTuple):
    pixels: Array
    caption: str = ""
    badge: str = ""
    badge_colour: str = ""
    shaded: bool = False  # sets one group apart from the next
    faded: bool = False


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
        text = metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, room.width())
        painter.drawText(below, Qt.AlignmentFlag.AlignHCenter, text)
    if tile.badge:
        badge = QRect(0, 0, metrics.horizontalAdvance(tile.badge) + 6, line)
        badge.moveBottomLeft(area.bottomLeft())
        painter.fillRect(badge, QColor(tile.badge_colour))
        painter.setPen(QColor("white"))
        painter.drawText(badge, Qt.AlignmentFlag.AlignCenter, tile.badge)
    painter.restore()


class _TileDelegate(QStyledItemDelegate):
    def __init__(self, grid: "FaceGrid") -> None:
        super().__init__(grid)
        self._grid = grid

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return self._grid.gridSize()

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        tile, palette, room = self._grid.tile(index.row()), option.palette, option.rect
        selected = bool(option.state & QStyle.StateFlag.State_Selected)
        if selected or tile.shaded:
            painter.fillRect(room, palette.highlight() if selected else palette.alternateBase())
        painter.setPen((palette.highlightedText() if selected else palette.text()).color())
        if option.state & QStyle.StateFlag.State_HasFocus and not selected:
            painter.drawRect(room.adjusted(0, 0, -1, -1))
        inside = room.adjusted(_PADDING, _PADDING, -_PADDING, -_PADDING)
        paint_tile(painter, tile, inside, self._grid.caption_lines)


class FaceGrid(Snapshots, QListView):
    """Tiles grow until all just fit, but are never narrower than ``least_width``."""

    picked = Signal(int)  # the current tile changed
    selection_changed = Signal()

    def __init__(self, name: str, least_width: int, caption_lines: int = 1) -> None:
        super().__init__()
        self.caption_lines = caption_lines
        self.tile: Callable[[int], Tile]
        self._least_width, self._zoom, self._aspect = least_width, 1.0, 4 / 3
        # Held in C++, so that laying out thousands of rows calls no Python.
        self._descriptions = QStringListModel(self)
        self.setModel(self._descriptions)
        self.setItemDelegate(_TileDelegate(self))
        self.setFlow(QListView.Flow.LeftToRight)
        self.setWrapping(True)
        self.setUniformItemSizes(True)
        self.setResizeMode(QListView.ResizeMode.Adjust)
        self.setEditTriggers(QListView.EditTrigger.NoEditTriggers)
        self.setVerticalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        font = self.font()
        font.setPointSizeF(0.85 * font.pointSizeF())
        self.setFont(font)
        self.selectionModel().currentRowChanged.connect(self._report_current)
        self.selectionModel().selectionChanged.connect(self.selection_changed)
        named(self, name)
        self.offer_snapshots("pictures")

    @property
    def count(self) -> int:
        return self._descriptions.rowCount()

    @property
    def selected_rows(self) -> list[int]:
        spans = self.selectionModel().selection().toList()
        return sorted({row for span in spans for row in range(span.top(), span.bottom() + 1)})

    def display(self, descriptions: Sequence[str], tile: Callable[[int], Tile]) -> None:
        """A description serves as the tooltip, and for screen readers."""
        self.tile = tile
        self._descriptions.setStringList(list(descriptions))
        if descriptions:
            height, width, _ = tile(0).pixels.shape
            self._aspect = min(max(height / width, 0.25), 4)
        self._lay_out()

    def clear(self) -> None:
        self.display([], lambda row: [][row])

    def pick(self, row: int) -> None:
        self.setCurrentIndex(self._descriptions.index(row))

    def select_rows(self, rows: Iterable[int]) -> None:
        selection, flags = QItemSelection(), QItemSelectionModel.SelectionFlag
        indices = [self._descriptions.index(row) for row in rows]
        for index in indices:
            selection.select(index, index)
        if indices:
            self.selectionModel().setCurrentIndex(indices[0], flags.NoUpdate)
        self.selectionModel().select(selection, flags.ClearAndSelect)

    def set_zoom(self, zoom: float) -> None:
        self._zoom = zoom
        self._lay_out()

    def snapshot(self) -> QImage:
        return self.viewport().grab().toImage()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._lay_out()

    def viewportEvent(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ToolTip and isinstance(event, QHelpEvent):
            text = self.indexAt(event.pos()).data()
            QToolTip.showText(event.globalPos(), tooltip(text) if text else "", self)
            return True
        return super().viewportEvent(event)

    def _report_current(self, current: Index) -> None:
        if current.isValid():
            self.picked.emit(current.row())

    def _lay_out(self) -> None:
        # The scroll bar's room is always set aside, or its coming would change the layout.
        room = self.contentsRect().size() - QSize(
            self.verticalScrollBar().sizeHint().width() + 3, 2
        )
        most = max(1, room.width() // self._least_width)
        columns = next(
            (
                columns
                for columns in range(1, most)
                if math.ceil(self.count / columns) * self._cell(room.width() // columns).height()
                <= room.height()
            ),
            most,
        )
        cell = self._cell(max(8, room.width() // max(1, round(columns / self._zoom))))
        if cell != self.gridSize():
            self.setGridSize(cell)
            self.verticalScrollBar().setSingleStep(max(1, cell.height() // 3))

    def _cell(self, width: int) -> QSize:
        picture = round((width - 2 * _PADDING) * self._aspect)
        return QSize(
            width, picture + 2 * _PADDING + self.caption_lines * self.fontMetrics().height()
        )
