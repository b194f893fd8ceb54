"""Decoding all the images of a source, on every core."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from engine.common import InputError, Progress, counted, in_parallel
from engine.datasets.checks import Inspection, inspect_pixels
from engine.datasets.limits import GIB, MAX_ARRAY_BYTES
from engine.datasets.options import DatasetOptions
from engine.datasets.protocols import PROTOCOLS, recognised_protocols
from engine.datasets.sources.source import Skipped, Source
from engine.images import (
    Content,
    Picture,
    Preprocessing,
    Reduction,
    Unreadable,
    cropped_size,
    decode,
)

_DEFAULT_HEIGHT = 80
_SIZE_SAMPLE = 25
_MAX_THREADS = 8
_BATCH_IMAGES = 8  # handing images over singly costs a tenth of the time of decoding them
_BATCH_BYTES = 2**21

_Batch = list[tuple[str, Content | Unreadable]]


@dataclass(frozen=True, eq=False)
class Decoded:
    """Every readable image of a source, before anything is labelled or left out."""

    source: Source
    preprocessing: Preprocessing
    sized_automatically: bool
    names: tuple[str, ...]
    images: np.ndarray
    inspections: tuple[Inspection, ...]
    unreadable: tuple[Skipped, ...]


def decode_source(source: Source, options: DatasetOptions, progress: Progress) -> Decoded:
    size = options.size or _suitable_size(source, options, progress)
    preprocessing = Preprocessing(size, options.fit, options.crop)
    images = _allocate(len(source.names), size)
    places = {name: place for place, name in enumerate(source.names)}
    inspections: dict[str, Inspection] = {}

    def store(name: str, picture: Picture) -> None:
        images[places[name]] = pixels = preprocessing.resize(picture)
        inspections[name] = inspect_pixels(pixels, picture.size)

    unreadable = _decode_each(source, source.names, preprocessing.reduction, store, progress)
    names = tuple(name for name in source.names if name in inspections)
    if not names:
        path, reason = min(unreadable)
        raise InputError(
            f"{options.source} holds no readable image among {counted(len(unreadable), 'file')} "
            f"({path}: {reason})."
        )
    for place, name in enumerate(names):  # close the gaps without a second copy
        if place != places[name]:
            images[place] = images[places[name]]
    images = images[: len(names)]
    images.flags.writeable = False
    found = tuple(inspections[name] for name in names)
    return Decoded(source, preprocessing, not options.size, names, images, found, tuple(unreadable))


def _suitable_size(source: Source, options: DatasetOptions, progress: Progress) -> tuple[int, int]:
    if protocols := recognised_protocols(source.names):
        return PROTOCOLS[next(iter(protocols))].size
    sizes: list[tuple[int, int]] = []
    _decode_each(
        source,
        source.names[:: max(1, len(source.names) // _SIZE_SAMPLE)],
        lambda height, width: max(height, width),
        lambda name, picture: sizes.append(picture.size),
        lambda done, total: progress(done, 0),
    )
    if not sizes:
        return _DEFAULT_HEIGHT, _DEFAULT_HEIGHT
    height, width = np.median(sizes, axis=0).tolist()
    height, width = cropped_size(height, width, options.crop)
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


def _decode_each(
    source: Source,
    names: Sequence[str],
    reduction: Reduction,
    use: Callable[[str, Picture], None],
    progress: Progress,
) -> list[Skipped]:
    """Call ``use`` on pool threads for each readable image, and return the others."""
    unreadable: list[Skipped] = []
    tried: list[str] = []

    def work(batch: _Batch, _: Progress) -> None:
        for name, content in batch:
            try:
                if isinstance(content, Unreadable):
                    raise content
                use(name, decode(content, name, reduction))
            except Unreadable as error:
                unreadable.append(Skipped(name, error.reason))
            tried.append(name)

    def report(*_: int) -> None:
        progress(len(tried), len(names))

    with closing(source.read(names)) as contents:
        list(in_parallel(work, _batches(contents), report, _MAX_THREADS))
    report()
    return unreadable


def _batches(contents: Iterator[tuple[str, Content | Unreadable]]) -> Iterator[_Batch]:
    batch: _Batch = []
    held = 0
    for name, content in contents:
        batch.append((name, content))
        held += len(content) if isinstance(content, bytes) else 0
        if len(batch) == _BATCH_IMAGES or held > _BATCH_BYTES:
            yield batch
            batch, held = [], 0
    if batch:
        yield batch
