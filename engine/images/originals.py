"""Reading a file's ``Samples``, for the uses that 8-bit sRGB would not serve."""

import re
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from PIL import Image

from engine.common import Array
from engine.images.colour import usual_white
from engine.images.decoding import Content, identify, reading
from engine.images.limits import require_few_pixels
from engine.images.orientation import exif_orientation, upright_array
from engine.images.samples import Samples
from engine.images.tiff import TIFF_SIGNATURES, deep_tiff_samples

_HEAD_BYTES = 2**12  # that are searched for the stated depth
_PNG_DEPTH_OFFSET = 24  # the offset of the bit depth in a PNG file
# Where AVIF and JPEG 2000 files state their bits a channel, and what has to be added to that byte.
_DEPTH_FIELDS = ((rb"pixi\0{4}.(.)", 0), (rb"ihdr.{10}(.)", 1))


def read_samples(content: Content, name: str) -> Samples:
    """An image's samples as its file stores them, but upright. Raises ``Unreadable``."""
    if isinstance(content, np.ndarray):
        return Samples(np.atleast_3d(content), 255)
    with reading(content, name) as file:
        head = file.read(_HEAD_BYTES)
        if head[:4] in TIFF_SIGNATURES and (deep := deep_tiff_samples(file)):
            return deep
        image = identify(file, name)
        require_few_pixels(image.width * image.height)
        is_deep_png = image.format == "PNG" and head[_PNG_DEPTH_OFFSET] == 16
        depth = _stated_depth(image, head)
        image.load()
        values, white = (_deep_png(file), 65535.0) if is_deep_png else _values(image)
        values = np.atleast_3d(upright_array(values, exif_orientation(image)))
    has_alpha = values.shape[2] in (2, 4) and image.mode != "CMYK"
    tones, alpha = (values[..., :-1], values[..., -1]) if has_alpha else (values, None)
    profile = image.info.get("icc_profile")
    samples = Samples(tones, white, alpha, profile if isinstance(profile, bytes) else None)
    if lost := image.info.get("lost"):
        return replace(samples, loss=lost)
    if depth > 8 * values.itemsize:
        return replace(samples, loss=f"{depth} bits a channel")
    return samples


def read_deep_samples(content: Content, name: str) -> Samples | None:
    """Those of a file with more than 8 bits a channel. A usual JPEG or PNG is not decoded."""
    if isinstance(content, np.ndarray):
        return None
    with reading(content, name) as file:
        head = file.read(_HEAD_BYTES)
    is_shallow_png = head.startswith(b"\x89PNG") and head[_PNG_DEPTH_OFFSET] <= 8
    if is_shallow_png or head.startswith(b"\xff\xd8"):
        return None
    samples = read_samples(content, name)
    return None if samples.tones.dtype == np.uint8 else samples


def _deep_png(file: BinaryIO) -> Array:
    """The uint16 values of a PNG file, of whose colours Pillow would keep only 8 bits."""
    from imagecodecs import png_decode

    file.seek(0)
    return png_decode(file.read())


def _values(image: Image.Image) -> tuple[Array, float]:
    """(h, w) or (h, w, channels), with any alpha last; and the value of white."""
    if image.mode == "F":
        return np.asarray(image), usual_white(np.asarray(image))
    if image.mode.startswith("I"):
        return np.asarray(image).astype(np.uint16), 65535
    if image.mode == "CMYK":
        return np.asarray(image), 255
    is_grey = image.mode in ("1", "L", "LA")
    mode = ("L" if is_grey else "RGB") + ("A" if image.has_transparency_data else "")
    return np.asarray(image.convert(mode)), 255


def _stated_depth(image: Any, head: bytes) -> int:
    """The bits a channel of the formats that Pillow brings down to 8 as it reads them."""
    if image.format == "PPM" and image.tile[0].codec_name == "ppm":
        return int(image.tile[0].args[-1]).bit_length()
    for pattern, offset in _DEPTH_FIELDS if image.format in ("AVIF", "JPEG2000") else ():
        if found := re.search(pattern, head, re.DOTALL):
            return (found[1][0] & 0x7F) + offset
    return int(image.info.get("bit_depth", 8))
