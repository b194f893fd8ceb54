"""Bringing images to one size, the same way for the gallery and for probes."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from PIL import Image

from engine.common import Array, InputError, OneOf, are_all
from engine.images.decoding import Picture
from engine.images.face import Face
from engine.images.framing import Frame
from engine.images.orientation import WHOLE, Box
from engine.images.photo import Photo
from engine.images.subject import Eyes, Subject, find_subject

check_fit = OneOf("fit", ("stretch", "pad"))
MAX_SIDE = 2048
FRAMES = ("none", "box", "aligned")

# A JPEG is decoded at no less than this multiple of its final size, so that the bicubic filter,
# not the decoder's cruder one, decides the result.
_OVERSAMPLING = 1.5
# Reduced decoding still softens an image, enough to lower RES by 2 %. Below this it saves little.
_FEWEST_REDUCED_PIXELS = 250_000


@dataclass(frozen=True)
class Preprocessing:
    """Crop, then stretch to ``size`` or fit inside it on black; or else frame the face."""

    size: tuple[int, int]  # height, width
    fit: str = "stretch"
    crop: Box | None = None  # as fractions of each image's width and height
    frame: str = "none"  # with another, the crop only says where to look, and nothing is stretched

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", checked_size(self.size))
        object.__setattr__(self, "crop", checked_crop(self.crop))
        check_fit(self.fit)
        OneOf("frame", FRAMES)(self.frame)

    def take(self, photo: Photo, eyes: Eyes | None = None) -> tuple[Array, Subject | None]:
        """The photo's pixels, uint8 (*size, 3), and its subject if it was framed."""
        if self.frame == "none" and isinstance(pixels := photo.content, np.ndarray):
            return self._resize(
                Picture.of(Image.fromarray(pixels))
            ), None  # grey is quicker as it is
        if self.frame == "none":
            return self._resize(photo.picture(self._reduction)), None
        subject = find_subject(photo, self.crop, eyes)
        return self.frame_of(subject.face).cut(photo, self.size), subject

    def frame_of(self, face: Face) -> Frame:
        return Frame.around(face, self.frame == "aligned", self.size)

    def _reduction(self, height: int, width: int) -> int:
        """By what factor an image of this size may shrink while it is decoded."""
        if height * width < _FEWEST_REDUCED_PIXELS:
            return 1
        height_kept, width_kept = cropped_size(height, width, self.crop)
        rows, columns = self._filled(height, width)
        return int(min(height_kept / rows, width_kept / columns) / _OVERSAMPLING)

    def _resize(self, picture: Picture) -> np.ndarray:
        rows, columns = self._filled(*picture.size)
        resized = picture.resized((rows, columns), self.crop)
        canvas = np.zeros((*self.size, 3), np.uint8)
        row, column = (self.size[0] - rows) // 2, (self.size[1] - columns) // 2
        canvas[row : row + rows, column : column + columns] = np.atleast_3d(np.asarray(resized))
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
