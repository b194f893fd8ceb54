"""A matrix as colours, with a labelled colour bar."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal

from engine.common import Array
from engine.figures import Figure, Matrix
from nrbmf_gui.widgets.colours import BLUE, VERMILION
from nrbmf_gui.widgets.plot import Plot

_LONGEST_NAME = 14  # letters, on an axis
_MOST_COLUMNS = 8000  # that are drawn


@cache
def colour_map(signed: bool) -> pg.ColorMap:
    return pg.ColorMap(None, [BLUE, "#ffffff", VERMILION]) if signed else pg.colormap.get("viridis")


def coloured(values: Array) -> Array:
    """Values in 0..1 as uint8 colours, on the scale of an unsigned heat map."""
    table = colour_map(False).getLookupTable(nPts=256, alpha=False)
    return table[(255 * values.clip(0, 1)).astype(np.uint8)]


class HeatMap(Plot):
    """Rows and columns are numbered from 1 on the axes, and from 0 in the signals."""

    cell_clicked = Signal(int, int)
    cell_hovered = Signal(int, int)

    def __init__(self, name: str, x_label: str, y_label: str, bar_label: str) -> None:
        self._bar = pg.ColorBarItem(interactive=False, width=12, colorMapMenu=False)
        self._bar.getAxis("right").setLabel(bar_label)
        self._bar.getAxis("right").enableAutoSIPrefix(False)
        self._bar.getAxis("right").setWidth(60)
        self._bar.getAxis("right").setStyle(maxTickLevel=0)
        super().__init__(name, x_label, y_label)
        self.values: Array = np.zeros((1, 1))
        self._image = pg.ImageItem(self.values, axisOrder="row-major", levels=(0, 1))
        self._marker = pg.InfiniteLine(pen=pg.mkPen(VERMILION, width=2, style=Qt.PenStyle.DashLine))
        self._marker.hide()
        self.plotItem.addItem(self._image)
        self.plotItem.addItem(self._marker, ignoreBounds=True)
        self.plotItem.invertY()
        self.plotItem.vb.setDefaultPadding(0)
        self._bar.setImageItem(self._image, insert_in=self.plotItem)
        for side in ("left", "bottom"):
            self.plotItem.getAxis(side).whole_numbers = True
        self.clicked.connect(self._report_cell)

    def show_matrix(self, values: Array, limit: float, signed: bool = False) -> None:
        self.values, limit = values, limit or 1
        self._image.setImage(values[:, :: 1 + values.shape[1] // _MOST_COLUMNS], autoLevels=False)
        self._image.setRect(QRectF(0.5, 0.5, values.shape[1], values.shape[0]))
        self._bar.setColorMap(colour_map(signed))
        self._bar.setLevels((-limit if signed else 0, limit))
        self.plotItem.enableAutoRange()

    def name_ticks(self, side: str, names: Sequence[str]) -> None:
        """Where there are many, only some are named. The last always is."""
        axis = self.plotItem.getAxis(side)
        axis.names = [name[:_LONGEST_NAME] for name in names]
        axis.setTicks(None)  # makes it draw them again

    def mark_column(self, column: int) -> None:
        self._marker.setPos(column + 1)
        self._marker.show()

    def figure(self) -> Figure:
        x, y = (self.plotItem.getAxis(side) for side in ("bottom", "left"))
        x_range, y_range = self._zoomed_ranges()
        matrix = Matrix(
            self._title,
            self._x_label,
            self._y_label,
            self._bar.getAxis("right").labelText,
            self.values,
            self._bar.levels(),
            self._bar.colorMap().getLookupTable(nPts=256, alpha=False),
            row_names=y.names,
            column_names=x.names,
            is_image=not x.isVisible(),
            x_range=x_range,
            y_range=y_range,
        )
        return Figure.of(matrix)

    def _follow_palette(self) -> None:
        super()._follow_palette()
        self._bar.getAxis("right").setTextPen(self.palette().text().color())

    def _cell_at(self, x: float, y: float) -> tuple[int, int] | None:
        row, column = round(y) - 1, round(x) - 1
        is_inside = 0 <= row < self.values.shape[0] and 0 <= column < self.values.shape[1]
        return (row, column) if is_inside else None

    def _report_cell(self, x: float, y: float) -> None:
        if cell := self._cell_at(x, y):
            self.cell_clicked.emit(*cell)

    def _values_at(self, position: QPointF) -> str:
        point = self.plotItem.vb.mapSceneToView(position)
        if (cell := self._cell_at(point.x(), point.y())) is None:
            return ""
        self.cell_hovered.emit(*cell)
        row, column = (
            names[place] if (names := self.plotItem.getAxis(side).names) else place + 1
            for side, place in zip(("left", "bottom"), cell, strict=True)
        )
        return f"{self.values[cell]:.4g} at {row}, {column}"
