"""Plots that follow the palette."""

import html
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from pyqtgraph.graphicsItems.ScatterPlotItem import drawSymbol
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QFontMetrics, QPainter, QResizeEvent

from engine.figures import Chart, Curve, Figure
from nrbmf_gui.widgets.printing import Printable

_HOVER_PIXELS = 24  # from the pointer to a point, for its values to be shown
_SAMPLE_PIXELS = 36
_LEGEND_SAMPLE_PIXELS = _SAMPLE_PIXELS + 30  # of an entry, beside its text
_DECADE_PIXELS = 150  # from which a log axis has room for the numbers 2 and 5 too
_LOW_LINES = 9  # of text, in the height of a low plot
_SHORT_GAP = "\N{NO-BREAK SPACE}" * 5  # before each entry of a low plot's legend
_MARKS = {"solid": "—", "dashed": "- -", "dotted": "···", "points": "○", "bars": "■"}
_SHORT_LEGEND_SHARE = 0.75  # of the plot's width; the vertical axis needs the rest
_BARS = 0.7  # the share of the room that bars take
_PENS = {"dashed": Qt.PenStyle.DashLine, "dotted": Qt.PenStyle.DotLine, "points": Qt.PenStyle.NoPen}


class _Axis(pg.AxisItem):
    """Plain numbers, with no unit prefix, and on a log scale no powers of ten."""

    whole_numbers = False
    names: Sequence[str] = ()  # of the places 1, 2, ..., in place of their numbers

    def __init__(self, side: str) -> None:
        super().__init__(side)
        self.enableAutoSIPrefix(False)
        self.setStyle(maxTickLevel=1, maxTextLevel=1)

    def tickValues(self, low: float, high: float, size: float) -> Any:
        """As many names as have room, counted back from the last."""
        if not self.names:
            return super().tickValues(low, high, size)
        metrics = QFontMetrics(self.font())
        room = metrics.height()
        if self.orientation == "bottom":
            room += max(map(metrics.horizontalAdvance, self.names))
        step = math.ceil(room * abs(high - low) / max(size, 1)) or 1
        low, high = sorted((low, high))
        return [(step, [at for at in range(len(self.names), 0, -step) if low <= at <= high])]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        if self.names:
            return [self.names[round(value) - 1] for value in values]
        return super().tickStrings(values, scale, spacing)

    def tickSpacing(self, *span: float) -> list[tuple[float, float]]:
        levels = super().tickSpacing(*span)
        if self.whole_numbers and not self.logMode:
            return [level for level in levels if level[0] % 1 == 0] or [(1, 0)]
        return levels

    def logTickValues(self, low: float, high: float, size: float, ticks: Any) -> Any:
        if high - low > 0.7:
            steps = (1, 2, 5) if size > _DECADE_PIXELS * (high - low) else (1,)
            decades = range(math.floor(low), math.ceil(high) + 1, 1 + int(high - low) // 8)
            places = (decade + math.log10(step) for decade in decades for step in steps)
            return [(None, [place for place in places if low <= place <= high])]
        # Within a fraction of a decade, the usual log ticks can all fall outside the view.
        step = 10 ** np.floor(np.log10((10**high - 10**low) / 2))
        values = np.arange(np.ceil(10**low / step), 10**high / step) * step
        return [(None, np.log10(values[:: 1 + len(values) // 8]).tolist())]

    def logTickStrings(self, values: Sequence[float], *_: float) -> list[str]:
        return [f"{10**value:.6g}" for value in values]


class _Sample(pg.ItemSample):
    """A legend's piece of line, long enough to show its dashes beside its marker."""

    def __init__(self, item: pg.PlotDataItem) -> None:
        super().__init__(item)
        self.setFixedWidth(_SAMPLE_PIXELS)

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, _SAMPLE_PIXELS, 20)

    def paint(self, painter: QPainter, *_: object) -> None:
        options = self.item.opts
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(pg.mkPen(options["pen"]))
        painter.drawLine(0, 11, _SAMPLE_PIXELS, 11)
        if options["symbol"] is not None:
            painter.translate(_SAMPLE_PIXELS / 2, 11)
            look = pg.mkPen(options["symbolPen"]), pg.mkBrush(options["symbolBrush"])
            drawSymbol(painter, options["symbol"], options["symbolSize"], *look)

    def mouseClickEvent(self, event: Any) -> None:
        event.ignore()  # pyqtgraph would hide the curve, and whichever is later drawn in its place


class Plot(Printable, pg.PlotWidget):
    clicked = Signal(float, float)  # in the axes' units

    def __init__(self, name: str, x_label: str, y_label: str) -> None:
        axes = {side: _Axis(side) for side in ("left", "bottom")}
        super().__init__(axisItems=axes, enableMenu=False)
        self.curves: Sequence[Curve] = ()
        self._items: list[pg.PlotDataItem] = []
        self._styles: list[tuple[object, ...]] = []
        self._title = self._printed_title = self._x_label = self._y_label = ""
        self._is_low = False
        self._x_ticks: Sequence[tuple[float, str]] = ()
        self._error_bars: list[pg.ErrorBarItem] = []
        self._legend = pg.LegendItem(verSpacing=-5, horSpacing=12, sampleType=_Sample)
        self.plotItem.layout.addItem(self._legend, 4, 0, 1, 3)  # below, where it hides no data
        self.readout = pg.TextItem()
        self.readout.setParentItem(self.plotItem.vb)
        self.readout.setZValue(100)
        self.readout.hide()
        self.plotItem.layout.setContentsMargins(4, 8, 10, 4)
        self.setMinimumSize(120, 90)
        self.setAccessibleName(name)
        self.label_axes(x_label, y_label)
        self.offer_export("plot")
        self.scene().sigMouseClicked.connect(self._report_click)
        self.scene().sigMouseMoved.connect(self._show_values)
        self._follow_palette()

    def label_axes(self, x_label: str, y_label: str, whole_x: bool = False) -> None:
        self._x_label, self._y_label = x_label, y_label
        self.plotItem.getAxis("bottom").whole_numbers = whole_x
        self._show_labels()

    def _show_labels(self) -> None:
        lower = html.escape(self._x_label) + (self._short_legend() if self._is_low else "")
        for side, text in (("bottom", lower), ("left", html.escape(self._y_label))):
            if (axis := self.plotItem.getAxis(side)).labelText != text:
                self.plotItem.setLabel(side, text)
                axis.resizeEvent()  # or a label of another length would be off its centre

    def _short_legend(self) -> str:
        """As HTML that follows the lower label, if it has room there. Pointing names any curve."""
        entries = [(_MARKS[curve.style], curve) for curve in self.curves if curve.title]
        text = self._x_label + "".join(f"{_SHORT_GAP}{mark} {each.title}" for mark, each in entries)
        if self.fontMetrics().horizontalAdvance(text) > _SHORT_LEGEND_SHARE * self.width():
            return ""
        return "".join(
            f'{_SHORT_GAP}<b style="color: {curve.colour}">{mark}</b> {html.escape(curve.title)}'
            for mark, curve in entries
        )

    def set_title(self, title: str) -> None:
        self._title = self._printed_title = title
        self._show_title()

    def _show_title(self) -> None:
        colour = self.palette().text().color()
        self.plotItem.setTitle(html.escape(self._title) or None, color=colour, size="10pt")
        self.plotItem.titleLabel.setMinimumWidth(1)  # a long title must not widen the plot

    def display(self, curves: Sequence[Curve]) -> None:
        """Items are reused, and restyled only when needed: a live plot calls this often."""
        self.curves = curves
        self._show_scales(any(len(curve.x) for curve in curves))
        while len(self._items) < len(curves):
            self._items.append(self.plotItem.plot(antialias=True))
        for item in self._items[len(curves) :]:
            item.setData([], [])
        styles: list[tuple[object, ...]] = [(curve.title, *curve[3:-1]) for curve in curves]
        if styles != self._styles:
            self._styles = styles
            self._restyle()
        bars = [curve.title for curve in curves if curve.style == "bars"]
        for item, curve in zip(self._items, curves, strict=False):
            x, y = np.asarray(curve.x, float), np.asarray(curve.y, float)
            if curve.style == "bars":
                x, y = _stems(x, y, bars.index(curve.title), len(bars))
            shown = np.ones(len(x), bool)  # a log axis has no place for zero
            for values, is_log in zip((x, y), item.opts["logMode"], strict=True):
                shown &= values > 0 if is_log else True
            item.setData(x[shown], y[shown])
        self._show_spreads()

    def show_chart(self, chart: Chart) -> None:
        """Its title is left to the control that chose it, and appears only in print."""
        self._printed_title = chart.title
        self.label_axes(chart.x_label, chart.y_label, chart.whole_x)
        self._x_ticks = chart.x_ticks
        self.plotItem.getAxis("bottom").setTicks([list(chart.x_ticks)] if chart.x_ticks else None)
        self.plotItem.setLogMode(chart.log_x, chart.log_y)
        self.display(chart.curves)
        self.plotItem.enableAutoRange()
        if chart.y_range is not None:
            self.plotItem.setYRange(*chart.y_range, padding=0)

    def figure(self) -> Figure | None:
        """An axis that was zoomed keeps its range."""
        if not any(len(curve.x) for curve in self.curves):
            return None
        x, y = (self.plotItem.getAxis(side) for side in ("bottom", "left"))
        x_range, y_range = self._zoomed_ranges()
        chart = Chart(
            self._printed_title,
            self._x_label,
            self._y_label,
            self.curves,
            x_range,
            y_range,
            self._x_ticks,
            whole_x=x.whole_numbers,
            log_x=x.logMode,
            log_y=y.logMode,
        )
        return Figure.of(chart)

    def _zoomed_ranges(self) -> Iterator[tuple[float, float] | None]:
        """Of x and of y. None for an axis that fits its data."""
        for side, is_automatic in zip(
            ("bottom", "left"), self.plotItem.vb.autoRangeEnabled(), strict=True
        ):
            axis = self.plotItem.getAxis(side)
            low, high = sorted(np.power(10.0, axis.range) if axis.logMode else axis.range)
            yield None if is_automatic else (low, high)

    def _show_spreads(self) -> None:
        while self._error_bars:
            self.plotItem.removeItem(self._error_bars.pop())
        for curve in (curve for curve in self.curves if curve.spread is not None):
            x, y, spread = (np.asarray(each, float) for each in (curve.x, curve.y, curve.spread))
            self._error_bars.append(pg.ErrorBarItem(x=x, y=y, height=2 * spread, pen=curve.colour))
            self.plotItem.addItem(self._error_bars[-1])

    def _show_scales(self, shown: bool) -> None:
        """The numbers of an empty plot would mean nothing."""
        for side in ("left", "bottom"):
            axis = self.plotItem.getAxis(side)
            if axis.style["showValues"] != shown:
                axis.setStyle(showValues=shown, tickLength=-5 * shown)

    def fit_percentages(self, lowest: float) -> None:
        """A vertical range that ends at 100."""
        self.plotItem.setYRange(max(0, min(lowest, 95)), 100, padding=0.03)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if "readout" not in vars(self):
            return
        least = (_LOW_LINES + 3 * bool(self._title)) * self.fontMetrics().height()
        was_low, self._is_low = self._is_low, self.height() < least
        if was_low != self._is_low or self._legend.columnCount != self._legend_columns():
            self._restyle()
        self._show_labels()

    def leaveEvent(self, event: QEvent) -> None:
        self.readout.hide()
        super().leaveEvent(event)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and "readout" in vars(self):
            self._follow_palette()
        super().changeEvent(event)

    def _restyle(self) -> None:
        """A low plot has a short legend, in the line of its lower label."""
        self._show_labels()
        self._legend.clear()
        self._legend.setColumnCount(self._legend_columns())
        for item, curve in zip(self._items, self.curves, strict=False):
            style, is_points = _PENS.get(curve.style), curve.style == "points"
            item.setPen(pg.mkPen(curve.colour, width=curve.width, style=style))
            symbol = {"dashed": "s", "dotted": "t1"}.get(curve.style, "o")
            item.setSymbol(symbol if curve.markers or is_points else None)
            item.setSymbolSize(5 if is_points else 7)
            item.setSymbolPen(curve.colour)
            item.setSymbolBrush(None if is_points else curve.colour)
            if curve.title and not self._is_low:
                self._legend.addItem(item, html.escape(curve.title))
        self._legend.setMinimumWidth(1)  # a long entry must not widen the plot
        self._legend.setVisible(bool(self._legend.items))
        rows = math.ceil(len(self._legend.items) / self._legend.columnCount)
        self._legend.setMaximumHeight(rows and (rows + 1) * (self.fontMetrics().height() + 2))

    def _legend_columns(self) -> int:
        widths = [self.fontMetrics().horizontalAdvance(curve.title) for curve in self.curves]
        return max(1, self.width() // (max(widths, default=0) + _LEGEND_SAMPLE_PIXELS))

    def _show_values(self, position: QPointF) -> None:
        view = self.plotItem.vb
        is_inside = view.sceneBoundingRect().contains(position)
        text = self._values_at(position) if is_inside else ""
        self.readout.setText(text)
        self.readout.setVisible(bool(text))
        # On the side of the pointer that has room.
        at = view.mapFromScene(position)
        self.readout.setAnchor((at.x() / max(1, view.width()), 1.4 if at.y() > 60 else -0.6))
        self.readout.setPos(at)

    def _values_at(self, position: QPointF) -> str:
        """Those of the nearest point of any curve, if that is near."""
        view, nearest, text = self.plotItem.vb, float(_HOVER_PIXELS), ""
        pointer, (pixel_x, pixel_y) = view.mapSceneToView(position), view.viewPixelSize()
        x_name, y_name = self._x_label, self._y_label
        for item, curve in zip(self._items, self.curves, strict=False):
            x, y = item.getData()  # as drawn, so perhaps as logarithms
            if x is None or not len(x):
                continue
            distances = np.hypot((x - pointer.x()) / pixel_x, (y - pointer.y()) / pixel_y)
            if distances[at := np.nan_to_num(distances, nan=np.inf).argmin()] < nearest:
                nearest, (x, y) = distances[at], item.getOriginalDataset()
                about = "about " if curve.style == "points" else ""
                text = f"{curve.title}\n{x_name}: {x[at]:.4g}\n{y_name}: {about}{y[at]:.5g}"
        return text.strip()

    def _follow_palette(self) -> None:
        base, text = self.palette().base().color(), self.palette().text().color()
        self.setBackground(base)
        for side in ("left", "bottom"):
            axis = self.plotItem.getAxis(side)
            axis.setPen(self.palette().placeholderText().color())
            axis.setTextPen(text)
        self._legend.setLabelTextColor(text)
        self.readout.setColor(text)
        self.readout.fill = pg.mkBrush(base.red(), base.green(), base.blue(), 220)
        self._restyle()
        self._show_title()

    def _report_click(self, event: Any) -> None:
        view = self.plotItem.vb
        if event.button() == Qt.MouseButton.LeftButton and not event.isAccepted():
            if view.sceneBoundingRect().contains(event.scenePos()):
                point: QPointF = view.mapSceneToView(event.scenePos())
                self.clicked.emit(point.x(), point.y())


def _stems(x: Any, y: Any, place: int, count: int) -> tuple[Any, Any]:
    """Bars as one broken line, beside those of the other curves."""
    offset = _BARS * ((place + 0.5) / count - 0.5)
    return x.repeat(3) + offset, np.outer(y, [0, 1, np.nan]).ravel()
