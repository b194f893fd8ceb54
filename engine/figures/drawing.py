"""A figure as a PDF, SVG or PNG of a given width, on a white ground.

It is laid out in inches for that width, so text keeps its size in print. matplotlib draws it,
without pyplot and so without a window.
"""

import io
import math
import os
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

from engine.common import InputError, checked_suffix, write_bytes
from engine.figures import plots
from engine.figures.mosaic import Mosaic, usual_columns
from engine.figures.panels import Chart, Cloud, Figure, Matrix, Panel, Tiles
from engine.figures.text import LINE, POINTS, fonts, wrapped

FIGURE_FORMATS = {".pdf": "PDF", ".svg": "SVG", ".png": "PNG"}
TWO_COLUMNS_MM = 170

_MM_AN_INCH = 25.4
_GAP = 0.1  # inches, between panels
_LEAST_DPI = 300
_MOST_PNG_PIXELS = 200e6
_CHART_HEIGHTS = 1.3, 2.8  # inches: the least and the most
_UNDATED: Any = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}
_STYLE: Any = {
    "font.size": POINTS,
    "text.parse_math": False,  # users' text stays as it is
    "pdf.fonttype": 42,  # fonts that publishers accept
    "svg.fonttype": "none",  # text stays text
    "svg.hashsalt": "nrbmf",
    "image.composite_image": False,  # which would resample the images
    "axes.axisbelow": True,
    "axes.labelpad": 2,
    "axes.linewidth": 0.5,
    **{f"{axis}tick.major.{name}": 2 for axis in "xy" for name in ("size", "pad")},
    **{f"{axis}tick.major.width": 0.5 for axis in "xy"},
    **{f"legend.{name}": 0 for name in ("borderpad", "borderaxespad")},
    "legend.frameon": False,
    "legend.labelspacing": 0.25,
    "legend.columnspacing": 1,
    "legend.handlelength": 2.2,
    "legend.handletextpad": 0.4,
}
_style_lock = threading.Lock()  # matplotlib's style is process-wide


class _Box(NamedTuple):
    """In inches, from the figure's top left corner."""

    left: float
    top: float
    width: float
    height: float


class _Heading(NamedTuple):
    line: str
    is_bold: bool


_Part = _Heading | Mosaic | Chart | Matrix | Cloud


def export_figure(
    path: str | os.PathLike[str], figure: Figure, width_mm: float = TWO_COLUMNS_MM
) -> None:
    """In the format that the file's suffix names."""
    write_bytes(path, rendered(figure, checked_suffix(path, FIGURE_FORMATS), width_mm))


def rendered(
    figure: Figure, suffix: str, width_mm: float = TWO_COLUMNS_MM, preview_side: int | None = None
) -> bytes:
    """The content of a file. A preview is a PNG whose longer side has so many pixels."""
    import matplotlib.figure
    from matplotlib import style
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    content, width = io.BytesIO(), width_mm / _MM_AN_INCH
    with _style_lock, style.context(["default", _STYLE, {"font.family": fonts()}]):
        parts = list(_laid_out(figure, width))
        height = max(box.top + box.height for box, _ in parts)
        dpi = preview_side / max(width, height) if preview_side else 72
        if is_raster := suffix == ".png" and not preview_side:
            dpi = _dpi(parts)
            if width * height * dpi**2 > _MOST_PNG_PIXELS:
                raise InputError("This figure has too many pixels for a PNG; export it as a PDF.")
        if suffix == ".png":  # a little over whole pixels, as a fraction is dropped
            width, height = (
                (math.ceil(each * dpi - 1e-6) + 1e-6) / dpi for each in (width, height)
            )
        page = matplotlib.figure.Figure((width, height), dpi)
        FigureCanvasAgg(page)
        for box, part in parts:
            if is_raster and isinstance(part, Mosaic):
                box = _on_whole_pixels(box, part, dpi)
            _draw(page, box, part, is_preview=bool(preview_side))
        page.savefig(content, format=suffix[1:], dpi=dpi, metadata=_UNDATED.get(suffix))
    return content.getvalue()


def _laid_out(figure: Figure, width: float) -> Iterator[tuple[_Box, _Part]]:
    """The panels of a row share its width, and their titles stand above them."""
    columns = max(map(len, figure.rows))
    panel_width = (width - _GAP * (columns - 1)) / columns
    # Sheets of as many tiles get as many columns, so that a tile has one place in them all.
    across: dict[int, int] = {}
    for sheet in figure.tile_panels:
        own, count = usual_columns(sheet, panel_width), len(sheet.tiles)
        across[count] = min(own, across.get(count, own))
    top = 0.0
    for number, row in enumerate(figure.rows):
        headings = [figure.title if number == 0 else "", *figure.headings[number : number + 1]]
        for line in (line for heading in headings for line in wrapped(heading, 0.9 * width)):
            yield _Box(0, top, width, LINE), _Heading(line, True)
            top += LINE
        titles = [wrapped(panel.title, panel_width) for panel in row]
        below_titles = bottom = top + LINE * max(map(len, titles))
        for place, (panel, lines) in enumerate(zip(row, titles, strict=True)):
            left = place * (panel_width + _GAP)
            for above, line in enumerate(lines):
                yield _Box(left, top + above * LINE, panel_width, LINE), _Heading(line, False)
            part, height = _sized(panel, panel_width, across)
            yield _Box(left, below_titles, panel_width, height), part
            bottom = max(bottom, below_titles + height)
        top = bottom + _GAP


def _sized(panel: Panel, width: float, across: dict[int, int]) -> tuple[_Part, float]:
    """What is drawn for a panel, and its height."""
    if isinstance(panel, Tiles):
        mosaic = Mosaic(panel, width, panel.columns or across[len(panel.tiles)])
        return mosaic, mosaic.height * mosaic.pixel_inches
    if isinstance(panel, Cloud):
        return panel, width * panel.size[1] / panel.size[0]
    least, most = _CHART_HEIGHTS
    height = min(max(0.62 * width, least), most)
    if isinstance(panel, Chart):
        return panel, height + plots.legend_shape(panel, width)[1]
    return panel, 1.2 * height


def _dpi(parts: list[tuple[_Box, _Part]]) -> float:
    """At which a pixel of the finest tiles is a whole number of a PNG's pixels."""
    mosaics = (part for _, part in parts if isinstance(part, Mosaic))
    finest = min((mosaic.pixel_inches for mosaic in mosaics), default=1)
    return math.ceil(_LEAST_DPI * finest) / finest


def _on_whole_pixels(box: _Box, mosaic: Mosaic, dpi: float) -> _Box:
    scale = math.floor(mosaic.pixel_inches * dpi + 1e-6)
    left, top = (math.floor(length * dpi + 1e-6) for length in (box.left, box.top))
    return _Box(*(each / dpi for each in (left, top, scale * mosaic.width, scale * mosaic.height)))


def _draw(page: Any, box: _Box, part: _Part, is_preview: bool) -> None:
    left, top, width, height = box
    bottom = page.get_figheight() - top - height
    if isinstance(part, _Heading):
        x, side, weight = (
            (left, "left", "bold") if part.is_bold else (left + width / 2, "center", None)
        )
        inches = page.dpi_scale_trans
        page.text(x, bottom + 0.3 * LINE, part.line, ha=side, weight=weight, transform=inches)
        return
    axes = page.add_axes(_as_fractions(page, left, bottom, width, height))
    if isinstance(part, Mosaic):
        part.draw(axes, is_preview)
        return
    legend_height = 0.0
    if isinstance(part, Chart):
        plots.draw_chart(part, axes, (left, bottom), width)
        legend_height = plots.legend_shape(part, width)[1]
    elif isinstance(part, Matrix):
        plots.draw_matrix(part, axes)
    else:
        plots.draw_cloud(part, axes)
    _fit(axes, left, bottom + legend_height, width, height - legend_height)


def _fit(axes: Any, left: float, bottom: float, width: float, height: float) -> None:
    """Shrink the axes until their numbers and labels too are within this room."""
    page, slack = axes.figure, 0.02
    for _ in range(2):  # the numbers change with the size
        overhangs = (axes.get_tightbbox().extents - axes.bbox.extents) / page.dpi
        before, under, after, over = abs(overhangs) + slack
        inner = max(width - before - after, 0.2), max(height - under - over, 0.2)
        axes.set_position(_as_fractions(page, left + before, bottom + under, *inner))


def _as_fractions(page: Any, *lengths: float) -> tuple[float, ...]:
    """Of the page's width and height, by turns."""
    return tuple(length / page.get_size_inches()[place % 2] for place, length in enumerate(lengths))
