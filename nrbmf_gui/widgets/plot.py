"""Plots that follow the palette."""

import html
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QColor

from nrbmf_gui.widgets.snapshots import Snapshots


class Curve(NamedTuple):
    title: str  # "" keeps it out of the legend
    x: Any
    y: Any
    colour: str
    dashed: bool = False
    markers: bool = False
    width: float = 2


class _Axis(pg.AxisItem):
    """Plain numbers, with no unit prefix, and on a log scale no powers of ten."""

    whole_numbers = False

    def __init__(self, side: str) -> None:
        super().__init__(side)
        self.enableAutoSIPrefix(False)
        self.setStyle(maxTickLevel=1, maxTextLevel=1)

    def tickSpacing(self, *span: float) -> list[tuple[float, float]]:
        levels = super().tickSpacing(*span)
        if self.whole_numbers and not self.logMode:
            return [level for level in levels if level[0] % 1 == 0] or [(1, 0)]
        return levels

    def logTickValues(self, low: float, high: float, size: float, ticks: Any) -> Any:
        if high - low > 0.7:
            return super().logTickValues(low, high, size, ticks)
        # Within a fraction of a decade, the usual log ticks can all fall outside the view.
        step = 10 ** np.floor(np.log10((10**high - 10**low) / 2))
        values = np.arange(np.ceil(10**low / step), 10**high / step) * step
        return [(None, np.log10(values[:: 1 + len(values) // 8]).tolist())]

    def logTickStrings(self, values: Sequence[float], *_: float) -> list[str]:
        return [f"{10**value:.6g}" for value in values]


class Plot(Snapshots, pg.PlotWidget):
    clicked = Signal(float, float)  # in the axes' units

    snapshot_kinds = {".png": "PNG image", ".svg": "SVG drawing"}  # noqa: RUF012

    def __init__(self, name: str, x_label: str, y_label: str) -> None:
        axes = {side: _Axis(side) for side in ("left", "bottom")}
        super().__init__(axisItems=axes, enableMenu=False)
        self.curves: Sequence[Curve] = ()
        self._items: list[pg.PlotDataItem] = []
        self._styles: list[tuple[object, ...]] = []
        self._title = ""
        self._legend = self.plotItem.addLegend(offset=(-10, 8), verSpacing=-5)
        self.plotItem.layout.setContentsMargins(4, 8, 10, 4)
        self.setMinimumSize(120, 90)
        self.setAccessibleName(name)
        self.label_axes(x_label, y_label)
        self.offer_snapshots("plot")
        self.scene().sigMouseClicked.connect(self._report_click)
        self._follow_palette()

    def label_axes(self, x_label: str, y_label: str, whole_x: bool = False) -> None:
        for side, text in (("bottom", x_label), ("left", y_label)):
            if self.plotItem.getAxis(side).labelText != html.escape(text):
                self.plotItem.setLabel(side, html.escape(text))
        self.plotItem.getAxis("bottom").whole_numbers = whole_x

    def set_title(self, title: str) -> None:
        self._title = title
        colour = self.palette().text().color()
        self.plotItem.setTitle(html.escape(title) or None, color=colour, size="10pt")
        self.plotItem.titleLabel.setMinimumWidth(1)  # a long title must not widen the plot

    def put_legend_below(self) -> None:
        """For a plot with so many curves that a legend inside would hide some."""
        self.scene().removeItem(self._legend)
        self.plotItem.legend = None
        self._legend = pg.LegendItem(verSpacing=-5, horSpacing=12, colCount=3)
        self.plotItem.layout.addItem(self._legend, 4, 0, 1, 3)
        self._follow_palette()

    def display(self, curves: Sequence[Curve]) -> None:
        """Items are reused, and restyled only when needed: a live plot calls this often."""
        self.curves = curves
        self._show_scales(any(len(curve.x) for curve in curves))
        while len(self._items) < len(curves):
            self._items.append(self.plotItem.plot(antialias=True))
        for item in self._items[len(curves) :]:
            item.setData([], [])
        styles: list[tuple[object, ...]] = [(curve.title, *curve[3:]) for curve in curves]
        if styles != self._styles:
            self._styles = styles
            self._restyle()
        for item, curve in zip(self._items, curves, strict=False):
            x, y = np.asarray(curve.x, float), np.asarray(curve.y, float)
            shown = np.ones(len(x), bool)  # a log axis has no place for zero
            for values, is_log in zip((x, y), item.opts["logMode"], strict=True):
                shown &= values > 0 if is_log else True
            item.setData(x[shown], y[shown])

    def _show_scales(self, shown: bool) -> None:
        """The numbers of an empty plot would mean nothing."""
        for side in ("left", "bottom"):
            axis = self.plotItem.getAxis(side)
            if axis.style["showValues"] != shown:
                axis.setStyle(showValues=shown, tickLength=-5 * shown)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and "_legend" in vars(self):
            self._follow_palette()
        super().changeEvent(event)

    def _restyle(self) -> None:
        self._legend.clear()
        for item, curve in zip(self._items, self.curves, strict=False):
            style = Qt.PenStyle.DashLine if curve.dashed else Qt.PenStyle.SolidLine
            item.setPen(pg.mkPen(curve.colour, width=curve.width, style=style))
            item.setSymbol("o" if curve.markers else None)
            item.setSymbolSize(7)
            item.setSymbolPen(curve.colour)
            item.setSymbolBrush(curve.colour)
            if curve.title:
                self._legend.addItem(item, html.escape(curve.title))
        self._legend.setVisible(bool(self._legend.items))

    def _follow_palette(self) -> None:
        base, text = self.palette().base().color(), self.palette().text().color()
        self.setBackground(base)
        for side in ("left", "bottom"):
            axis = self.plotItem.getAxis(side)
            axis.setPen(self.palette().placeholderText().color())
            axis.setTextPen(text)
        self._legend.setLabelTextColor(text)
        self._legend.setBrush(QColor(base.red(), base.green(), base.blue(), 200))
        self._restyle()
        self.set_title(self._title)

    def _report_click(self, event: Any) -> None:
        view = self.plotItem.vb
        if event.button() == Qt.MouseButton.LeftButton and not event.isAccepted():
            if view.sceneBoundingRect().contains(event.scenePos()):
                point: QPointF = view.mapSceneToView(event.scenePos())
                self.clicked.emit(point.x(), point.y())
