"""The sample picture: a street by the sea, with smooth, straight, round and rough things in it."""

from functools import cache

import numpy as np
from PIL import Image, ImageDraw

from engine.common import Array
from engine.demo.canvas import palette
from engine.images import gaussian_blur

_HEIGHT, _WIDTH = 320, 480
_FINER = 3  # it is drawn so many times as large, and shrunk for smooth edges
_SHORE = 230  # the row at which the water begins
_WALLS = "e4572e f3a712 f0e7d8 29a3a3 d1495b 8fb339 5b6fb5"


@cache
def demo_picture() -> Array:
    """Read-only uint8 (320, 480, 3)."""
    random = np.random.default_rng(0)
    scene = Image.fromarray(_sky(random)).resize((_FINER * _WIDTH, _FINER * _HEIGHT))
    pen = ImageDraw.Draw(scene)
    pen.circle(_scaled(395, 62), _FINER * 26, "#fff3c4")
    hills = [(x, 165 - 28 * np.sin(x / 70) - 12 * np.sin(x / 23)) for x in range(0, 481, 4)]
    pen.polygon([_scaled(*point) for point in (*hills, (480, _SHORE), (0, _SHORE))], "#4f7a5a")
    for place, colour in enumerate(palette(_WALLS)):
        _draw_house(pen, 22 + 62 * place, int(random.integers(95, 150)), colour)
    pen.rectangle(_scaled(0, _SHORE - 8, _WIDTH, _SHORE), "#8a8174")
    pixels = np.array(scene.reduce(_FINER), float)

    below = np.arange(_HEIGHT - _SHORE)[:, None]
    ripples = np.rint((1 + below / 25) * np.sin(below / 1.7)).astype(int)
    mirrored = pixels[_SHORE - 1 - below, (np.arange(_WIDTH) + ripples).clip(0, _WIDTH - 1)]
    pixels[_SHORE:] = 0.55 * mirrored + 0.45 * np.array([20, 70, 110])
    picture = (pixels + random.normal(0, 1.5, (_HEIGHT, _WIDTH, 1))).clip(0, 255).astype(np.uint8)
    picture.flags.writeable = False
    return picture


def _scaled(*places: float) -> tuple[float, ...]:
    return tuple(_FINER * place for place in places)


def _sky(random: np.random.Generator) -> Array:
    high, low = palette("3f7cc4 fbd9b5")
    sky = high + np.linspace(0, 1.5, _HEIGHT).clip(0, 1)[:, None, None] * (low - high)
    clouds = gaussian_blur(random.normal(size=(_HEIGHT, _WIDTH)), 5, 22)
    cover = (clouds / clouds.std() - 0.6).clip(0, 1.2)[..., None] * 0.7
    return (255 * (sky + cover * (1 - sky))).astype(np.uint8)


def _draw_house(pen: ImageDraw.ImageDraw, left: int, top: int, colour: Array) -> None:
    pen.rectangle(_scaled(left, top, left + 56, _SHORE), tuple((255 * colour).astype(int)))
    pen.polygon(_scaled(left - 3, top, left + 28, top - 24, left + 59, top), "#6b3a2e")
    for y in range(top + 10, _SHORE - 26, 24):
        for x in range(left + 7, left + 50, 16):
            pen.rectangle(_scaled(x, y, x + 10, y + 14), "#27364a", "#fdfdfd", _FINER)
