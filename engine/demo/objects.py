"""The demo of objects: coloured toys that turn on a dark table."""

from functools import cache

import numpy as np

from engine.common import Array
from engine.demo.canvas import fill, oval, palette
from engine.demo.faces import DemoImages

_SIDE = 48  # pixels
_TURNS = 36
# Each toy's name and two colours, how boxy its body is, and its half width and half height.
_TOYS = (
    ("ball", "d1495b f4e9cd", 2.0, 17, 17),
    ("brick", "c8553d 588b8b", 6.0, 19, 11),
    ("can", "2e86ab f6f5ae", 5.0, 11, 19),
    ("egg", "f2c14e 5b3000", 2.0, 13, 19),
    ("gem", "9b5de5 00f5d4", 1.1, 19, 20),
    ("melon", "3a7d44 c5e063", 2.3, 20, 14),
    ("tin", "adb5bd e63946", 4.0, 18, 8),
    ("top", "f77f00 003049", 1.4, 15, 20),
)


@cache
def demo_objects() -> DemoImages:
    """Every toy at every tenth degree of a full turn."""
    names, labels, images = [], [], []
    for number, (label, colours, *shape) in enumerate(_TOYS):
        patches = np.random.default_rng(number).uniform((0, -0.6), (2 * np.pi, 0.6), (4, 2))
        for turn in range(_TURNS):
            images.append(_toy(palette(colours), patches, 2 * np.pi * turn / _TURNS, *shape))
            names.append(f"{label}/{10 * turn:03}.png")
            labels.append(label)
    stack = np.array(images)
    stack.flags.writeable = False
    return DemoImages(stack, tuple(names), tuple(labels), ("",) * len(names))


def _toy(
    colours: Array, patches: Array, angle: float, power: float, width: float, height: float
) -> Array:
    """``patches`` has the longitude and the height of each spot on its surface."""
    y, x = np.indices((_SIDE, _SIDE)) + 0.5 - _SIDE / 2
    width *= 1 - 0.15 * np.sin(angle) ** 2  # it is a little flat, so its outline changes too
    longitude = np.arcsin((x / width).clip(-1, 1))
    spots = np.zeros_like(x)
    for around, up in patches:
        apart = np.angle(np.exp(1j * (longitude - angle - around)))
        spots = np.maximum(spots, fill(10 * (np.hypot(apart, y / height - up) - 0.55), 3))
    surface = colours[0] + spots[..., None] * (colours[1] - colours[0])
    light = 0.45 + 0.55 * np.cos(longitude + 0.4).clip(0)
    cover = fill(oval(x, y, width, height, power))
    pixels = 0.08 + cover[..., None] * (surface * light[..., None] - 0.08)
    return np.rint(255 * pixels).astype(np.uint8)
