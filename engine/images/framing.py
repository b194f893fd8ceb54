"""The frame around a face, and its pixels cut out of the picture."""

import math
from typing import NamedTuple

import numpy as np
from PIL import Image

from engine.common import Array
from engine.images.face import Face, quarter_turn
from engine.images.photo import Photo

_BOX_HEIGHT = 0.94  # of a face's box, over that of its frame, as in an aligned one
_BOX_MIDDLE = 0.52j  # that box's centre, from the middle of the frame's top edge
_OVERSAMPLING = 1.5  # a JPEG is decoded at no less than this multiple of the final size


class Frame(NamedTuple):
    """A parallelogram in a picture: its top left corner, and its top and left sides."""

    corner: complex
    across: complex
    down: complex

    @classmethod
    def around(cls, face: Face, aligned: bool, size: tuple[int, int]) -> "Frame":
        """In the shape of ``size``: by the face's points, or by its box, turned by quarters."""
        scale, top_middle = face.alignment
        if not aligned:
            left, top, right, bottom = face.box
            scale = quarter_turn(scale) * max(right - left, bottom - top) / _BOX_HEIGHT
            top_middle = face.centre - scale * _BOX_MIDDLE
        across = scale * size[1] / size[0]
        return cls(top_middle - across / 2, across, 1j * scale)

    def turned(self, turn: complex, pivot: complex) -> "Frame":
        """By a unit number, around a point."""
        return Frame(pivot + turn * (self.corner - pivot), turn * self.across, turn * self.down)

    @property
    def corners(self) -> tuple[complex, ...]:
        corner, across, down = self
        return corner, corner + across, corner + across + down, corner + down

    def share_outside(self, height: int, width: int) -> float:
        """How much of it lies beyond the edges of a picture."""
        if _holds(height, width, self.corners):
            return 0.0
        steps = np.linspace(0.05, 0.95, 10)
        points = self.corner + self.across * steps + self.down * steps[:, None]
        inside = (abs(points.real / width - 0.5) <= 0.5) & (abs(points.imag / height - 0.5) <= 0.5)
        return 1 - float(inside.mean())

    def cut(self, photo: Photo, size: tuple[int, int]) -> Array:
        """Its content as uint8 (*size, 3). Beyond the picture, the edge is repeated."""
        rows, columns = size
        shrinkage = min(abs(self.across) / columns, abs(self.down) / rows)
        picture = photo.picture(lambda *_: int(shrinkage / _OVERSAMPLING))
        left, top, right, _ = picture.box
        scale = (right - left) / picture.size[1]
        frame = Frame(
            scale * self.corner + complex(left, top), scale * self.across, scale * self.down
        )
        image, origin = _surroundings(picture.image, frame.corners)
        # Turned at the picture's own resolution, so that only the last step has to filter.
        fine = max(columns, round(abs(frame.across))), max(rows, round(abs(frame.down)))
        sides = frame.across / fine[0], frame.down / fine[1], frame.corner - origin
        matrix = [side.real for side in sides] + [side.imag for side in sides]
        # What the cheaper filter blurs is finer than a smaller result can show.
        resampling = (
            Image.Resampling.BILINEAR if fine[1] > 1.25 * rows else Image.Resampling.BICUBIC
        )
        turned = image.transform(fine, Image.Transform.AFFINE, matrix, resampling)
        return np.array(turned.resize((columns, rows), Image.Resampling.BICUBIC))


def _holds(height: int, width: int, corners: tuple[complex, ...]) -> bool:
    return all(0 <= corner.real <= width and 0 <= corner.imag <= height for corner in corners)


def _surroundings(image: Image.Image, corners: tuple[complex, ...]) -> tuple[Image.Image, complex]:
    """An image that holds all the corners, and where it starts."""
    if _holds(image.height, image.width, corners):
        return image, 0j
    xs = [corner.real for corner in corners]
    ys = [corner.imag for corner in corners]
    columns, rows = (np.arange(math.floor(min(v)) - 2, math.ceil(max(v)) + 2) for v in (xs, ys))
    across, down = columns.clip(0, image.width - 1), rows.clip(0, image.height - 1)
    part = np.asarray(image.crop((across[0], down[0], across[-1] + 1, down[-1] + 1)))
    extended = part.take(down - down[0], axis=0).take(across - across[0], axis=1)
    return Image.fromarray(extended), complex(columns[0], rows[0])
