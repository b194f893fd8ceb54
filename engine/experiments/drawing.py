"""Drawing charts and sheets with matplotlib, without pyplot and so without a window."""

import io
import threading
from collections.abc import Callable
from functools import partial
from itertools import chain
from statistics import median
from typing import TYPE_CHECKING, Any

from engine.experiments.charts import PALETTE, Chart, Sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKERS = "Povs^DXp"  # one for each colour, so that methods stay apart in grey print
_SHEET_INCHES = 2.6  # across each picture of a sheet
_STYLE: Any = {"text.parse_math": False, "font.size": 10, "svg.hashsalt": "nrbmf"}
_style_lock = threading.Lock()  # matplotlib's style is process-wide


def chart_bytes(chart: Chart, kind: str) -> bytes:
    """The content of a "png" or "svg" file."""
    return _rendered(partial(_figure, chart), kind)


def sheet_bytes(sheet: Sheet) -> bytes:
    """The content of a PNG file."""
    return _rendered(partial(_sheet_figure, sheet), "png")


def _rendered(draw: Callable[[], "Figure"], kind: str) -> bytes:
    """In a style that no setting of the user's changes."""
    from matplotlib import style

    content = io.BytesIO()
    with _style_lock, style.context(["default", _STYLE]):
        undated = {"Date": None} if kind == "svg" else None
        draw().savefig(content, format=kind, dpi=200, metadata=undated)
    return content.getvalue()


def _sheet_figure(sheet: Sheet) -> "Figure":
    from matplotlib.figure import Figure

    shapes = [each.shape for row in sheet.pictures for each in row if each is not None]
    aspect = min(max(median(height / width for height, width, _ in shapes), 0.3), 2)
    rows, columns = len(sheet.rows), len(sheet.columns)
    size = 0.4 + _SHEET_INCHES * columns, 0.7 + _SHEET_INCHES * aspect * rows
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(sheet.title, fontweight="bold")
    grid = figure.subplots(rows, columns, squeeze=False)
    for axes, picture in zip(grid.flat, chain(*sheet.pictures), strict=True):
        axes.set(xticks=[], yticks=[], frame_on=False)
        if picture is not None:
            axes.imshow(picture)
    for axes, title in zip(grid[0], sheet.columns, strict=True):
        axes.set_title(title)
    for axes, title in zip(grid[:, 0], sheet.rows, strict=True):
        axes.set_ylabel(title)
    return figure


def _figure(chart: Chart) -> "Figure":
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    figure = Figure(figsize=(7.2, 4.2), layout="constrained")
    axes = figure.add_subplot(xlabel=chart.x_label, ylabel=chart.y_label)
    axes.set_title(chart.title, loc="left", fontweight="bold")
    markers = dict(zip(PALETTE, _MARKERS, strict=True))
    for series in chart.series:
        axes.plot(
            series.x,
            series.y,
            "--" if series.dashed else "-",
            label=series.title,
            color=series.colour,
            marker=markers.get(series.colour, "o") if chart.markers else None,
            markerfacecolor="white" if series.dashed else series.colour,
            markersize=5,
        )
    ranks = sorted({x for series in chart.series for x in series.x})
    if chart.x_ticks:
        places, labels = zip(*chart.x_ticks, strict=True)
        axes.set_xticks(places, labels)
    elif chart.markers and len(ranks) <= 12:
        axes.set_xticks(ranks)
    else:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.set_ylim(chart.y_range)
    axes.grid(color="#e6e6e6")
    axes.spines[["top", "right"]].set_visible(False)
    if chart.series:
        titles = [series.title for series in chart.series]  # or "_name" would be left out
        figure.legend(
            axes.lines,
            titles,
            loc="outside right center",
            frameon=False,
            fontsize=9,
            handlelength=3,
        )
    return figure
