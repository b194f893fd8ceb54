"""Decoding all the images of a source, on every core."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from engine.common import InputError, Progress, composed, counted
from engine.datasets.checks import Inspection, inspect_images
from engine.datasets.framing import Framing, decide_framing
from engine.datasets.limits import GIB, MAX_ARRAY_BYTES
from engine.datasets.masks import ALPHA, Masks, open_masks
from engine.datasets.options import DatasetOptions
from engine.datasets.protocols import PROTOCOLS, recognised_protocols
from engine.datasets.sources.source import Source
from engine.datasets.traversal import for_each_photo
from engine.images import (
    Box,
    Eyes,
    MaskMisfit,
    NoFace,
    Photo,
    Preprocessing,
    Subject,
    Unreadable,
    cropped_size,
)

_DEFAULT_HEIGHT = 80
_SIZE_SAMPLE = 25
_FRAMED_SIZE = (80, 64)


@dataclass(frozen=True)
class Treatment:
    """What is done to a source's images, with all that the options left open decided."""

    preprocessing: Preprocessing
    eyes: Mapping[str, Eyes]
    masks: Masks | None
    sized_automatically: bool = field(compare=False)
    framing: Framing = field(compare=False)

    @property
    def frame(self) -> str:
        return self.framing.frame


class Taken(NamedTuple):
    size: tuple[int, int]  # of the original
    subject: Subject | None  # if the image was framed


@dataclass(frozen=True, eq=False)
class Decoded:
    """Every usable image of a source, before anything is labelled or left out."""

    source: Source
    treatment: Treatment
    names: tuple[str, ...]
    images: np.ndarray
    taken: Mapping[str, Taken]
    failures: Mapping[str, Unreadable]
    inspections: Sequence[Inspection]
    missing: np.ndarray | None  # bool (N, height, width), if any pixel is

    @property
    def mask_warnings(self) -> tuple[str, ...]:
        if (masks := self.treatment.masks) is None:
            return ()
        if self.missing is None:
            kind = "transparent in any image" if masks.spec == ALPHA else "white in any mask"
            return (*masks.warnings, f"Nothing is {kind}, so no pixel is missing.")
        if never := int(self.missing.all(axis=0).sum()):
            return (
                *masks.warnings,
                f"Missing in every image, so left black in the basis: {counted(never, 'pixel')}.",
            )
        return masks.warnings


def decode_source(
    source: Source, options: DatasetOptions, progress: Progress, before: Decoded | None = None
) -> Decoded:
    """Only what differs from ``before``, an earlier result for this source, is decoded again."""
    treatment = _treatment(source, options, progress, before.treatment if before else None)
    if before and before.treatment == treatment:
        return replace(before, treatment=treatment)
    preprocessing, eyes, masks = treatment.preprocessing, treatment.eyes, treatment.masks
    images = _allocate(len(source.names), preprocessing.size)
    missing = np.zeros((len(images) if masks else 0, *preprocessing.size), bool)
    places = {name: place for place, name in enumerate(source.names)}
    taken: dict[str, Taken] = {}
    if before and before.treatment.preprocessing == preprocessing and not masks:
        for name, pixels in zip(before.names, before.images, strict=True):
            if eyes.get(name) == before.treatment.eyes.get(name):
                images[places[name]], taken[name] = pixels, before.taken[name]

    def take(photo: Photo) -> None:
        place, marked = places[photo.name], eyes.get(photo.name)
        if masks and (hidden := masks.of(photo)) is not None and hidden.any():
            images[place], subject, missing[place] = preprocessing.take_known(photo, hidden, marked)
        else:
            images[place], subject = preprocessing.take(photo, marked)
        taken[photo.name] = Taken(photo.size, subject)

    failures = for_each_photo(source, [n for n in source.names if n not in taken], take, progress)
    names = tuple(name for name in source.names if name in taken)
    if not names:
        path, error = min(failures.items())
        lacking = {NoFace: "face", MaskMisfit: "usable image"}.get(type(error), "readable image")
        raise InputError(
            f"{options.source} holds no {lacking} among {counted(len(failures), 'file')} "
            f"({path}: {error.reason})."
        )
    for place, name in enumerate(names):  # close the gaps without a second copy
        if place != places[name]:
            for stack in (images, missing) if masks else (images,):
                stack[place] = stack[places[name]]
    images, missing = images[: len(names)], missing[: len(names)]
    images.flags.writeable = False
    inspections = inspect_images(images, [taken[name].size for name in names])
    return Decoded(
        source,
        treatment,
        names,
        images,
        taken,
        failures,
        inspections,
        missing if missing.any() else None,
    )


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
        None if options.masks is None else open_masks(options.masks, source, progress),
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


def _allocate(count: int, size: tuple[int, int]) -> np.ndarray:
    needed = count * size[0] * size[1] * 3
    if needed > MAX_ARRAY_BYTES:
        raise InputError(
            f"{counted(count, 'image')} of {size[0]}x{size[1]} need {needed / GIB:.1f} GiB, and "
            f"the limit is {MAX_ARRAY_BYTES // GIB} GiB; choose a smaller image size."
        )
    return np.empty((count, *size, 3), np.uint8)
