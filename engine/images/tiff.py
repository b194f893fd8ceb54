"""TIFF files: those with more than 8 bits a sample, which Pillow misreads, and stacks of pages."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, UnidentifiedImageError
from PIL.ExifTags import Base

from engine.common import Array, InputError, free_memory
from engine.images.colour import usual_white
from engine.images.limits import require_few_pixels
from engine.images.metadata import Metadata
from engine.images.orientation import upright_array
from engine.images.samples import Samples

TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
CAMERA_RAW = "it is a camera's raw file, of which only a preview could be read; export it as TIFF"
_PAGES_FOR_WHITE = 32  # about so many pages of a stack are measured; bounds the time
_CHANNELS = {"MINISWHITE": 1, "MINISBLACK": 1, "PALETTE": 1, "RGB": 3, "SEPARATED": 4}
_PREMULTIPLIED = 1  # TIFF's ExtraSamples value for associated alpha
_ALPHA = 2  # and for unassociated alpha

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # its errors are raised as well


def open_tiff(file: BinaryIO) -> Image.Image:
    """The first page of a TIFF file, at 8 bits a channel."""
    deep = deep_tiff_samples(file)
    return deep.image() if deep else Image.open(file, formats=["TIFF"])


def deep_tiff_samples(file: BinaryIO) -> Samples | None:
    """Its first page, or None if Pillow can be trusted with that."""
    with suppress(UnidentifiedImageError):
        image: Any = Image.open(file, formats=["TIFF"])
        if _is_ordinary(image):
            return None
    with _opened(file) as tiff:
        stack = TiffStack(tiff)
        return stack.own_samples(0) if len(stack) else _samples(tiff.pages.first)


def _is_ordinary(image: Any) -> bool:
    """Whether the first page is a whole picture of 8 bits, of which Pillow reads every band."""
    tags, description = image.tag_v2, str(image.tag_v2.get(Base.ImageDescription))
    return not (
        np.max(tags.get(Base.BitsPerSample, 1)) > 8
        or "channels=3" in description  # which may be a page each
        or 'SizeC="3"' in description
        or 0 in np.ravel(tags.get(Base.ExtraSamples, ()))
        or tags.get(Base.SamplesPerPixel, 1) > len(image.getbands())
        or tags.get(Base.NewSubfileType, 0) & 1  # a thumbnail
        or tags.keys() & {Base.SubIFDs, Base.DNGVersion}
        or (tags.get(Base.Make) is not None and image.is_animated)  # as Canon's raw files are
    )


def _refuse_camera_raw(tiff: Any, pages: Sequence[Any]) -> None:
    tiff.filehandle.seek(8)
    is_canons = tiff.filehandle.read(3) == b"CR\2"
    has_mosaic = any(_named(page.photometric) in ("CFA", "LINEAR_RAW") for page in pages)
    if is_canons or has_mosaic or "DNGVersion" in pages[0].tags:
        raise InputError(CAMERA_RAW)


class TiffStack:
    """The pictures of an open TIFF file. Thumbnails and masks of other pages are not among them."""

    def __init__(self, tiff: Any) -> None:
        # Listed before ``tiff.series`` is read, which swaps them for frames that have no tags.
        listed, within = [*tiff.pages], [*(tiff.pages.first.pages or ())]
        _refuse_camera_raw(tiff, listed + within)
        pages = [*filter(_is_picture, listed)] or [*filter(_is_picture, within)]
        # A page may be a volume, of several slices.
        self._slices = [(page, depth) for page in pages for depth in range(page.imagedepth)]
        self._series = _series_unlike_its_pages(tiff)

    @classmethod
    @contextmanager
    def of(cls, file: BinaryIO) -> Iterator["TiffStack"]:
        with _opened(file) as tiff:
            yield cls(tiff)

    def __len__(self) -> int:
        if self._series is None:
            return len(self._slices)
        sizes = _sizes(self._series)
        return math.prod(size for axis, size in sizes.items() if axis not in _picture_axes(sizes))

    def samples(self, index: int) -> Samples:
        """Where the type of the values does not say what white is, all pages share one."""
        samples = self.own_samples(index)
        if samples.tones.dtype in (np.uint8, np.uint16) or samples.white >= self._white:
            return samples
        tones = (samples.tones / self._white).astype(np.float32)
        return Samples(tones, 1, None, samples.profile)

    @cached_property
    def _white(self) -> float:
        step = 1 + len(self) // _PAGES_FOR_WHITE
        whites = [0.0]
        for index in range(0, len(self), step):
            with suppress(InputError):  # reported when that page is read
                whites.append(self.own_samples(index).white)
        return max(whites)

    def own_samples(self, index: int) -> Samples:
        if self._series is None:
            return _samples(*self._slices[index])
        values = self._series_pictures[index]
        tones, white = _in_usual_range(values, 3, self._series.keyframe.bitspersample)
        return Samples(tones, usual_white(tones) if tones.dtype == np.uint16 else white)

    @cached_property
    def _series_pictures(self) -> Array:
        """All of them, as (n, height, width, 1 or 3)."""
        series = self._series
        require_few_pixels(series.keyframe.size)
        if series.nbytes > free_memory():
            raise InputError("its pages can only be read together, and exceed the free memory")
        places = [series.axes.index(axis) for axis in _picture_axes(_sizes(series))]
        values = np.moveaxis(series.asarray(), places, range(-len(places), 0))
        return values.reshape(len(self), _sizes(series)["Y"], _sizes(series)["X"], -1)


def _is_picture(page: Any) -> bool:
    return not (page.is_reduced or page.is_mask)


def _series_unlike_its_pages(tiff: Any) -> Any:
    """The array of an ImageJ or OME file whose pages are not its pictures; else None.

    Such a file may keep red, green and blue on a page each, or all its pictures behind one page.
    """
    if not (tiff.is_imagej or tiff.is_ome) or len(tiff.series) != 1:
        return None
    series = tiff.series[0]
    return series if series.is_truncated or "C" in _picture_axes(_sizes(series)) else None


def _sizes(series: Any) -> dict[str, int]:
    return dict(zip(series.axes, series.shape, strict=True))


def _picture_axes(sizes: Mapping[str, int]) -> str:
    """tifffile's letters: Y down, X across, and S (samples) or C (channels) for the colours."""
    return "YX" + ("S" if "S" in sizes else "C" if sizes.get("C") == 3 else "")


def _opened(file: BinaryIO) -> Any:
    import tifffile

    file.seek(0)
    return tifffile.TiffFile(file)


def _samples(page: Any, depth: int = 0) -> Samples:
    colours = _colour_space(page)
    planes, depths, height, width, channels = page.shaped
    values = page.asarray().reshape(planes, depths, height, width, channels)[:, depth]
    values = np.moveaxis(values, 0, -1).reshape(height, width, -1)
    values = upright_array(values, int(page.tags.valueof("Orientation", 1)))
    profile = page.tags.valueof("InterColorProfile")
    if colours == "PALETTE":
        return Samples(page.colormap.T[values[..., 0]], 65535, None, profile)
    count, extras = _CHANNELS[colours], page.extrasamples
    has_alpha = extras[:1] in ((_PREMULTIPLIED,), (_ALPHA,))
    if colours == "MINISBLACK" and values.shape[2] >= 3 and not has_alpha:
        count = 3  # as GDAL and others write red, green and blue
    bands, omission = values.shape[2] - has_alpha, ""
    if bands > count:
        read = "first band was" if count == 1 else f"first {count} bands were"
        omission = f"Only the {read} read, of {bands}"
    elif count > _CHANNELS[colours]:
        omission = "Three bands that are not marked as colours were taken as red, green and blue"
    bits = page.bitspersample
    values, white = _in_usual_range(values, count, bits)
    tones = values[..., :count]
    alpha = None
    if has_alpha:
        alpha = values[..., count]
        if extras[0] == _PREMULTIPLIED:
            straight = tones / np.where(alpha > 0, alpha / white, 1)[..., None]
            tones = straight.clip(0, white).astype(tones.dtype)
    if colours == "MINISWHITE":
        tones = (white - tones).astype(tones.dtype)
    elif bits == 16 and tones.dtype == np.uint16 and alpha is None:
        white = usual_white(tones)
    return Samples(tones, white, alpha, profile, "", omission, Metadata.of_tiff(page.tags))


def _colour_space(page: Any) -> str:
    """A key of ``_CHANNELS``. A page that cannot be read is refused."""
    import tifffile

    require_few_pixels(page.size // min(page.samplesperpixel, 4))
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise InputError(f"its TIFF compression, {_named(page.compression)}, is not supported")
    colours = _named(page.photometric)
    if colours == "YCBCR" and _named(page.compression) == "JPEG":
        return "RGB"  # as the JPEG decoder gives it
    if colours not in _CHANNELS or page.dtype is None or page.dtype.kind not in "buif":
        raise InputError(f"a TIFF of {page.dtype} values in {colours} colours is not supported")
    return colours


def _in_usual_range(values: Array, channels: int, bits: int) -> tuple[Array, float]:
    """The values and their white. Depths such as 1 or 12 bits are widened to fill 8 or 16."""
    if values.dtype.kind not in "bu" or bits > 16:
        return values, usual_white(values[..., :channels])
    dtype = np.uint8 if bits <= 8 else np.uint16
    white = np.iinfo(dtype).max
    if bits not in (8, 16):
        values = np.rint(values * (white / (2**bits - 1)))
    return values.astype(dtype, copy=False), white


def _named(code: Any) -> str:
    return str(getattr(code, "name", code))
