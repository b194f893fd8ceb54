"""Choosing one crop box for all images, by dragging or by numbers."""

from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QRegion
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QVBoxLayout, QWidget

from engine.common import Array
from engine.images import WHOLE, Box
from nrbmf_gui.widgets.colours import ORANGE
from nrbmf_gui.widgets.controls import Label, row, show_number, spin_box
from nrbmf_gui.widgets.picture import Picture

_EDGES = ("Left", "Top", "Right", "Bottom")


class _BoxedPicture(Picture):
    dragged = Signal(tuple)

    def __init__(self, pixels: Array) -> None:
        super().__init__("Sample image")
        self.box, self._anchor = WHOLE, QPointF()
        self.display(pixels)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._anchor = self._as_fractions(event.position())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        box = QRectF(self._anchor, self._as_fractions(event.position())).normalized()
        self.dragged.emit(box.getCoords())

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        area, (left, top, right, bottom) = self.picture_area(), self.box
        width, height = area.width(), area.height()
        kept = QRectF(left * width, top * height, (right - left) * width, (bottom - top) * height)
        kept.translate(area.topLeft())
        with QPainter(self) as painter:
            painter.setPen(QPen(QColor(ORANGE), 2))
            painter.drawRect(kept)
            painter.setClipRegion(QRegion(area).subtracted(QRegion(kept.toRect())))
            painter.fillRect(area, QColor(0, 0, 0, 150))

    def _as_fractions(self, point: QPointF) -> QPointF:
        area = self.picture_area()
        x, y = (point.x() - area.left()) / area.width(), (point.y() - area.top()) / area.height()
        return QPointF(min(max(x, 0), 1), min(max(y, 0), 1))


class CropDialog(QDialog):
    chosen = Signal(object)  # a Box, or None for the whole image

    def __init__(self, parent: QWidget, samples: Sequence[Array], box: Box | None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Crop every image")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.pictures = [_BoxedPicture(sample) for sample in samples]
        self.edges = [spin_box(f"{edge} edge", 0, 100) for edge in _EDGES]
        kinds = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel | kinds.Reset)
        layout = QVBoxLayout(self)
        layout.addWidget(Label("Drag a box on any of these images, or set its edges."))
        layout.addLayout(row(*self.pictures), 1)
        numbers = (item for pair in zip(_EDGES, self.edges, strict=True) for item in pair)
        layout.addLayout(row(*numbers, None, self.buttons))
        for picture in self.pictures:
            picture.dragged.connect(self._set_box)
        for edge in self.edges:
            edge.setSuffix(" %")
            edge.valueChanged.connect(self._show_box)
        self.buttons.accepted.connect(self._choose)
        self.buttons.rejected.connect(self.reject)
        self.buttons.button(kinds.Reset).clicked.connect(self._reset)
        self._set_box(box or WHOLE)
        self.resize(960, 380)

    def _box(self) -> Box:
        left, top, right, bottom = (edge.value() / 100 for edge in self.edges)
        return left, top, right, bottom

    def _reset(self) -> None:
        self._set_box(WHOLE)

    def _set_box(self, box: Box) -> None:
        for edge, fraction in zip(self.edges, box, strict=True):
            show_number(edge, round(100 * fraction))
        self._show_box()

    def _show_box(self) -> None:
        left, top, right, bottom = box = self._box()
        accept = self.buttons.button(QDialogButtonBox.StandardButton.Ok)
        accept.setEnabled(left < right and top < bottom)
        for picture in self.pictures:
            picture.box = box
            picture.update()

    def _choose(self) -> None:
        self.chosen.emit(None if self._box() == WHOLE else self._box())
        self.accept()
