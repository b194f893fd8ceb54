"""Decoding one image into the picture that a viewer shows."""

import io
import math
import os
import stat
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from PIL import Image, UnidentifiedImageError

from engine.common import InputError, reading_fault, unwrapped, unwrapped_name, user_path
from engine.images.colour import VideoColours, to_srgb
from engine.images.limits import TOO_LARGE, require_few_pixels
from engine.images.orientation import WHOLE, Box, exif_orientation, swaps_sides, upright
from engine.images.tiff import TIFF_SIGNATURES, TiffStack, open_tiff

Content = Path | bytes | np.ndarray
"""An image as a file, as the bytes of a file, or as uint8 pixels."""

Reduction = Callable[[int, int], int]
"""Given the upright height and width, by what factor the decoder may shrink the image."""

FIRST_FRAME_ONLY = "Only the first of several frames or pages was read"

_USUAL_FORMATS = ("JPEG", "PNG", "BMP", "GIF", "PPM")  # these need no search for plugins
_OTHER_FORMATS = ("TIFF", "WEBP", "AVIF", "JPEG2000")
_READ_AT_ONCE = 2**20  # bytes; each call to the system lets another thread take the GIL
_HEAD_BYTES = 2**12  # that are searched for a format's signature and its colour codes
_AR_RAW_SHAPE = (3, 576, 768)  # the planes, rows and columns of AR's .raw files
_HEIC_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1")

# Pillow warns of damaged metadata, which we read past, and of sizes that we check ourselves.
warnings.filterwarnings("ignore", module=r"PIL\.")


class DecodedImage(NamedTuple):
    """An upright RGB image, perhaps decoded at a fraction of its size."""

    image: Image.Image
    box: Box  # the part that the picture fills: reduced decoding rounds the edges up
    size: tuple[int, int]  # height and width at full size
    reduced_by: int | None = None  # as asked of the decoder; None for a format that cannot
    caution: str = ""  # what the file holds besides

    @classmethod
    def of(cls, image: Image.Image) -> "DecodedImage":
        return cls(image, (0, 0, image.width, image.height), (image.height, image.width))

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
    """Read one image file as a viewer shows it: upright, opaque and in 8-bit sRGB.

    The image is turned by its EXIF orientation, converted from its ICC profile, CMYK or palette,
    scaled down from 16 bits or floats, and laid over white where it is transparent.

    Parameters
    ----------
    path : str or path-like
        A JPEG, PNG, BMP, GIF, PPM/PGM, TIFF, WebP, AVIF, HEIC or JPEG 2000 file, told by its
        content, or one of AR's .raw files. It may be compressed with gzip, bzip2 or xz, and the
        path may hold ``~``.

    Returns
    -------
    ndarray of uint8, shape (height, width, 3)
        Red, green and blue. A grey image has three equal channels.

    Raises
    ------
    InputError
        If the file is missing, damaged, in another format, or has over 120 million pixels.

    Warns
    -----
    UserWarning
        If the file has several frames or pages. Only the first is read.

    Examples
    --------
    >>> import engine
    >>> from PIL import Image
    >>> face = engine.load_dataset("demo", size=(20, 15)).images[0]
    >>> Image.fromarray(face).save("face.png")
    >>> image = engine.read_image("face.png")
    >>> image.shape, image.dtype
    ((20, 15, 3), dtype('uint8'))
    >>> bool((image == face).all())
    True
    """
    picture = decode(user_path(path), os.fspath(path))
    if picture.caution:
        warnings.warn(f"{picture.caution}: {path}.", stacklevel=2)
    return np.array(picture.image)


def decode(content: Content, name: str, reduction: Reduction | None = None) -> DecodedImage:
    """An image's content as a ``DecodedImage``, whatever its extension. Raises ``Unreadable``."""
    if isinstance(content, np.ndarray):
        return DecodedImage.of(Image.fromarray(content).convert("RGB"))
    with reading(content, name) as file:
        image = identify(file, name)
        picture = _picture(image, reduction)
        return (
            picture._replace(caution=FIRST_FRAME_ONLY) if _has_more_frames(image, file) else picture
        )


def pixels_of(image: Image.Image) -> np.ndarray:
    """What ``read_image`` gives for the file that a PIL image came from."""
    with reading(b"", "the PIL image"):
        return np.array(_picture(image, None).image)


def reduced_by(reduction: Reduction | None, height: int, width: int) -> int:
    """The largest of a JPEG decoder's factors 1, 2, 4 and 8 that ``reduction`` allows."""
    factor = reduction(height, width) if reduction else 1
    return next(step for step in (8, 4, 2, 1) if step <= max(factor, 1))


@contextmanager
def reading(content: Path | bytes, name: str) -> Iterator[BinaryIO]:
    """The content as an open, unpacked file. Any error, also in the block, is ``Unreadable``."""
    try:
        with _stream(content) as file:
            yield unwrapped(file)
    except InputError as error:
        raise Unreadable(name, str(error)) from error
    except Image.DecompressionBombError as error:
        raise Unreadable(name, TOO_LARGE) from error
    except Exception as error:  # decoders raise all kinds on damaged files
        raise Unreadable(name, reading_fault(error)) from error


def _stream(content: Path | bytes) -> BinaryIO:
    if isinstance(content, bytes):
        return io.BytesIO(content)
    status = content.stat()
    if not stat.S_ISREG(status.st_mode):  # opening a pipe would wait for ever
        raise InputError("it is a folder" if content.is_dir() else "it is not an ordinary file")
    if status.st_size < _READ_AT_ONCE:
        with content.open("rb", buffering=0) as file:
            return io.BytesIO(file.read(status.st_size))
    return content.open("rb")


def _formats() -> Iterator[tuple[str, ...]]:
    yield _USUAL_FORMATS
    Image.init()
    yield tuple(name for name in _OTHER_FORMATS if name in Image.OPEN)


def identify(file: BinaryIO, name: str) -> Image.Image:
    """The file opened as a PIL image, in the format that its first bytes tell."""
    length = file.seek(0, os.SEEK_END)
    file.seek(0)
    is_raw = unwrapped_name(name).lower().endswith(".raw")
    if is_raw and length == np.prod(_AR_RAW_SHAPE):
        planes = np.frombuffer(file.read(), np.uint8).reshape(_AR_RAW_SHAPE)
        return Image.fromarray(np.moveaxis(planes, 0, -1))
    head = file.read(_HEAD_BYTES)
    file.seek(0)
    if head[:4] in TIFF_SIGNATURES:
        return open_tiff(file)
    for formats in _formats():
        with suppress(UnidentifiedImageError):
            image = Image.open(file, formats=formats)
            if head[:2] in (b"P5", b"P6"):
                return _checked_netpbm(image, file, length)
            return _from_video_colours(image, head)
    file.seek(0)
    if not head:
        raise InputError("the file is empty")
    if head[4:8] == b"ftyp" and head[8:12] in _HEIC_BRANDS:
        from pillow_heif import HeifImageFile

        # It turns the pixels upright itself, and resets their EXIF.
        return _from_video_colours(HeifImageFile(file), head)
    if is_raw:
        raise InputError(f"an AR .raw image has 3 x 576 x 768 bytes, and this file has {length:,}")
    raise InputError("it is not an image in a supported format, or its header is damaged")


def _from_video_colours(image: Image.Image, head: bytes) -> Image.Image:
    """The image in sRGB if it has HDR or wide-gamut colour codes, and otherwise as it is."""
    colours = VideoColours.of(image, head)
    if colours is None:
        return image
    require_few_pixels(image.width * image.height)
    converted = colours.to_srgb(image)
    converted.info["lost"] = "high dynamic range" if colours.is_hdr else "wide gamut"
    return converted


def _has_more_frames(image: Image.Image, file: BinaryIO) -> bool:
    """Whether the file holds further pictures. Those of a JPEG are only previews and depth maps."""
    if getattr(image, "is_animated", False) and image.format not in ("MPO", "TIFF"):
        return True
    file.seek(0)
    if file.read(4) not in TIFF_SIGNATURES or not getattr(image, "is_animated", True):
        return False
    with TiffStack.of(file) as stack:
        return len(stack) > 1


def _checked_netpbm(image: Any, file: BinaryIO, length: int) -> Image.Image:
    """Copied as text, a binary PGM or PPM gains a byte at each line feed, and comes out sheared."""
    tile = image.tile[0]
    is_deep = image.mode == "I" or (tile.codec_name == "ppm" and tile.args[-1] > 255)
    sample_bytes = 2 if is_deep else 1
    surplus = length - tile.offset - math.prod(image.size) * len(image.getbands()) * sample_bytes
    if surplus > 0:
        file.seek(tile.offset - 1)
        rest = file.read()
        if surplus == 1 and rest.startswith(b"\r\n"):  # in the header alone
            image.tile = [tile._replace(offset=tile.offset + 1)]
        elif rest.count(b"\n") == rest.count(b"\r\n") >= surplus:
            raise InputError("its line ends were converted as if it were text; copy it as binary")
    return image


def _picture(image: Image.Image, reduction: Reduction | None) -> DecodedImage:
    require_few_pixels(image.width * image.height)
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
    return DecodedImage(*upright(to_srgb(image), box, orientation), size, factor)
