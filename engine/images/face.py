"""A face in a picture. A point is x + iy, in pixels of the upright picture at its full size."""

import cmath
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from engine.images.orientation import Box

# The eyes, the nose and the corners of the mouth in an aligned frame: in fractions of its height,
# from the middle of its top edge. A looser frame lets in backdrop, and a tighter one cuts the chin.
# Saved models rely on these: their probes must be framed as their galleries were.
ALIGNED_POINTS = (-0.168 + 0.404j, 0.168 + 0.404j, 0.595j, -0.134 + 0.774j, 0.134 + 0.774j)
_ALIGNED_BOX = (-0.35 + 0.05j, 0.35 + 0.99j)  # where the detector typically puts it


class Face(NamedTuple):
    box: Box
    points: tuple[complex, ...]  # in the order of ``ALIGNED_POINTS``
    confidence: float = 1.0

    @classmethod
    def from_json(cls, row: Any) -> "Face":
        """Undo ``json.dumps(face, default=str)``."""
        (left, top, right, bottom), points, confidence = row
        return cls((left, top, right, bottom), tuple(map(complex, points)), float(confidence))

    @classmethod
    def with_eyes(cls, left: complex, right: complex) -> "Face":
        """A typical face around two eyes."""
        scale = (right - left) / (ALIGNED_POINTS[1] - ALIGNED_POINTS[0])
        typical = cls(box_around(*_ALIGNED_BOX), ALIGNED_POINTS)
        return typical.moved(scale, left - scale * ALIGNED_POINTS[0])

    @property
    def centre(self) -> complex:
        left, top, right, bottom = self.box
        return complex(left + right, top + bottom) / 2

    @property
    def side(self) -> float:
        """Of a square as large as the box."""
        left, top, right, bottom = self.box
        return math.sqrt((right - left) * (bottom - top))

    @property
    def alignment(self) -> tuple[complex, complex]:
        """(a, b) such that a·z + b takes a point z of the aligned frame into the picture."""
        scale, offset = similarity(self.points, ALIGNED_POINTS)
        return 1 / scale, -offset / scale

    @property
    def direction(self) -> complex:
        """The unit vector from its left to its right side: 1 for an upright face."""
        scale, _ = self.alignment
        return scale / abs(scale)

    @property
    def turn(self) -> float:
        """How far the nose is off the middle: 0 from the front, and about 1 in profile."""
        left, right, nose, mouth_left, mouth_right = self.points
        eyes, mouth = (left + right) / 2, (mouth_left + mouth_right) / 2
        return 2 * abs(((nose - eyes) / (mouth - eyes or 1)).imag)

    def moved(self, scale: complex, offset: complex) -> "Face":
        """Under z -> scale·z + offset. The box keeps its sides, and turns by quarters only."""
        left, top, right, bottom = self.box
        reach = complex(right - left, bottom - top) / 2 * abs(scale) * quarter_turn(scale)
        centre = scale * self.centre + offset
        points = tuple(scale * point + offset for point in self.points)
        return Face(box_around(centre - reach, centre + reach), points, self.confidence)


def similarity(points: Sequence[complex], targets: Sequence[complex]) -> tuple[complex, complex]:
    """(a, b) such that a·points + b is nearest to the targets, by least squares."""
    mean = sum(points) / len(points)
    products = ((point - mean).conjugate() * to for point, to in zip(points, targets, strict=True))
    scale = sum(products) / sum(abs(point - mean) ** 2 for point in points)
    return scale, sum(targets) / len(targets) - scale * mean


def quarter_turn(direction: complex) -> complex:
    """The nearest of 1, i, -1 and -i."""
    return max((1 + 0j, 1j, -1 + 0j, -1j), key=lambda turn: (direction / turn).real)


def degrees_between(direction: complex, other: complex) -> float:
    return abs(math.degrees(cmath.phase(direction / other)))


def box_around(one: complex, other: complex) -> Box:
    (left, right), (top, bottom) = sorted((one.real, other.real)), sorted((one.imag, other.imag))
    return float(left), float(top), float(right), float(bottom)


def prominence(face: Face, within: Box) -> float:
    """A face's side times its confidence, weighted by a Gaussian about the box; 0 outside it."""
    left, top, right, bottom = within
    x = (face.centre.real - left) / (right - left) - 0.5
    y = (face.centre.imag - top) / (bottom - top) - 0.5
    if max(abs(x), abs(y)) > 0.5:
        return 0.0
    return face.side * face.confidence * math.exp(-8 * (x**2 + y**2 / 2))


def by_prominence(faces: Sequence[Face], within: Box) -> list[Face]:
    """The faces in the box, with its subject first."""
    inside = [face for face in faces if prominence(face, within)]
    return sorted(inside, key=lambda face: -prominence(face, within))
