"""Turning an image upright by its EXIF orientation."""

import struct

import numpy as np
from PIL import Image

from engine.common import Array

Box = tuple[float, float, float, float]
"""Left, top, right and bottom."""

WHOLE: Box = (0.0, 0.0, 1.0, 1.0)

_ORIENTATION_TAG = 0x0112  # EXIF's number for it
_ENTRY_BYTES = 12  # of each entry in an EXIF directory
_TURNS = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}


def exif_orientation(image: Image.Image) -> int:
    """1 to 8. Pillow's own reader gives up at the first damaged entry; this one reads past it."""
    exif = image.info.get("exif")
    if not isinstance(exif, bytes):
        return 1
    exif = exif.removeprefix(b"Exif\0\0")
    order = "<" if exif.startswith(b"II") else ">"
    try:
        (start,) = struct.unpack_from(f"{order}I", exif, 4)
        (entries,) = struct.unpack_from(f"{order}H", exif, start)
        for entry in range(entries):
            offset = start + 2 + entry * _ENTRY_BYTES
            tag, kind = struct.unpack_from(f"{order}HH", exif, offset)
            if tag == _ORIENTATION_TAG:
                (value,) = struct.unpack_from(order + ("I" if kind == 4 else "H"), exif, offset + 8)
                return value if value in _TURNS else 1
    except struct.error:
        pass
    return 1


def swaps_sides(orientation: int) -> bool:
    return orientation >= 5


def upright(image: Image.Image, box: Box, orientation: int) -> tuple[Image.Image, Box]:
    """The image turned, and where ``box``, which starts at its top left corner, has gone."""
    if orientation == 1:
        return image, box
    image = image.transpose(_TURNS[orientation])
    width, height = (box[3], box[2]) if swaps_sides(orientation) else box[2:]
    left = image.width - width if orientation in (2, 3, 6, 7) else 0
    top = image.height - height if orientation in (3, 4, 7, 8) else 0
    return image, (left, top, left + width, top + height)


def upright_array(values: Array, orientation: int) -> Array:
    """The same turn, for values (height, width, ...) of any type."""
    values = values.swapaxes(0, 1) if swaps_sides(orientation) else values
    values = np.flip(values, 1) if orientation in (2, 3, 6, 7) else values
    return np.flip(values, 0) if orientation in (3, 4, 7, 8) else values
