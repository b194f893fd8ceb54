"""TIFF files. Pillow misreads some that have more than 8 bits a sample, so tifffile reads those."""

import logging
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, UnidentifiedImageError

from engine.common import Array, InputError
from engine.images.colour import deep_to_bytes, scaled_to_bytes
from engine.images.limits import require_few_pixels
from engine.images.orientation import upright

TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_BITS_TAG = 258
_MODES = {"MINISWHITE": "L", "MINISBLACK": "L", "RGB": "RGB", "SEPARATED": "CMYK"}
_PREMULTIPLIED, _ALPHA = 1, 2

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # its errors are raised as well


def open_tiff(file: BinaryIO) -> Image.Image:
    with suppress(UnidentifiedImageError):
        image: Any = Image.open(file, formats=["TIFF"])
        if np.max(image.tag_v2.get(_BITS_TAG, 1)) <= 8:
            return image
    import tifffile

    file.seek(0)
    with tifffile.TiffFile(file) as tiff:
        page = tiff.pages.first
        require_few_pixels(page.size // min(page.samplesperpixel, 4))
        if page.compression not in tifffile.TIFF.DECOMPRESSORS:
            raise InputError(f"its TIFF compression, {_named(page.compression)}, is not supported")
        image = _image(page)
        image.info["icc_profile"] = page.tags.valueof("InterColorProfile")
        return upright(
            image, (0, 0, image.width, image.height), int(page.tags.valueof("Orientation", 1))
        )[0]


def _image(page: Any) -> Image.Image:
    colours = _named(page.photometric)
    if colours not in (*_MODES, "PALETTE") or page.dtype is None or page.dtype.kind not in "buif":
        raise InputError(f"a TIFF of {page.dtype} values in {colours} colours is not supported")
    planes, _, height, width, samples = page.shaped
    values = np.moveaxis(page.asarray().reshape(planes, -1, height, width, samples)[:, 0], 0, -1)
    values = values.reshape(height, width, -1)
    if colours == "PALETTE":
        return Image.fromarray(scaled_to_bytes(page.colormap.T[values[..., 0]], 65535))
    mode = _MODES[colours]
    tones, extra = _shallow(values[..., : len(mode)], page), page.extrasamples[:1]
    if colours == "MINISWHITE":
        tones = 255 - tones
    if mode != "CMYK" and extra in ((_PREMULTIPLIED,), (_ALPHA,)):
        tones = np.dstack([tones, _shallow(values[..., len(mode)], page)])
        stored = mode + ("A" if extra == (_ALPHA,) else "a")
        return Image.frombytes(stored, (width, height), tones.tobytes()).convert(f"{mode}A")
    return Image.frombytes(mode, (width, height), tones.tobytes())


def _shallow(values: Array, page: Any) -> Array:
    if values.dtype.kind in "bu" and page.bitspersample <= 16:
        return scaled_to_bytes(values, 2**page.bitspersample - 1)
    return deep_to_bytes(values)


def _named(code: Any) -> str:
    return str(getattr(code, "name", code))
