"""A source's images as one uint8 array (N, height, width, 3), decoded on every core."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from engine.common import Array, InputError, Progress, allocate, counted, is_large
from engine.datasets.cache import PixelCache
from engine.datasets.checks import inspect_images
from engine.datasets.decoded import Decoded, DecodingPlan, EarlierPixels, ImageInfo, Pixels
from engine.datasets.limits import GIB, MAX_DECODED_BYTES
from engine.datasets.options import DEMOS, IN_MEMORY, DatasetOptions
from engine.datasets.planning import plan_decoding
from engine.datasets.sources.source import Source
from engine.datasets.traversal import for_each_photo
from engine.images import MaskMisfit, NoFace, Photo, Unreadable

_MAX_RETRIED = 5000  # files; with fewer missing from earlier pixels, those are tried by themselves


def decode_source(
    source: Source, options: DatasetOptions, progress: Progress, before: Decoded | None = None
) -> Decoded:
    """The pixels of every usable image, and why each other one failed.

    Only what differs from ``before``, an earlier result for this source, is decoded again. A large
    source's earlier result may also come from the cache.
    """
    plan = plan_decoding(source, options, progress, before.plan if before else None)
    if before and before.plan == plan:
        return replace(before, plan=plan)
    shape = (len(source.names), *plan.preprocessing.size, 3)
    _require_room(shape)

    cache = None
    earlier = None
    if is_large(math.prod(shape)) and options.source not in (*DEMOS, IN_MEMORY):
        cache = PixelCache(options, source, plan)
        earlier = cache.load()
    if earlier is None and before and (earlier := _if_only_eyes_differ(before, plan)):
        cache = None  # these pixels were read earlier, and the files may have changed since
    if earlier and (reused := _reuse_whole(source, plan, earlier, progress)):
        return reused

    on_disk = cache.allocate(masked=plan.masks is not None) if cache else None
    mask_shape = (len(source.names) if plan.masks else 0, *plan.preprocessing.size)
    images, missing = on_disk or (allocate(shape, np.uint8), allocate(mask_shape, bool))
    decoded = _decode_into(images, missing, source, plan, earlier, progress)
    if not decoded.pixels.names:
        raise _nothing_usable_error(options.source, decoded.failures)
    if cache and on_disk:
        cache.save(decoded.pixels)
    return decoded


def _if_only_eyes_differ(before: Decoded, plan: DecodingPlan) -> EarlierPixels | None:
    """The pixels of ``before``, if its plan differs from this one in nothing but marked eyes."""
    old_eyes = before.plan.eyes
    if before.plan != replace(plan, eyes=old_eyes):
        return None
    unchanged = {name for name in before.pixels.names if old_eyes.get(name) == plan.eyes.get(name)}
    return EarlierPixels(before.pixels, unchanged)


def _reuse_whole(
    source: Source, plan: DecodingPlan, earlier: EarlierPixels, progress: Progress
) -> Decoded | None:
    """The earlier pixels without a copy, if none has changed and every other file still fails."""
    if len(earlier.unchanged) != len(earlier.pixels.names):
        return None
    others = [name for name in source.names if name not in earlier.unchanged]
    if len(others) >= _MAX_RETRIED:
        return None
    failures = for_each_photo(source, others, partial(_decode_photo, plan), progress)
    if len(failures) != len(others):
        return None
    return Decoded(source, plan, earlier.pixels, failures)


def _decode_into(
    images: Array,
    missing: Array,
    source: Source,
    plan: DecodingPlan,
    earlier: EarlierPixels | None,
    progress: Progress,
) -> Decoded:
    """Fill ``images`` (N, h, w, 3) and ``missing`` (N or 0, h, w); the result has views of them."""
    rows = {name: row for row, name in enumerate(source.names)}
    info: dict[str, ImageInfo] = {}

    def store(name: str, image: Array, mask: Array | None, image_info: ImageInfo) -> None:
        images[rows[name]] = image
        info[name] = image_info
        if mask is not None:
            missing[rows[name]] = mask

    if earlier:
        old = earlier.pixels
        for row, name in enumerate(old.names):
            if name in earlier.unchanged:
                mask = None if old.missing is None else old.missing[row]
                store(name, old.images[row], mask, old.info[name])
    remaining = [name for name in source.names if name not in info]
    failures = for_each_photo(
        source, remaining, lambda photo: store(photo.name, *_decode_photo(plan, photo)), progress
    )

    # Close the gaps that failures left, without a second copy. Slices suit an empty ``missing``.
    names = tuple(name for name in source.names if name in info)
    for row, name in enumerate(names):
        if row != rows[name]:
            for stack in (images, missing):
                stack[row : row + 1] = stack[rows[name] : rows[name] + 1]
    images = images[: len(names)]
    missing = missing[: len(names)]
    images.flags.writeable = False
    inspections = inspect_images(images, [info[name].size for name in names]) if names else []
    pixels = Pixels(names, images, missing if missing.any() else None, info, inspections)
    return Decoded(source, plan, pixels, failures)


def _decode_photo(plan: DecodingPlan, photo: Photo) -> tuple[Array, Array | None, ImageInfo]:
    """One image as uint8 (h, w, 3), its missing pixels as bool (h, w) or None, and its info."""
    eyes = plan.eyes.get(photo.name)
    mask = plan.masks.of(photo) if plan.masks else None
    missing = None
    if mask is not None and mask.missing.any():
        image, subject, missing = plan.preprocessing.take_known(photo, mask.missing, eyes)
    else:
        image, subject = plan.preprocessing.take(photo, eyes)
    reading = mask.reading if mask else None
    return image, missing, ImageInfo(photo.size, subject, reading, photo.caution)


def _nothing_usable_error(origin: str, failures: Mapping[str, Unreadable]) -> InputError:
    path, error = min(failures.items())
    lacking = {NoFace: "face", MaskMisfit: "usable image"}.get(type(error), "readable image")
    return InputError(
        f"{origin} holds no {lacking} among {counted(len(failures), 'file')} "
        f"({path}: {error.reason})."
    )


def _require_room(shape: tuple[int, ...]) -> None:
    if (needed := math.prod(shape)) > MAX_DECODED_BYTES:
        raise InputError(
            f"{counted(shape[0], 'image')} of {shape[1]}x{shape[2]} need {needed / GIB:.1f} GiB, "
            f"and the limit is {MAX_DECODED_BYTES // GIB} GiB; choose a smaller image size."
        )
