"""Decoding one image into the picture that a viewer shows."""

import io
import os
import stat
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from PIL import Image, UnidentifiedImageError

from engine.common import InputError, cause
from engine.images.colour import deep_to_bytes, to_srgb
from engine.images.orientation import WHOLE, Box, exif_orientation, swaps_sides, upright

Content = Path | bytes | np.ndarray
"""An image as a file, as the bytes of a file, or as uint8 pixels."""

Reduction = Callable[[int, int], int]
"""Given the upright height and width, by what factor the decoder may shrink the image."""

MAX_PIXELS = 120_000_000
_FORMATS = ("JPEG", "PNG", "BMP", "GIF", "PPM", "TIFF", "WEBP", "AVIF", "JPEG2000")
_AR_RAW_SHAPE = (3, 576, 768)
_HEIC_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1")
_TOO_LARGE = f"it has more than {MAX_PIXELS // 10**6} million pixels; scale it down"

# Pillow warns of damaged metadata, which we read past, and of sizes that we check ourselves.
warnings.filterwarnings("ignore", module=r"PIL\.")


class Picture(NamedTuple):
    """An upright RGB image, perhaps decoded at a fraction of its size."""

    image: Image.Image
    box: Box  # the part that the picture fills: reduced decoding rounds the edges up
    size: tuple[int, int]  # height and width at full size
    reduced_by: int | None = None  # as asked of the decoder; None for a format that cannot

    def resized(self, size: tuple[int, int], crop: Box | None = None) -> Image.Image:
        """To a height and width, of the whole or of a box in fractions."""
        x, y, right, bottom = self.box
        width, height = right - x, bottom - y
        left, top, right, bottom = crop or WHOLE
        box = (x + left * width, y + top * height, x + right * width, y + bottom * height)
        return self.image.resize(size[::-1], Image.Resampling.BICUBIC, box)


class Unreadable(InputError):
    """An image that cannot be decoded."""

    verb = "read"

    def __init__(self, name: str, reason: str) -> None:
        super().__init__(f"Cannot {self.verb} {name}: {reason}.")
        self.name, self.reason = name, reason

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.name, self.reason)

    def detached(self) -> "Unreadable":
        """A copy to keep: the traceback would hold on to the pixels."""
        return type(self)(self.name, self.reason)


def read_image(path: str | os.PathLike[str]) -> np.ndarray:
    """The image as uint8 (height, width, 3), upright and in sRGB."""
    return np.array(decode(Path(path), os.fspath(path)).image)


def decode(content: Content, name: str, reduction: Reduction | None = None) -> Picture:
    """Raises ``Unreadable``. The format is told by the content, whatever the extension."""
    if isinstance(content, np.ndarray):
        image = Image.fromarray(content).convert("RGB")
        return Picture(image, (0, 0, *image.size), (image.height, image.width))
    with reading(content, name) as file:
        return _picture(identify(file, name), reduction)


def reduced_by(reduction: Reduction | None, height: int, width: int) -> int:
    """A JPEG decoder shrinks by 1, 2, 4 or 8."""
    factor = reduction(height, width) if reduction else 1
    return next(step for step in (8, 4, 2, 1) if step <= max(factor, 1))


@contextmanager
def reading(content: Path | bytes, name: str) -> Iterator[BinaryIO]:
    """Whatever goes wrong, here or in the block, becomes ``Unreadable``."""
    try:
        with _stream(content) as file:
            yield file
    except InputError as error:
        raise Unreadable(name, str(error)) from error
    except Image.DecompressionBombError as error:
        raise Unreadable(name, _TOO_LARGE) from error
    except Exception as error:  # decoders raise all kinds on damaged files
        from_system = isinstance(error, OSError) and error.errno
        reason = cause(error) if from_system else f"it is truncated or damaged ({cause(error)})"
        raise Unreadable(name, reason) from error


def _stream(content: Path | bytes) -> BinaryIO:
    if isinstance(content, bytes):
        return io.BytesIO(content)
    if not stat.S_ISREG(content.stat().st_mode):  # opening a pipe would wait for ever
        raise InputError("it is a folder" if content.is_dir() else "it is not an ordinary file")
    return content.open("rb")


@cache
def _formats() -> tuple[str, ...]:
    Image.init()
    return tuple(name for name in _FORMATS if name in Image.OPEN)


def identify(file: BinaryIO, name: str) -> Image.Image:
    length = file.seek(0, os.SEEK_END)
    file.seek(0)
    is_raw = name.lower().endswith(".raw")
    if is_raw and length == np.prod(_AR_RAW_SHAPE):
        planes = np.frombuffer(file.read(), np.uint8).reshape(_AR_RAW_SHAPE)
        return Image.fromarray(np.moveaxis(planes, 0, -1))
    try:
        return Image.open(file, formats=_formats())
    except UnidentifiedImageError:
        file.seek(0)
        head = file.read(12)
    file.seek(0)
    if head[:4] in (b"II*\0", b"MM\0*"):
        return _float_tiff(file)
    if not head:
        raise InputError("the file is empty")
    if head[4:8] == b"ftyp" and head[8:] in _HEIC_BRANDS:
        from pi_heif import HeifImageFile

        return HeifImageFile(file)  # it turns the pixels upright itself, and resets their EXIF
    if is_raw:
        raise InputError(f"an AR .raw image has 3 x 576 x 768 bytes, and this file has {length:,}")
    raise InputError("it is not an image in a supported format, or its header is damaged")


def _float_tiff(file: BinaryIO) -> Image.Image:
    """The TIFFs that Pillow lacks: colour floats, and 16- or 64-bit floats."""
    import tifffile

    with tifffile.TiffFile(file) as tiff:
        page = tiff.pages.first
        if page.size > 4 * MAX_PIXELS:
            raise InputError(_TOO_LARGE)
        values = page.asarray()
        if page.axes == "SYX":
            values = np.moveaxis(values, 0, -1)
        image = Image.fromarray(deep_to_bytes(values))
        image.info["icc_profile"] = page.tags.valueof("InterColorProfile")
        orientation = int(page.tags.valueof("Orientation", 1))
    return upright(image, (0, 0, *image.size), orientation)[0]


def _picture(image: Image.Image, reduction: Reduction | None) -> Picture:
    if image.width * image.height > MAX_PIXELS:
        raise InputError(_TOO_LARGE)
    is_jpeg = image.format in ("JPEG", "MPO")
    if not is_jpeg:
        image.load()  # a PNG's EXIF may follow its pixels, and a TIFF turns itself as it loads
    orientation = exif_orientation(image)
    width, height = image.size
    size = (width, height) if swaps_sides(orientation) else (height, width)
    box: Box = (0, 0, width, height)
    factor = reduced_by(reduction, *size) if is_jpeg else None
    if factor and factor > 1:
        drafted = image.draft(None, (max(1, width // factor), max(1, height // factor)))
        box = drafted[1] if drafted else box
    image.load()
    return Picture(*upright(to_srgb(image), box, orientation), size, factor)
