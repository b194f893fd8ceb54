"""Decoding all the images of a source, on every core."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from engine.common import Array, InputError, Progress, allocate, composed, counted, is_large
from engine.datasets.cache import PixelCache
from engine.datasets.checks import inspect_images
from engine.datasets.decoded import Decoded, Pixels, Taken, Treatment
from engine.datasets.framing import decide_framing
from engine.datasets.limits import GIB, MAX_DECODED_BYTES
from engine.datasets.masks import open_masks
from engine.datasets.options import DEMO, IN_MEMORY, DatasetOptions
from engine.datasets.protocols import PROTOCOLS, recognised_protocols
from engine.datasets.sources.source import Source
from engine.datasets.traversal import for_each_photo
from engine.images import (
    Box,
    MaskMisfit,
    NoFace,
    Photo,
    Preprocessing,
    cropped_size,
)

_DEFAULT_HEIGHT = 80
_SIZE_SAMPLE = 25
_RETRIED = 5000
_FRAMED_SIZE = (80, 64)


def decode_source(
    source: Source, options: DatasetOptions, progress: Progress, before: Decoded | None = None
) -> Decoded:
    """Only what differs from ``before``, an earlier result for this source, is decoded again.

    A large source's earlier result may also come from the cache.
    """
    treatment = _treatment(source, options, progress, before.treatment if before else None)
    if before and before.treatment == treatment:
        return replace(before, treatment=treatment)
    shape, cache, earlier = (len(source.names), *treatment.preprocessing.size, 3), None, None
    _require_room(shape)
    if is_large(math.prod(shape)) and options.source not in (DEMO, IN_MEMORY):
        cache = PixelCache(options, source, treatment)
        earlier = cache.recall()
    if (
        earlier is None
        and before
        and before.treatment == replace(treatment, eyes=before.treatment.eyes)
    ):
        cache = None  # these pixels were read earlier, and the files may have changed since
        old, new = before.treatment.eyes, treatment.eyes
        earlier = (
            before.pixels,
            {name for name in before.pixels.names if old.get(name) == new.get(name)},
        )
    if earlier and len(earlier[1]) == len(earlier[0].names):
        others = [name for name in source.names if name not in earlier[1]]
        if len(others) < _RETRIED:  # such as files that were unreadable, and may still be
            failures = for_each_photo(source, others, partial(_take, treatment), progress)
            if len(failures) == len(others):
                return Decoded(source, treatment, earlier[0], failures)
    room = cache.room(masked=treatment.masks is not None) if cache else None
    masks = (len(source.names) if treatment.masks else 0, *shape[1:3])
    images, missing = room or (allocate(shape, np.uint8), allocate(masks, bool))
    decoded = _decode(source, treatment, images, missing, earlier, progress)
    if not decoded.pixels.names:
        path, error = min(decoded.failures.items())
        lacking = {NoFace: "face", MaskMisfit: "usable image"}.get(type(error), "readable image")
        raise InputError(
            f"{options.source} holds no {lacking} among {counted(len(decoded.failures), 'file')} "
            f"({path}: {error.reason})."
        )
    if cache and room:
        cache.keep(decoded.pixels)
    return decoded


def _decode(
    source: Source,
    treatment: Treatment,
    images: Array,
    missing: Array,
    earlier: tuple[Pixels, set[str]] | None,
    progress: Progress,
) -> Decoded:
    places = {name: place for place, name in enumerate(source.names)}
    taken: dict[str, Taken] = {}

    def put(name: str, image: Array, hidden: Array | None, how: Taken) -> None:
        images[places[name]], taken[name] = image, how
        if hidden is not None:
            missing[places[name]] = hidden

    if earlier:
        old, unchanged = earlier
        for place, name in enumerate(old.names):
            if name in unchanged:
                hidden = None if old.missing is None else old.missing[place]
                put(name, old.images[place], hidden, old.taken[name])
    rest = [name for name in source.names if name not in taken]
    failures = for_each_photo(
        source, rest, lambda one: put(one.name, *_take(treatment, one)), progress
    )
    names = tuple(name for name in source.names if name in taken)
    for place, name in enumerate(names):  # close the gaps without a second copy
        for stack in (images, missing) if place != places[name] else ():
            stack[place : place + 1] = stack[places[name] : places[name] + 1]
    images, missing = images[: len(names)], missing[: len(names)]
    images.flags.writeable = False
    inspections = inspect_images(images, [taken[name].size for name in names]) if names else []
    pixels = Pixels(names, images, missing if missing.any() else None, taken, inspections)
    return Decoded(source, treatment, pixels, failures)


def _take(treatment: Treatment, photo: Photo) -> tuple[Array, Array | None, Taken]:
    preprocessing, eyes = treatment.preprocessing, treatment.eyes.get(photo.name)
    mask = treatment.masks.of(photo) if treatment.masks else None
    if mask is not None and mask.missing.any():
        image, subject, missing = preprocessing.take_known(photo, mask.missing, eyes)
    else:
        (image, subject), missing = preprocessing.take(photo, eyes), None
    return image, missing, Taken(photo.size, subject, mask and mask.reading, photo.caution)


def _treatment(
    source: Source, options: DatasetOptions, progress: Progress, before: Treatment | None
) -> Treatment:
    """What ``before`` decided stands for as long as the crop and the framing do."""
    automatic = before.preprocessing.size if before and before.sized_automatically else None
    size = options.size
    if before and before.preprocessing.crop == options.crop and before.frame == options.frame:
        framing, size = before.framing, size or automatic
    else:
        framing = decide_framing(source, options.frame, options.crop, progress)
    size = size or _suitable_size(source, framing.frame, options.crop, progress)
    marked = {composed(name): (x1, y1, x2, y2) for name, x1, y1, x2, y2 in options.eyes}
    eyes = {name: marked[composed(name)] for name in source.names if composed(name) in marked}
    return Treatment(
        Preprocessing(size, options.fit, options.crop, framing.frame),
        eyes if framing.frame != "none" else {},
        None if options.masks is None else open_masks(options.masks, source.names, progress),
        options.size in (None, automatic),
        framing,
    )


def _suitable_size(
    source: Source, frame: str, crop: Box | None, progress: Progress
) -> tuple[int, int]:
    if protocols := recognised_protocols(source.names):
        return PROTOCOLS[next(iter(protocols))].size
    if frame != "none":
        return _FRAMED_SIZE
    sizes: list[tuple[int, int]] = []
    sample = source.names[:: max(1, len(source.names) // _SIZE_SAMPLE)]
    for_each_photo(
        source, sample, lambda photo: sizes.append(photo.size), lambda done, _: progress(done, 0)
    )
    if not sizes:
        return _DEFAULT_HEIGHT, _DEFAULT_HEIGHT
    height, width = np.median(sizes, axis=0).tolist()
    height, width = cropped_size(height, width, crop)
    scale = min(1, _DEFAULT_HEIGHT / height, 4 * _DEFAULT_HEIGHT / width)
    return max(1, round(height * scale)), max(1, round(width * scale))


def _require_room(shape: tuple[int, ...]) -> None:
    if (needed := math.prod(shape)) > MAX_DECODED_BYTES:
        raise InputError(
            f"{counted(shape[0], 'image')} of {shape[1]}x{shape[2]} need {needed / GIB:.1f} GiB, "
            f"and the limit is {MAX_DECODED_BYTES // GIB} GiB; choose a smaller image size."
        )
