"""Bringing images to one size, the same way for the gallery and for probes."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from PIL import Image

from engine.common import Array, InputError, OneOf, are_all
from engine.images.decoding import DecodedImage
from engine.images.face import Face
from engine.images.framing import Frame
from engine.images.limits import MAX_PIXELS
from engine.images.masks import MaskMisfit, as_picture, bridged
from engine.images.orientation import WHOLE, Box
from engine.images.photo import Photo
from engine.images.subject import Eyes, Subject, find_masked_subject, find_subject

check_fit = OneOf("fit", ("stretch", "pad"))
MAX_SIDE = 2048  # pixels, of a resized image
FRAMES = ("none", "box", "aligned")

# A JPEG is decoded at no less than this multiple of its final size, so that the bicubic filter,
# not the decoder's cruder one, decides the result.
_OVERSAMPLING = 1.5
# Reduced decoding still softens an image, enough to lower RES by 2 %. Below this it saves little.
_MIN_REDUCED_PIXELS = 250_000


@dataclass(frozen=True)
class Preprocessing:
    """Crop, then stretch to ``size`` or fit inside it on black; or else frame the face."""

    size: tuple[int, int]  # height, width
    fit: str = "stretch"
    crop: Box | None = None  # as fractions of each image's width and height
    frame: str = "none"  # with another, the crop only says where to look, and nothing is stretched

    def __post_init__(self) -> None:
        is_a_column = are_all(self.size, int, 2) and self.size[1] == 1 <= self.size[0] <= MAX_PIXELS
        # One picture's columns are never resized, and may be of any height.
        object.__setattr__(
            self, "size", tuple(self.size) if is_a_column else checked_size(self.size)
        )
        object.__setattr__(self, "crop", checked_crop(self.crop))
        check_fit(self.fit)
        OneOf("frame", FRAMES)(self.frame)

    def take(self, photo: Photo, eyes: Eyes | None = None) -> tuple[Array, Subject | None]:
        """The photo's pixels, uint8 (*size, 3), and its subject if it was framed."""
        if self.frame == "none" and isinstance(pixels := photo.content, np.ndarray):
            # Not through the decoder, as grey is resized more quickly before it becomes RGB.
            return self._resize(DecodedImage.of(Image.fromarray(pixels))), None
        if self.frame == "none":
            return self._resize(photo.picture(self._reduction)), None
        subject = find_subject(photo, self.crop, eyes, plan="subject")
        return self.frame_of(subject.face).cut(photo, self.size), subject

    def take_known(
        self, photo: Photo, missing: Array, eyes: Eyes | None = None
    ) -> tuple[Array, Subject | None, Array]:
        """``take``, blind to the photo's ``missing`` pixels, and the result's missing ones."""
        if missing.all():
            raise MaskMisfit(photo.name, "its mask hides all of it")
        known = Photo(bridged(np.asarray(photo.picture().image), missing), photo.name)
        if self.frame == "none" or eyes is not None:
            pixels, subject = self.take(known, eyes)
        else:
            subject = find_masked_subject(known, missing, self.crop)
            pixels = self.frame_of(subject.face).cut(known, self.size)
        placement = Placement(self, photo.size, subject and self.frame_of(subject.face))
        return pixels, subject, placement.cut(as_picture(missing))[..., 0] > 127

    def frame_of(self, face: Face) -> Frame:
        return Frame.around(face, self.frame == "aligned", self.size)

    def _reduction(self, height: int, width: int) -> int:
        """By what factor an image of this size may shrink while it is decoded."""
        if height * width < _MIN_REDUCED_PIXELS:
            return 1
        height_kept, width_kept = cropped_size(height, width, self.crop)
        rows, columns = self._filled(height, width)
        return int(min(height_kept / rows, width_kept / columns) / _OVERSAMPLING)

    def _resize(self, picture: DecodedImage) -> np.ndarray:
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


@dataclass(frozen=True)
class Placement:
    """Where in a picture of ``extent`` a gallery's image lies: by a face, or by the crop alone."""

    preprocessing: Preprocessing
    extent: tuple[int, int]
    by_face: Frame | None = None
    doubt: str = ""  # why this may not be where the face is

    @property
    def frame(self) -> Frame:
        if self.by_face is not None:
            return self.by_face
        preprocessing = self.preprocessing
        size = preprocessing.size
        height, width = self.extent
        left, top, right, bottom = preprocessing.crop or WHOLE
        rows, columns = preprocessing._filled(height, width)
        across = (right - left) * width / columns
        down = 1j * (bottom - top) * height / rows
        padding = across * ((size[1] - columns) // 2) + down * ((size[0] - rows) // 2)
        return Frame(
            complex(left * width, top * height) - padding, across * size[1], down * size[0]
        )

    @property
    def shrinkage(self) -> float:
        """The side of the picture's pixels that make one of the gallery's."""
        _, across, down = self.frame
        return math.sqrt(abs(across * down) / math.prod(self.preprocessing.size))

    def cut(self, pixels: Array) -> Array:
        """A picture of the extent, in colour or grey, as uint8 of the gallery's size."""
        if self.by_face is not None:
            return self.by_face.cut(Photo(pixels, ""), self.preprocessing.size)
        return self.preprocessing._resize(DecodedImage.of(Image.fromarray(pixels)))

    def spread(self, plane: Array, region: tuple[slice, slice]) -> Array:
        """Undo ``cut`` for one plane, in a region of the picture. Beyond the frame it is 0."""
        (top, bottom, _), (left, right, _) = map(slice.indices, region, self.extent)
        corner, across, down = self.frame
        rows, columns = self.preprocessing.size
        to_gallery = np.linalg.inv([[across.real, down.real], [across.imag, down.imag]])
        to_gallery *= [[columns], [rows]]
        start = to_gallery @ [left - corner.real, top - corner.imag]
        matrix = np.c_[to_gallery, start].ravel().tolist()
        size = right - left, bottom - top
        image = Image.fromarray(plane.astype(np.float32))
        return np.asarray(
            image.transform(size, Image.Transform.AFFINE, matrix, Image.Resampling.BICUBIC)
        )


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
