"""Whole scenes with the demo's people in them, for finding faces."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageOps

from engine.common import Array
from engine.demo.canvas import Y
from engine.demo.faces import PEOPLE, demo_person
from engine.demo.portrait import BACKDROPS, CLOTHES, figure

# Who sits in each row, from the back. Those past ``PEOPLE`` are strangers to the demo.
_SEATING = (
    ((2, 7, 11), (4, 16, 21)),
    ((0, 9, PEOPLE + 1, 25),),
    ((13,),),
)
# In pixels.
_SEAT_WIDTH = 210
_ROW_HEIGHT = 200
_BENCH_HEIGHT = 36


class Scene(NamedTuple):
    pixels: Array  # uint8 (height, width, 3)
    labels: tuple[str, ...]
    eyes: tuple[complex, ...]  # x + iy of the point between each person's eyes


def demo_scenes() -> dict[str, Scene]:
    """By name: two groups, and one person alone."""
    return {
        f"synthetic scene {number}": paint_scene(rows, seed=number)
        for number, rows in enumerate(_SEATING, start=1)
    }


def paint_scene(rows: Sequence[Sequence[int]], seed: int) -> Scene:
    """People, by their index in the demo, on benches in front of a wall of books."""
    rng = np.random.default_rng(seed)
    width = _SEAT_WIDTH * max(map(len, rows)) + 150
    height = _ROW_HEIGHT * len(rows) + 90
    scene = _wall(width, height, rng)
    labels = []
    eyes = []
    for depth, row in enumerate(rows):
        bench = height - _BENCH_HEIGHT - _ROW_HEIGHT * (len(rows) - 1 - depth)
        ImageDraw.Draw(scene).rectangle((0, bench, width, bench + _BENCH_HEIGHT), "#8a6746")
        for seat, index in enumerate(row):
            person, label, _ = demo_person(index)
            sitter = ImageOps.scale(figure(person, rng), rng.uniform(1, 1.2))
            x = round(width * (seat + 0.5) / len(row) + rng.uniform(-25, 25))
            scene.paste(sitter, (x - sitter.width // 2, bench - sitter.height), sitter)
            labels.append(label)
            eyes.append(complex(x, bench - sitter.height * Y.max() / Y.size))
    return Scene(np.array(scene), tuple(labels), tuple(eyes))


def _wall(width: int, height: int, rng: np.random.Generator) -> Image.Image:
    wall = Image.new("RGB", (width, height), _as_rgb_bytes(rng.choice(BACKDROPS)))
    pen = ImageDraw.Draw(wall)
    for shelf in range(50, height + 50, 50):
        pen.line((0, shelf, width, shelf), "#b8a58c", 3)
        for left in range(0, width, 12):
            if rng.random() < 0.7:
                colour = _as_rgb_bytes((rng.choice(CLOTHES) + rng.choice(BACKDROPS)) / 2)
                pen.rectangle(
                    (left, shelf - int(rng.integers(24, 42)), left + 10, shelf - 2), colour
                )
    return wall


def _as_rgb_bytes(colour: Array) -> tuple[int, ...]:
    return tuple(round(255 * part) for part in colour)
