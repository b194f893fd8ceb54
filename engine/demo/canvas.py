"""Anti-aliased painting. A shape is a field of signed distances, negative inside."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

# Pixels from the point between the eyes, y downwards, with a margin for the head to move in.
X = np.arange(-52, 52, dtype=np.float32)[None, :] + 0.5
Y = np.arange(-66, 70, dtype=np.float32)[:, None] + 0.5


@dataclass(frozen=True)
class Canvas:
    """Premultiplied RGBA planes in 0..1, and the coordinates of their pixels."""

    planes: np.ndarray
    x: np.ndarray
    y: np.ndarray

    @classmethod
    def blank(cls) -> Self:
        return cls(np.zeros((4, Y.size, X.size), np.float32), X, Y)

    def around(self, y: float, reach_x: float, reach_y: float, x: float = 0) -> "Canvas":
        """A view centred on (x, y): small features cost only the pixels near them."""
        rows = slice(*self.y[:, 0].searchsorted((y - reach_y, y + reach_y)))
        columns = slice(*self.x[0].searchsorted((x - reach_x, x + reach_x)))
        return Canvas(self.planes[:, rows, columns], self.x[:, columns] - x, self.y[rows] - y)

    def paint(self, colour: ArrayLike, cover: np.ndarray, shade: np.ndarray | float = 1) -> None:
        ink = np.asarray(colour, np.float32)[:, None, None]
        self.planes[:] *= 1 - cover
        self.planes[:3] += ink * (cover * shade)
        self.planes[3] += cover

    def darken(self, amount: np.ndarray) -> None:
        """Shadows keep more red than blue, as they do on skin. A negative amount lightens."""
        self.planes[:3] *= 1 - np.array([0.85, 1.05, 1.1], np.float32)[:, None, None] * amount

    def overlay(self, layer: "Canvas") -> None:
        self.planes[:] *= 1 - layer.planes[3]
        self.planes[:] += layer.planes


def palette(codes: str) -> np.ndarray:
    """RGB rows in 0..1 from hexadecimal colours with spaces between them."""
    return np.frombuffer(bytes.fromhex(codes), np.uint8).reshape(-1, 3) / 255


def fill(distance: np.ndarray, softness: float = 1.1) -> np.ndarray:
    """How much of each pixel a shape covers, its edge fading over ``softness`` pixels."""
    return (0.5 - distance / softness).clip(0, 1)


def oval(x: np.ndarray, y: np.ndarray, rx: float, ry: float, power: float = 2) -> np.ndarray:
    """Roughly the distance to a superellipse: pointed below power 2, boxy above it."""
    return ((abs(x / rx) ** power + abs(y / ry) ** power) ** (1 / power) - 1) * min(rx, ry)


def glow(x: np.ndarray, y: np.ndarray | float, rx: float, ry: float) -> np.ndarray:
    """A Gaussian spot, cut off before it reaches the slow subnormal numbers."""
    return np.exp(-np.minimum((x / rx) ** 2 + (y / ry) ** 2, 20))
