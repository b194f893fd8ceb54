"""Colours that colour-blind readers can tell apart, on light and dark backgrounds alike."""

import numpy as np

from engine.common import Array

BLUE, VERMILION, GREEN, ORANGE, GREY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#8c8c8c"
SERIES = ("#2a8fd4", VERMILION, GREEN, ORANGE, "#cc79a7", "#8f6bf0", "#56b4e9")
_GOLDEN = (5**0.5 - 1) / 2


def series_colour(index: int) -> str:
    return SERIES[index % len(SERIES)]


def tinted(image: Array, amount: Array, colour: str = VERMILION) -> Array:
    """uint8 pixels (h, w, 3), marked as far as ``amount`` (h, w) says, from 0 to 1."""
    tint = np.float32(0.7) * amount[:, :, None]
    return ((1 - tint) * image + tint * np.frombuffer(bytes.fromhex(colour[1:]), np.uint8)).astype(
        np.uint8
    )


def group_colours(groups: Array) -> Array:
    """uint8 (N, 3): a hue for each group, far from those of the next numbers; -1 is grey."""
    hues = _GOLDEN * groups[:, None] - np.arange(3) / 3
    lightness = 0.5 + 0.13 * (groups[:, None] % 3 - 1)
    colours = 255 * (lightness + 0.36 * np.cos(2 * np.pi * hues))
    return np.where(groups[:, None] < 0, 150, colours).astype(np.uint8)
