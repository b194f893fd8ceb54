"""Warnings about images that were read, but may not be what their owner thinks."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from engine.common import counted, natural_key, slices, some
from engine.images import BLANK_SPREAD, Subject, tone_spread

_USUAL_SIZE_SHARE = 0.95  # if so many of the images share one size, the others are reported
_BATCH_IMAGES = 256  # images that are inspected at once; bounds the memory


class Inspection(NamedTuple):
    digest: bytes
    blank: bool
    original_size: tuple[int, int]


def inspect_images(
    images: np.ndarray, original_sizes: Sequence[tuple[int, int]]
) -> list[Inspection]:
    """The digest of each uint8 image (N, h, w, 3), and whether it is blank."""
    spreads = (tone_spread(images[batch]) for batch in slices(len(images), _BATCH_IMAGES))
    blanks = (np.concatenate(list(spreads)) <= BLANK_SPREAD).tolist()
    return list(map(Inspection, pixel_digests(images), blanks, original_sizes))


def pixel_digests(images: np.ndarray) -> Iterator[bytes]:
    """One for each image. Two are equal where the images are copies."""
    return (hashlib.sha1(np.ascontiguousarray(pixels).data).digest() for pixels in images)


def duplicate_groups(inspections: Sequence[Inspection]) -> tuple[tuple[int, ...], ...]:
    """The indices of each set of images with identical pixels."""
    groups = defaultdict(list)
    for index, inspection in enumerate(inspections):
        groups[inspection.digest].append(index)
    return tuple(tuple(group) for group in groups.values() if len(group) > 1)


def image_warnings(
    names: Sequence[str], labels: Sequence[str], inspections: Sequence[Inspection]
) -> Iterator[str]:
    if blank := [name for name, seen in zip(names, inspections, strict=True) if seen.blank]:
        yield f"Nearly blank, and best excluded: {counted(len(blank), 'image')} ({some(blank)})."
    if groups := duplicate_groups(inspections):
        pairs = [f"{names[copy]} = {names[first]}" for first, *copies in groups for copy in copies]
        yield f"Duplicates of another image: {counted(len(pairs), 'image')} ({some(pairs)})."
    if mixed := [
        names[group[0]] for group in groups if len({labels[index] for index in group} - {""}) > 1
    ]:
        yield f"Duplicates have different labels: see the copies of {some(mixed)}."
    sizes = [seen.original_size for seen in inspections]
    usual, count = Counter(sizes).most_common(1)[0]
    if _USUAL_SIZE_SHARE * len(sizes) <= count < len(sizes):
        odd = [name for name, size in zip(names, sizes, strict=True) if size != usual]
        yield (
            f"Not of the usual size, {usual[0]}x{usual[1]}: "
            f"{counted(len(odd), 'image')} ({some(odd)})."
        )


def label_warnings(names: Sequence[str], labels: Sequence[str], noun: str) -> Iterator[str]:
    """The noun is what a label names."""
    counts = Counter(filter(None, labels))
    if not counts:
        return
    if unlabelled := [name for name, label in zip(names, labels, strict=True) if not label]:
        yield (
            f"No label, so never tested: {counted(len(unlabelled), 'image')} ({some(unlabelled)})."
        )
    if len(counts) == 1:
        yield f"There is only one {noun}, {next(iter(counts))}, so recognition cannot be wrong."
    if single := sorted((label for label, count in counts.items() if count == 1), key=natural_key):
        yield (
            "Only one image, too few to both train and test: "
            f"{counted(len(single), noun)} ({some(single)})."
        )


def doubt_warnings(subjects: Mapping[str, Subject | None]) -> Iterator[str]:
    if doubtful := [name for name, subject in subjects.items() if subject and subject.doubt]:
        yield f"The face deserves a look: {counted(len(doubtful), 'image')} ({some(doubtful)})."


def caution_warnings(cautions: Mapping[str, str]) -> Iterator[str]:
    """A warning for each kind of thing that decoding left out of some images."""
    for caution in dict.fromkeys(filter(None, cautions.values())):
        names = [name for name, own in cautions.items() if own == caution]
        yield f"{caution}: {counted(len(names), 'file')} ({some(names)})."
