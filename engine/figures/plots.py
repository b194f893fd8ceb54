"""Charts, matrices and clouds of points, each drawn on matplotlib's axes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.common import one_line
from engine.figures.panels import Chart, Cloud, Curve, Matrix
from engine.figures.text import LINE, elided, text_width

_LINE_STYLES = {"solid": "-", "dashed": (0, (4, 2)), "dotted": (0, (1, 1.2)), "points": "none"}
_MARKERS = "os^DvPXp"  # one for each colour, so that methods stay apart in grey print
_HANDLE = 0.42  # inches, that an entry of the legend takes beside its text
_MOST_NAMES = 12  # on an axis
_BARS = 0.8  # the share of the room that bars take


def legend_shape(chart: Chart, width: float) -> tuple[int, float]:
    """The columns and the height in inches of the legend, which stands under the chart."""
    widths = [text_width(curve.title) + _HANDLE for curve in chart.curves if curve.title]
    columns = max(1, min(len(widths), int(width / max(widths, default=1))))
    return columns, LINE * math.ceil(len(widths) / columns)


def draw_chart(chart: Chart, axes: Any, corner: tuple[float, float], width: float) -> None:
    """The legend goes above the ``corner``, which is the panel's lower left one, in inches."""
    colours = list(dict.fromkeys(curve.colour for curve in chart.curves))
    bars = [curve.title for curve in chart.curves if curve.style == "bars"]
    entries = []
    for curve in chart.curves:
        if curve.style == "bars":
            handle = _draw_bars(curve, axes, bars.index(curve.title), len(bars))
        else:
            handle = _draw_line(curve, axes, _MARKERS[colours.index(curve.colour) % len(_MARKERS)])
        if curve.title:
            entries.append((handle, elided(curve.title, width - _HANDLE)))

    axes.set(xlabel=one_line(chart.x_label), ylabel=one_line(chart.y_label))
    axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if chart.log_y else "linear")
    axes.set(xlim=chart.x_range, ylim=chart.y_range)
    _number(axes.xaxis, chart.whole_x)
    _number(axes.yaxis, False)
    if chart.x_ticks:
        axes.set_xticks([at for at, _ in chart.x_ticks], [one_line(t) for _, t in chart.x_ticks])
    axes.grid(color="#e6e6e6", linewidth=0.5)
    axes.spines[["top", "right"]].set_visible(False)
    if entries:
        axes.figure.legend(
            *zip(*entries, strict=True),
            loc="lower center",
            bbox_to_anchor=(corner[0] + width / 2, corner[1]),
            bbox_transform=axes.figure.dpi_scale_trans,
            ncols=legend_shape(chart, width)[0],
        )


def _draw_line(curve: Curve, axes: Any, marker: str) -> Any:
    if curve.spread is not None:
        axes.errorbar(
            curve.x, curve.y, curve.spread, fmt="none", ecolor=curve.colour, lw=0.6, capsize=1.5
        )
    (line,) = axes.plot(
        curve.x,
        curve.y,
        color=curve.colour,
        linestyle=_LINE_STYLES[curve.style],
        linewidth=0.55 * curve.width,
        marker=marker if curve.markers or curve.style == "points" else None,
        markerfacecolor=curve.colour if curve.style == "solid" else "white",
        markersize=3,
        markeredgewidth=0.6,
    )
    return line


def _draw_bars(curve: Curve, axes: Any, place: int, count: int) -> Any:
    """Those of several curves stand side by side."""
    x = np.asarray(curve.x) + _BARS * ((place + 0.5) / count - 0.5)
    return axes.bar(x, curve.y, _BARS / count, color=curve.colour, linewidth=0)


def _number(axis: Any, is_whole: bool) -> None:
    """Plain numbers. Powers of ten would be set too small."""
    from matplotlib import ticker

    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() != "log" or high < 10 * low:
        axis.set_major_locator(ticker.MaxNLocator(6, integer=is_whole, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(ticker.NullLocator())
    elif high < 500 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(lambda value, _: f"{round(value, 12):.10g}".replace("-", "−"))
    axis.set_minor_formatter(ticker.NullFormatter())


def draw_matrix(matrix: Matrix, axes: Any) -> None:
    from matplotlib.colors import ListedColormap

    rows, columns = matrix.values.shape
    image = axes.imshow(
        matrix.values,
        ListedColormap(matrix.colours / 255),
        clim=matrix.levels,
        extent=(0.5, columns + 0.5, rows + 0.5, 0.5),
        aspect="equal" if matrix.is_image else "auto",
        interpolation="none",
    )
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)))
    bar.set_label(matrix.bar_label)
    _number(bar.ax.yaxis, False)
    axes.set(xlabel=matrix.x_label, ylabel=matrix.y_label)
    _name(axes.xaxis, matrix.column_names, rotation=90)
    _name(axes.yaxis, matrix.row_names)
    axes.set(xlim=matrix.x_range, ylim=matrix.y_range and matrix.y_range[::-1])
    if matrix.is_image:
        axes.set(xticks=[], yticks=[])


def _name(axis: Any, names: Sequence[str], rotation: float = 0) -> None:
    """Some of the names, counted back from the last; or else numbers."""
    _number(axis, True)
    if names:
        places = range(len(names), 0, -math.ceil(len(names) / _MOST_NAMES))
        axis.set_ticks(places, [one_line(names[at - 1]) for at in places], rotation=rotation)


def draw_cloud(cloud: Cloud, axes: Any) -> None:
    colours = cloud.colours / 255
    axes.scatter(*cloud.places.T, s=min(12, 3000 / max(1, len(colours)) + 0.5), c=colours, lw=0)
    for point, pixels in cloud.thumbnails.items():
        x, y = cloud.places[point]
        down, across = np.array(pixels.shape[:2]) * cloud.thumbnail_side / max(pixels.shape[:2]) / 2
        left, right, bottom, top = x - across, x + across, y + down, y - down
        axes.imshow(pixels, extent=(left, right, bottom, top), interpolation="none", zorder=2)
        axes.fill(
            [left, right, right, left], [top, top, bottom, bottom], color=colours[point], lw=2
        )
    axes.set(xlim=(0, cloud.size[0]), ylim=(cloud.size[1], 0), xticks=[], yticks=[], aspect="equal")
