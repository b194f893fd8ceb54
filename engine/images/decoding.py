"""Decoding one image into the picture that a viewer shows."""

import io
import math
import os
import re
import stat
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from PIL import Image, UnidentifiedImageError

from engine.common import InputError, reading_fault, unwrapped, unwrapped_name, user_path
from engine.images.colour import VideoColours, to_srgb, usual_white
from engine.images.limits import TOO_LARGE, require_few_pixels
from engine.images.orientation import (
    WHOLE,
    Box,
    exif_orientation,
    swaps_sides,
    upright,
    upright_array,
)
from engine.images.samples import Samples
from engine.images.tiff import CAMERA_RAW, TIFF_SIGNATURES, TiffStack, open_tiff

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
_NO_HEIC = (
    "it is a HEIC picture, whose reader (pillow-heif, under the GPL) is not part of this "
    "installation; convert it to JPEG, or add that reader with pip"
)
_CONVERT = "convert it to TIFF or PNG first"
_UNREAD_FORMATS = {
    rb"IIR[OS]|MMOR|IIU\0|FUJIFILMCCD|FOVb|\0MRM|II.{4}HEAPCCDR|.{4}ftypcrx": CAMERA_RAW,
    rb".{128}DICM": f"it is a DICOM file; {_CONVERT}",
    rb"8BPS": f"it is a Photoshop document; {_CONVERT}",
    rb"v/1\x01|#\?RADIANCE|#\?RGBE": f"it is an OpenEXR or Radiance picture; {_CONVERT}",
    rb"\xff\x0a|.{4}JXL ": f"it is a JPEG XL picture; {_CONVERT}",
    rb"SIMPLE  =|.{344}n[+i]1\0": f"it is a FITS or NIfTI file; {_CONVERT}",
    rb"\s*(<\?xml.{0,500})?<svg": f"it is an SVG drawing; {_CONVERT}",
    rb".{4}ftyp(isom|mp4|qt|M4V)|RIFF.{4}AVI|\x1aE\xdf\xa3": "it is a video; save its frames first",
    rb"\0\0\x08[\1\3]": "it is an IDX file, as MNIST's are; open the folder, with their own names",
}
PNG_DEPTH_OFFSET = 24  # of the bit depth in a PNG file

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
        If the file has further frames, pages or bands, which are not read, or if it uses only some
        of its 16 bits.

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
        caution = image.info.get("caution") or picture.image.info.get("caution", "")
        return picture._replace(
            caution=FIRST_FRAME_ONLY if _has_more_frames(image, file) else caution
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
    """The file as a PIL image whose values mean what Pillow takes them to."""
    file.seek(0)
    head = file.read(_HEAD_BYTES)
    image = opened(file, name)
    return stored_samples(image, file, head).image() if _is_misread(image, head) else image


def opened(file: BinaryIO, name: str) -> Image.Image:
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
            return _checked_netpbm(image, file, length) if head[:2] in (b"P5", b"P6") else image
    file.seek(0)
    if not head:
        raise InputError("the file is empty")
    if head[4:8] == b"ftyp" and head[8:12] in _HEIC_BRANDS:
        try:
            from pillow_heif import HeifImageFile
        except ImportError:
            raise InputError(_NO_HEIC) from None
        return HeifImageFile(file)  # it turns the pixels upright itself, and resets their EXIF
    for signature, refusal in _UNREAD_FORMATS.items():
        if re.match(signature, head, re.DOTALL):
            raise InputError(refusal)
    if is_raw:
        raise InputError(f"an AR .raw image has 3 x 576 x 768 bytes, and this file has {length:,}")
    raise InputError("it is not an image in a supported format, or its header is damaged")


def stored_samples(image: Image.Image, file: BinaryIO, head: bytes) -> Samples:
    """Of an ``opened`` file: upright, at its own depth, and in sRGB unless it has a profile."""
    require_few_pixels(image.width * image.height)
    image.load()
    values = _deep_png(file) if _is_deep_png(image, head) else _values(image)
    values = np.atleast_3d(upright_array(values, exif_orientation(image)))
    has_alpha = values.shape[2] in (2, 4) and image.mode != "CMYK"
    tones, alpha = (values[..., :-1], values[..., -1]) if has_alpha else (values, None)
    white = 255 if values.dtype == np.uint8 else usual_white(values)
    if (colours := VideoColours.of(image, head)) and image.mode not in ("F", "CMYK"):
        full = np.iinfo(values.dtype).max
        return Samples(colours.to_srgb(tones), full, alpha, loss=colours.name)
    profile = image.info.get("icc_profile")
    return Samples(tones, white, alpha, profile if isinstance(profile, bytes) else None)


def _is_deep_png(image: Image.Image, head: bytes) -> bool:
    return image.format == "PNG" and head[PNG_DEPTH_OFFSET] == 16


def _deep_png(file: BinaryIO) -> np.ndarray:
    """The uint16 values of a PNG file, of whose colours Pillow would keep only 8 bits."""
    from imagecodecs import png_decode

    file.seek(0)
    return png_decode(file.read())


def _values(image: Image.Image) -> np.ndarray:
    """(h, w) or (h, w, channels), with any alpha last."""
    if image.mode in ("F", "CMYK"):
        return np.asarray(image)
    if image.mode.startswith("I"):
        return np.asarray(image).astype(np.uint16)
    is_grey = image.mode in ("1", "L", "LA")
    mode = ("L" if is_grey else "RGB") + ("A" if image.has_transparency_data else "")
    return np.asarray(image.convert(mode))


def _is_misread(image: Image.Image, head: bytes) -> bool:
    """Whether Pillow's own 8 bits would not be what the file means."""
    if VideoColours.of(image, head):
        return True
    if not (_is_deep_png(image, head) or image.mode.startswith("I")):
        return False
    require_few_pixels(image.width * image.height)
    white = 65535 if image.mode.startswith("I") else 255
    return bool(np.asarray(image).max() <= white / 4)  # so it may have fewer bits than 16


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
