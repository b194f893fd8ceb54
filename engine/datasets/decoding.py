"""A source's images as one uint8 array (N, height, width, 3): the plan, and then the decoding."""

import math
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

import numpy as np

from engine.common import Array, InputError, Progress, allocate, composed, counted, is_large
from engine.datasets.cache import PixelCache
from engine.datasets.checks import inspect_images
from engine.datasets.decoded import Decoded, DecodingPlan, EarlierPixels, ImageInfo, Pixels
from engine.datasets.framing import Framing, decide_framing
from engine.datasets.limits import GIB, MAX_DECODED_BYTES
from engine.datasets.masks import open_masks
from engine.datasets.options import (
    DEMO,
    DEMO_OBJECTS,
    DEMOS,
    FACES,
    IN_MEMORY,
    OTHER,
    DatasetOptions,
)
from engine.datasets.protocols import PROTOCOLS, recognised_protocols
from engine.datasets.sources.source import Source
from engine.datasets.traversal import for_each_photo
from engine.images import (
    NARROW_WHITES,
    Box,
    MaskMisfit,
    NoDetector,
    NoFace,
    Photo,
    Preprocessing,
    Unreadable,
    cropped_size,
    photo_shows_a_face,
)

_DARK = "Dark, as under a quarter of the range of 16 bits is in use"
_MAX_RETRIED = 5000  # files; with fewer missing from earlier pixels, those are tried by themselves

_DEFAULT_HEIGHT = 80  # pixels, as in the paper's protocols for AR
_MAX_DEFAULT_WIDTH = 4 * _DEFAULT_HEIGHT  # very wide images get a lower height instead
_DEFAULT_FRAMED_SIZE = (80, 64)  # height and width
_SIZE_SAMPLE_IMAGES = 25  # about so many give the typical size; a round figure
# Round figures. The share is low, as many images of a face set may be dark, covered or in profile.
_SAMPLE_IMAGES = 16
_FACE_SHARE = 0.25
LEAST_FACE_SIDE = 20  # pixels; in a smaller image, no face can be told from anything else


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

    _bring_to_one_white(images, rows, info)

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


def _bring_to_one_white(images: Array, rows: Mapping[str, int], info: dict[str, ImageInfo]) -> None:
    """Each 16-bit file was scaled by the bits that it uses, so a dark one has come out too bright.

    All take the widest range among them, which is the full one if most images have that.
    """
    narrow = {name: each.caution for name, each in info.items() if each.caution in NARROW_WHITES}
    is_usual = 2 * len(narrow) > len(info)
    said = max(narrow.values(), key=NARROW_WHITES.__getitem__) if is_usual else _DARK
    for name, own in narrow.items():
        if own != said:
            share = NARROW_WHITES[own] / NARROW_WHITES.get(said, 65535)
            images[rows[name]] = np.rint(images[rows[name]] * share)
            info[name] = info[name]._replace(caution=said)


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


def plan_decoding(
    source: Source, options: DatasetOptions, progress: Progress, before: DecodingPlan | None
) -> DecodingPlan:
    """The plan for these options.

    The framing and default size of an earlier plan, ``before``, stand while its crop and frame do.
    """
    earlier_default = before.preprocessing.size if before and before.sized_automatically else None
    size = options.size
    if before and before.preprocessing.crop == options.crop and before.frame == options.frame:
        framing = before.framing
        size = size or earlier_default
    elif options.content == OTHER:
        framing = Framing("none")
    else:
        framing = decide_framing(source, options.frame, options.crop, progress)
    content = decide_content(source, options, framing.frame, progress)
    if content == OTHER:
        framing = Framing("none")  # with nothing said of faces
    size = size or _default_size(source, framing.frame, options.crop, progress)
    preprocessing = Preprocessing(size, options.fit, options.crop, framing.frame)
    marked = {composed(name): (x1, y1, x2, y2) for name, x1, y1, x2, y2 in options.eyes}
    eyes = {name: marked[composed(name)] for name in source.names if composed(name) in marked}
    return DecodingPlan(
        preprocessing=preprocessing,
        eyes=eyes if framing.frame != "none" else {},
        masks=None if options.masks is None else open_masks(options.masks, source.names, progress),
        sized_automatically=options.size in (None, earlier_default),
        framing=framing,
        content=content,
    )


def _default_size(
    source: Source, frame: str, crop: Box | None, progress: Progress
) -> tuple[int, int]:
    """The protocol's height and width, or else the median image's, scaled down if it is large."""
    if protocols := recognised_protocols(source.names):
        return PROTOCOLS[protocols[0]].known_set.size
    if frame != "none":
        return _DEFAULT_FRAMED_SIZE
    sizes: list[tuple[int, int]] = []
    sample = source.names[:: max(1, len(source.names) // _SIZE_SAMPLE_IMAGES)]
    for_each_photo(
        source, sample, lambda photo: sizes.append(photo.size), lambda done, _: progress(done, 0)
    )
    if not sizes:
        return _DEFAULT_HEIGHT, _DEFAULT_HEIGHT
    height, width = np.median(sizes, axis=0).tolist()
    height, width = cropped_size(height, width, crop)
    scale = min(1, _DEFAULT_HEIGHT / height, _MAX_DEFAULT_WIDTH / width)
    return max(1, round(height * scale)), max(1, round(width * scale))


def decide_content(source: Source, options: DatasetOptions, frame: str, progress: Progress) -> str:
    """Resolve "auto" from a sample. What cannot be told counts as faces."""
    if options.content != "auto":
        return options.content
    if options.source == DEMO_OBJECTS:
        return OTHER
    if options.source == DEMO or frame != "none" or recognised_protocols(source.names):
        return FACES
    chosen = np.random.default_rng(0).permutation(len(source.names))[:_SAMPLE_IMAGES]
    faces = judged = 0
    with suppress(NoDetector):
        for is_face in _verdicts(source, [source.names[i] for i in chosen], options.crop):
            progress(judged, 0)
            faces, judged = faces + is_face, judged + 1
            if faces >= _FACE_SHARE * len(chosen):
                break
    return FACES if faces >= _FACE_SHARE * judged else OTHER


def _verdicts(source: Source, names: list[str], crop: Box | None) -> Iterator[bool]:
    """Whether each image shows a face, for those that can be read and are large enough."""
    with closing(source.read(names)) as contents:
        for name, content in contents:
            with suppress(Unreadable):
                if min((photo := Photo(content, name)).size) >= LEAST_FACE_SIDE:
                    yield photo_shows_a_face(photo, crop)
