"""What a figure shows: rows of panels, each a chart, a matrix, a cloud of points or some tiles.

Every string is plain text. Colours are "#rrggbb", and pixels are uint8 (h, w, 3).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from engine.common import Array

Range = tuple[float, float] | None
"""Of an axis. None fits all that is drawn."""


class Curve(NamedTuple):
    title: str  # "" keeps it out of the legend
    x: Any
    y: Any
    colour: str
    style: Literal["solid", "dashed", "dotted", "points", "bars"] = "solid"  # points are hollow
    markers: bool = False
    width: float = 2  # in pixels of a screen
    spread: Any = None  # the half length of each point's error bar


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    x_range: Range = None
    y_range: Range = None
    x_ticks: Sequence[tuple[float, str]] = ()  # places and their labels, in place of numbers
    whole_x: bool = True  # x counts something
    log_x: bool = False
    log_y: bool = False


@dataclass(frozen=True, eq=False)
class Matrix:
    """Values as colours. Rows and columns are numbered from 1, unless they have names."""

    title: str
    x_label: str
    y_label: str
    bar_label: str
    values: Array
    levels: tuple[float, float]  # at the ends of the colour bar
    colours: Array  # uint8 (n, 3), from the lowest level to the highest
    row_names: Sequence[str] = ()
    column_names: Sequence[str] = ()
    is_image: bool = False  # so its cells are square, and it has no axes
    x_range: Range = None
    y_range: Range = None  # from its top to its bottom


@dataclass(frozen=True, eq=False)
class Cloud:
    """Points in a box, some of them shown as small images. All lengths are in one unit."""

    title: str
    size: tuple[float, float]  # the width and the height of the box
    places: Array  # (N, 2): from its left and from its top
    colours: Array  # uint8 (N, 3)
    thumbnails: dict[int, Array]  # by point
    thumbnail_side: float


class Tile(NamedTuple):
    pixels: Array
    caption: str = ""  # of one line or several
    badge: str = ""
    badge_colour: str = ""
    shaded: bool = False  # on a screen, it sets one group apart from the next
    faded: bool = False
    number: str = ""


@dataclass(frozen=True, eq=False)
class Tiles:
    """Images of one size, in rows. None leaves a place empty."""

    title: str
    tiles: Sequence[Tile | None]
    columns: int | None = None  # None: as suits their number and the room
    selected: Sequence[Tile] = ()
    boxes: Sequence[tuple[Sequence[float], str]] = ()  # on the first: left, top, right, bottom


Panel = Chart | Matrix | Cloud | Tiles


@dataclass(frozen=True)
class Figure:
    rows: Sequence[Sequence[Panel]]
    headings: Sequence[str] = ()  # of the rows
    title: str = ""

    @classmethod
    def of(cls, *panels: Panel) -> "Figure":
        return cls([panels])

    @property
    def tile_panels(self) -> list[Tiles]:
        return [panel for row in self.rows for panel in row if isinstance(panel, Tiles)]

    def with_selected_tiles(self) -> "Figure":
        return self._with_tiles(lambda panel: panel.selected)

    def without_captions(self) -> "Figure":
        return self._with_tiles(
            lambda panel: [tile and Tile(tile.pixels, faded=tile.faded) for tile in panel.tiles]
        )

    def _with_tiles(self, of: Callable[[Tiles], Sequence[Tile | None]]) -> "Figure":
        def changed(panel: Panel) -> Panel:
            return replace(panel, tiles=of(panel)) if isinstance(panel, Tiles) else panel

        return replace(self, rows=[[changed(panel) for panel in row] for row in self.rows])
