"""Tiles laid out as one image, in which each keeps its exact pixels, with room for captions."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.common import Array
from engine.figures.panels import Tile, Tiles
from engine.figures.text import SMALL_LINE, SMALL_POINTS, elided, text_width

_GAP = 0.04  # between two tiles, as a share of their width
_CAPTION_GAP = 0.03  # inches, between two captions
_WIDEST_CAPTION = 0.55  # inches; tiles are made no larger for a longer one
_FEW = 6  # tiles, which stay in one row
_BOX_COLOUR = "#d55e00"


class Mosaic:
    """It fills a ``width`` in inches. Its other lengths are in the tiles' own pixels."""

    def __init__(self, panel: Tiles, width: float, columns: int) -> None:
        self._panel = panel
        self._tile_height, self._tile_width = _tile_size(panel)
        self._captions = [_caption_lines(tile) if tile else [] for tile in panel.tiles]
        self._columns = columns

        gap = math.ceil(_GAP * self._tile_width)
        self._across = self._tile_width + gap  # from one tile to the next
        self.width = self._columns * self._across - gap
        self.pixel_inches = width / self.width
        caption_inches = SMALL_LINE * max(map(len, self._captions), default=0)
        self._down = self._tile_height + gap + math.ceil(caption_inches / self.pixel_inches)
        self.height = max(1, math.ceil(len(panel.tiles) / self._columns)) * self._down - gap

    def pixels(self) -> Array:
        image = np.full((self.height, self.width, 3), 255, np.uint8)
        for tile, (left, top) in zip(self._panel.tiles, self._corners(), strict=True):
            if tile is not None:
                shown = 255 - (255 - tile.pixels) // 4 if tile.faded else tile.pixels
                image[top : top + self._tile_height, left : left + self._tile_width] = shown
        return image

    def draw(self, axes: Any, is_preview: bool) -> None:
        from matplotlib.patches import Rectangle

        interpolation = "antialiased" if is_preview else "none"
        extent = 0, self.width, self.height, 0
        axes.imshow(self.pixels(), interpolation=interpolation, extent=extent, aspect="auto")
        axes.set_axis_off()
        room = self._across * self.pixel_inches - _CAPTION_GAP
        for lines, (left, top) in zip(self._captions, self._corners(), strict=True):
            for number, line in enumerate(lines):
                middle = left + self._tile_width / 2
                baseline = top + self._tile_height + (number + 0.8) * SMALL_LINE / self.pixel_inches
                text = elided(line, room, SMALL_POINTS)
                axes.text(middle, baseline, text, ha="center", size=SMALL_POINTS)
        for (x, y, right, bottom), label in self._panel.boxes:
            axes.add_patch(Rectangle((x, y), right - x, bottom - y, fill=False, color=_BOX_COLOUR))
            ground = {"color": _BOX_COLOUR, "pad": 1}
            text = elided(label, 2 * _WIDEST_CAPTION, SMALL_POINTS)
            axes.text(x, bottom, text, va="top", size=SMALL_POINTS, color="white", bbox=ground)

    def _corners(self) -> Iterator[tuple[int, int]]:
        for place in range(len(self._panel.tiles)):
            row, column = divmod(place, self._columns)
            yield column * self._across, row * self._down


def usual_columns(panel: Tiles, width: float) -> int:
    """For a sheet that is a little wider than high, as far as its captions fit."""
    count, (tile_height, tile_width) = len(panel.tiles), _tile_size(panel)
    columns = math.ceil(math.sqrt(1.5 * count * tile_height / tile_width))
    lines = (line for tile in panel.tiles if tile for line in _caption_lines(tile))
    if widest := max((text_width(line, SMALL_POINTS) for line in lines), default=0):
        columns = min(columns, int(width / (min(widest, _WIDEST_CAPTION) + _CAPTION_GAP)))
    return max(1, count if count <= _FEW else min(columns, count))


def _tile_size(panel: Tiles) -> tuple[int, int]:
    """A panel with no tile is a thin white line."""
    height, width, _ = next((tile.pixels.shape for tile in panel.tiles if tile), (1, 1000, 3))
    return height, width


def _caption_lines(tile: Tile) -> list[str]:
    """In print, the number and the badge stand under the image, and hide none of it."""
    first, *others = tile.caption.split("\n")
    is_mark = len(tile.badge) == 1  # it goes first, as the end of a long caption is cut off
    lines = [f"{tile.badge} {first}".strip()] if is_mark else [tile.badge, first]
    return list(filter(None, [tile.number, *lines, *others]))
