"""Bringing images to one size, the same way for the gallery and for probes."""

import os
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from engine.common import InputError, OneOf, are_all
from engine.images.decoding import Picture, decode
from engine.images.orientation import Box

check_fit = OneOf("fit", ("stretch", "pad"))
MAX_SIDE = 2048
WHOLE: Box = (0.0, 0.0, 1.0, 1.0)

# A JPEG is decoded at no less than this multiple of its final size, so that the bicubic filter,
# not the decoder's cruder one, decides the result.
_OVERSAMPLING = 1.5
# Reduced decoding still softens an image, enough to lower RES by 2 %. Below this it saves little.
_FEWEST_REDUCED_PIXELS = 250_000


@dataclass(frozen=True)
class Preprocessing:
    """Crop, then stretch to ``size`` or fit inside it on black."""

    size: tuple[int, int]  # height, width
    fit: str = "stretch"
    crop: Box | None = None  # as fractions of each image's width and height

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", checked_size(self.size))
        object.__setattr__(self, "crop", checked_crop(self.crop))
        check_fit(self.fit)

    def apply(self, rgb: np.ndarray) -> np.ndarray:
        """uint8 (height, width, 3) of any size -> uint8 (*size, 3)."""
        if rgb.dtype != np.uint8 or rgb.ndim != 3 or rgb.shape[2] != 3 or rgb.size == 0:
            raise InputError(
                f"An image must be uint8 of shape (height, width, 3), not {rgb.dtype} {rgb.shape}."
            )
        return self.resize(decode(rgb, "the array"))

    def read(self, path: str | os.PathLike[str]) -> np.ndarray:
        """Exactly the pixels that this file gets in a dataset."""
        return self.resize(decode(Path(path), os.fspath(path), self.reduction))

    def reduction(self, height: int, width: int) -> int:
        """By what factor an image of this size may shrink while it is decoded."""
        if height * width < _FEWEST_REDUCED_PIXELS:
            return 1
        height_kept, width_kept = cropped_size(height, width, self.crop)
        rows, columns = self._filled(height, width)
        return int(min(height_kept / rows, width_kept / columns) / _OVERSAMPLING)

    def resize(self, picture: Picture) -> np.ndarray:
        x, y, right, bottom = picture.box
        width, height = right - x, bottom - y
        left, top, right, bottom = self.crop or WHOLE
        box = (x + left * width, y + top * height, x + right * width, y + bottom * height)
        rows, columns = self._filled(*picture.size)
        resized = picture.image.resize((columns, rows), Image.Resampling.BICUBIC, box)
        canvas = np.zeros((*self.size, 3), np.uint8)
        row, column = (self.size[0] - rows) // 2, (self.size[1] - columns) // 2
        canvas[row : row + rows, column : column + columns] = np.asarray(resized)
        return canvas

    def _filled(self, height: int, width: int) -> tuple[int, int]:
        """The rows and columns of the result that an image of this size covers."""
        if self.fit == "stretch":
            return self.size
        height_kept, width_kept = cropped_size(height, width, self.crop)
        scale = min(self.size[0] / height_kept, self.size[1] / width_kept)
        return max(1, round(height_kept * scale)), max(1, round(width_kept * scale))


def cropped_size(height: float, width: float, crop: Box | None) -> tuple[float, float]:
    left, top, right, bottom = crop or WHOLE
    return height * (bottom - top), width * (right - left)


def checked_size(size: Any) -> tuple[int, int]:
    if not (are_all(size, Integral, 2) and all(1 <= side <= MAX_SIDE for side in size)):
        raise InputError(
            f"The image size must be a height and a width of 1 to {MAX_SIDE} pixels, not {size!r}."
        )
    return int(size[0]), int(size[1])


def checked_crop(crop: Any) -> Box | None:
    if crop is None:
        return None
    if are_all(crop, Real, 4):
        left, top, right, bottom = crop
        if 0 <= left < right <= 1 and 0 <= top < bottom <= 1:
            return float(left), float(top), float(right), float(bottom)
    raise InputError(
        "The crop box must be left, top, right and bottom as fractions from 0 to 1, with "
        f"left < right and top < bottom, not {crop!r}."
    )
