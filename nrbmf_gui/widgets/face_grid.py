"""A grid of captioned images that stays smooth at many thousands: only what shows is drawn."""

import math
from collections.abc import Callable, Iterable

from PySide6.QtCore import (
    QEvent,
    QItemSelection,
    QItemSelectionModel,
    QPoint,
    QSize,
    QStringListModel,
    Qt,
    Signal,
)
from PySide6.QtGui import QHelpEvent, QImage, QKeyEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QListView, QToolTip

from engine.figures import Figure, Tile, Tiles
from nrbmf_gui.widgets.controls import named, tooltip
from nrbmf_gui.widgets.printing import Printable
from nrbmf_gui.widgets.tiles import PADDING, Index, TileDelegate

_MOST_IN_SIGHT = 100
_MOST_PRINTED = 1000  # tiles; of more, a figure has those in sight
_PAINT_SECONDS = 0.01
_RESTYLING = QEvent.Type.PaletteChange, QEvent.Type.DevicePixelRatioChange


class _Descriptions(QStringListModel):
    """Its rows are blanks in C++, so that laying out thousands calls no Python, nor copies text."""

    def reset(self, count: int, describe: Callable[[int], str]) -> None:
        self.setStringList([])
        self._describe = describe
        self.insertRows(0, count)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> str | None:
        is_text = index.isValid() and role == Qt.ItemDataRole.DisplayRole
        return self._describe(index.row()) if is_text else None


class FaceGrid(Printable, QListView):
    """Tiles grow until all just fit, but are never narrower than ``least_width``."""

    picked = Signal(int)  # the current tile changed
    selection_changed = Signal()
    opened = Signal()  # by a double click on the current tile, or by Return

    def __init__(self, name: str, least_width: int, caption_lines: int = 1) -> None:
        super().__init__()
        self.caption_lines = caption_lines
        self.if_empty = ""  # what it says while it has no tile
        self._cells, self._paint_seconds = TileDelegate(self, caption_lines), _PAINT_SECONDS
        self._least_width, self._zoom, self._aspect = least_width, 1.0, 4 / 3
        self._descriptions = _Descriptions(self)
        self.setModel(self._descriptions)
        self.setItemDelegate(self._cells)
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
        self.doubleClicked.connect(self.opened)
        named(self, name)
        self.offer_export("pictures")

    @property
    def count(self) -> int:
        return self._descriptions.rowCount()

    @property
    def selected_rows(self) -> list[int]:
        spans = self.selectionModel().selection().toList()
        return sorted({row for span in spans for row in range(span.top(), span.bottom() + 1)})

    def tile(self, row: int) -> Tile:
        return self._cells.tile(row)

    def display(
        self, count: int, tile: Callable[[int], Tile], describe: Callable[[int], str]
    ) -> None:
        """A description serves as the tooltip, and for screen readers."""
        self._cells.tile = tile
        self._cells.forget()
        self._descriptions.reset(count, describe)
        if count:
            height, width, _ = tile(0).pixels.shape
            self._aspect = min(max(height / width, 0.25), 4)
        self._lay_out()

    def pick(self, row: int) -> None:
        self.setCurrentIndex(self._descriptions.index(row))

    def select_rows(self, rows: Iterable[int], current: int | None = None) -> None:
        """The current one is the first, unless another is named."""
        selection, flags = QItemSelection(), QItemSelectionModel.SelectionFlag
        indices = [self._descriptions.index(row) for row in rows]
        for index in indices:
            selection.select(index, index)
        if indices:
            index = indices[0] if current is None else self._descriptions.index(current)
            self.selectionModel().setCurrentIndex(index, flags.NoUpdate)
        self.selectionModel().select(selection, flags.ClearAndSelect)

    def set_zoom(self, zoom: float) -> None:
        self._zoom = zoom
        self._lay_out()
        self.doItemsLayout()
        self.scrollTo(self.currentIndex())

    def printed(self, title: str = "") -> Tiles:
        rows: Iterable[int] = range(self.count)
        if self.count > _MOST_PRINTED:
            cell, room = self.gridSize(), self.viewport().size()
            first = max(0, self.indexAt(QPoint(PADDING, PADDING)).row())
            in_sight = (room.width() // cell.width()) * (room.height() // cell.height() + 1)
            rows = range(first, min(first + in_sight, self.count))
        chosen = self.selected_rows
        selected = [*map(self.tile, chosen)] if len(chosen) <= _MOST_PRINTED else []
        return Tiles(title, [*map(self.tile, rows)], selected=selected)

    def figure(self) -> Figure | None:
        return Figure.of(self.printed()) if self.count else None

    def snapshot(self) -> QImage:
        self._paint_seconds = math.inf
        image = self.viewport().grab().toImage()
        self._paint_seconds = _PAINT_SECONDS
        return image

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.currentIndex().isValid():
            self.opened.emit()
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        self._cells.begin_paint(self._paint_seconds)
        super().paintEvent(event)
        if not self.count:
            with QPainter(self.viewport()) as painter:
                painter.setPen(self.palette().placeholderText().color())
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.viewport().rect(), flags, self.if_empty)

    def event(self, event: QEvent) -> bool:
        if event.type() in _RESTYLING and "_cells" in vars(self):
            self._cells.forget()
        return super().event(event)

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
        most = max(1, min(room.width() // self._least_width, self._most_columns(room)))
        if not self.caption_lines and self._zoom == 1 and (cell := self._filling(room, most)):
            return self._use_cell(cell)
        columns = next(
            (
                columns
                for columns in range(1, most)
                if math.ceil(self.count / columns) * self._cell(room.width() // columns).height()
                <= room.height()
            ),
            most,
        )
        return self._use_cell(
            self._cell(max(8, room.width() // max(1, round(columns / self._zoom))))
        )

    def _filling(self, room: QSize, most_columns: int) -> QSize | None:
        """The cell that shares out all the room and makes pictures largest, if they all fit."""
        cells = [
            QSize(room.width() // columns, room.height() // math.ceil(self.count / columns))
            for columns in range(1, min(most_columns, self.count) + 1)
        ]
        widths = [min(cell.width(), cell.height() / self._aspect) for cell in cells]
        return (
            cells[widths.index(max(widths))]
            if max(widths, default=0) >= self._least_width
            else None
        )

    def _use_cell(self, cell: QSize) -> None:
        if cell != self.gridSize():
            self._cells.forget()
            self.setGridSize(cell)
            self.verticalScrollBar().setSingleStep(max(1, cell.height() // 3))

    def _most_columns(self, room: QSize) -> int:
        """On a large screen, faces get larger and not more numerous, to repaint quickly."""
        if not self.caption_lines:
            return room.width()
        return round(
            math.sqrt(_MOST_IN_SIGHT * self._aspect * max(1, room.width()) / max(1, room.height()))
        )

    def _cell(self, width: int) -> QSize:
        picture = round((width - 2 * PADDING) * self._aspect)
        return QSize(
            width, picture + 2 * PADDING + self.caption_lines * self.fontMetrics().height()
        )
