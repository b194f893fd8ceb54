"""Reading a file's ``Samples``, for the uses that 8-bit sRGB would not serve."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from engine.images.decoding import PNG_DEPTH_OFFSET, Content, opened, reading, stored_samples
from engine.images.metadata import Metadata
from engine.images.samples import Samples
from engine.images.tiff import TIFF_SIGNATURES, deep_tiff_samples

_HEAD_BYTES = 2**12  # that are searched for the stated depth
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
        image = opened(file, name)
        depth = _stated_depth(image, head)
        samples = stored_samples(image, file, head)
        samples = replace(samples, metadata=Metadata.of(image))
    if depth > 8 * samples.tones.itemsize and not samples.loss:
        return replace(samples, loss=f"{depth} bits a channel")
    return samples


def read_deep_samples(content: Content, name: str) -> Samples | None:
    """Those of a file with more than 8 bits a channel. A usual JPEG or PNG is not decoded."""
    if isinstance(content, np.ndarray):
        return None
    with reading(content, name) as file:
        head = file.read(_HEAD_BYTES)
    is_shallow_png = head.startswith(b"\x89PNG") and head[PNG_DEPTH_OFFSET] <= 8
    if is_shallow_png or head.startswith(b"\xff\xd8"):
        return None
    samples = read_samples(content, name)
    return None if samples.tones.dtype == np.uint8 else samples


def _stated_depth(image: Any, head: bytes) -> int:
    """The bits a channel of the formats that Pillow brings down to 8 as it reads them."""
    if image.format == "PPM" and image.tile[0].codec_name == "ppm":
        return int(image.tile[0].args[-1]).bit_length()
    for pattern, offset in _DEPTH_FIELDS if image.format in ("AVIF", "JPEG2000") else ():
        if found := re.search(pattern, head, re.DOTALL):
            return (found[1][0] & 0x7F) + offset
    return int(image.info.get("bit_depth", 8))
