"""Opening a dataset, and revising one without decoding it again."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from engine.common import (
    InputError,
    Progress,
    composed,
    counted,
    ignore_progress,
    natural_key,
    printable,
    rows_of,
    some,
    user_path,
)
from engine.datasets.arrays.layout import AUTO
from engine.datasets.checks import (
    caution_warnings,
    doubt_warnings,
    duplicate_groups,
    image_warnings,
    label_warnings,
)
from engine.datasets.dataset import Dataset
from engine.datasets.decoded import Decoded
from engine.datasets.decoding import decode_source
from engine.datasets.in_memory import memory_source
from engine.datasets.labels.choosing import choose_labels
from engine.datasets.masks import ALPHA, without_masks
from engine.datasets.opening import open_source
from engine.datasets.options import DEMO, IN_MEMORY, DatasetOptions
from engine.datasets.protocols import GIVEN, recognised_protocols
from engine.datasets.sources.source import Skipped
from engine.images import Box, ImageLike, Photo, Unreadable

_LISTING = ("source", "layout", "masks")  # the options that decide which images there are


def load_dataset(
    path: str | os.PathLike[str] | ArrayLike | Sequence[ImageLike],
    size: tuple[int, int] | None = None,
    labels: str | Sequence[object] = "auto",
    *,
    fit: str = "stretch",
    crop: Box | None = None,
    frame: str = "none",
    min_images: int = 1,
    excluded: tuple[str, ...] = (),
    corrections: Mapping[str, str] | tuple[tuple[str, str], ...] = (),
    eyes: tuple[tuple[str, float, float, float, float], ...] = (),
    layout: str = AUTO,
    masks: str | os.PathLike[str] | None = None,
) -> Dataset:
    """Read a folder, an archive, an array file, a table or "demo"; or take images and their labels.

    The result has ``images``, uint8 (N, *size, 3), and their ``labels`` and ``names``; ``skipped``
    lists what was left out and why, and ``warnings`` what deserves a look.
    """
    values: Any = fit, crop, frame, min_images, excluded, corrections, eyes, layout, masks
    if isinstance(path, str | os.PathLike):
        return open_dataset(DatasetOptions(os.fspath(path), size, labels, *values))  # type: ignore[arg-type]
    rule, listed = (labels, None) if isinstance(labels, str | None) else ("stored", labels)
    options = _with_absolute_paths(DatasetOptions(IN_MEMORY, size, rule, *values))
    source = memory_source(path, listed, options.layout)
    return _assemble(decode_source(source, options, ignore_progress), options)


def open_dataset(options: DatasetOptions, progress: Progress = ignore_progress) -> Dataset:
    options = _with_absolute_paths(options)
    source = open_source(options.source, progress, options.layout)
    source = without_masks(source, options.source, options.masks)
    return _assemble(decode_source(source, options, progress), options)


def revise_dataset(
    dataset: Dataset, options: DatasetOptions, progress: Progress = ignore_progress
) -> Dataset:
    """What ``open_dataset`` would give, but decoded again only if the pixels would differ."""
    options = _with_absolute_paths(options)
    if any(getattr(options, name) != getattr(dataset.options, name) for name in _LISTING):
        return open_dataset(options, progress)
    before = dataset.decoded
    return _assemble(decode_source(before.source, options, progress, before), options)


def original_photo(dataset: Dataset, name: str) -> Photo:
    """One of the source's images as it came, whether or not it was left out."""
    with closing(dataset.decoded.source.read([name])) as contents:
        _, content = next(contents)
    if isinstance(content, Unreadable):
        raise content
    return Photo(content, name)


def _with_absolute_paths(options: DatasetOptions) -> DatasetOptions:
    def absolute(path: str) -> str:
        return os.path.abspath(user_path(path))  # noqa: PTH100 (it keeps the name of a link)

    kind, _, table = options.labels.partition(":")
    return replace(
        options,
        source=options.source if options.source in (DEMO, IN_MEMORY) else absolute(options.source),
        labels=f"csv:{absolute(table)}" if kind == "csv" else options.labels,
        masks=options.masks and (ALPHA if options.masks == ALPHA else absolute(options.masks)),
    )


def _assemble(decoded: Decoded, options: DatasetOptions) -> Dataset:
    pixels = decoded.pixels
    labelling, choices = choose_labels(options.labels, pixels.names, pixels.images, decoded.source)
    corrections = {composed(name): composed(person).strip() for name, person in options.corrections}
    everyone = [
        corrections.get(composed(name), record.person)
        for name, record in zip(pixels.names, labelling.records, strict=True)
    ]
    left_out = _left_out(pixels.names, everyone, options)
    kept = [index for index, name in enumerate(pixels.names) if name not in left_out]
    names = tuple(pixels.names[index] for index in kept)
    labels = tuple(everyone[index] for index in kept)
    roles = tuple(labelling.records[index].role for index in kept)
    inspections = [pixels.inspections[index] for index in kept]
    images = rows_of(pixels.images, kept) if left_out else pixels.images
    images.flags.writeable = False
    missing = None if pixels.missing is None else rows_of(pixels.missing, kept)
    reasons = {name: error.reason for name, error in decoded.failures.items()} | left_out
    skipped = [*decoded.source.skipped, *map(Skipped._make, reasons.items())]
    preprocessing = decoded.treatment.preprocessing
    is_split = "train" in roles and ("test" in roles or "validation" in roles)
    sessions = recognised_protocols(names)
    return Dataset(
        title=_title(options.source),
        images=images,
        names=names,
        labels=labels,
        conditions=tuple(labelling.records[index].condition for index in kept),
        roles=roles,
        duplicates=duplicate_groups(inspections),
        skipped=tuple(sorted(skipped, key=lambda entry: natural_key(entry.path))),
        warnings=(
            *decoded.source.warnings,
            *decoded.treatment.framing.warnings,
            *decoded.mask_warnings(),
            *caution_warnings({name: pixels.taken[name].caution for name in names}),
            *labelling.warnings,
            *_unknown_names(decoded, options),
            *label_warnings(names, labels),
            *image_warnings(names, labels, inspections),
            *doubt_warnings({name: pixels.taken[name].subject for name in names}),
        ),
        options=replace(options, size=preprocessing.size, frame=preprocessing.frame),
        label_rule=labelling.rule,
        label_choices=choices,
        protocols=((GIVEN,) if is_split else ()) + tuple(sessions),
        sessions=sessions,
        decoded=decoded,
        missing=missing,
    )


def _left_out(
    names: Sequence[str], labels: Sequence[str], options: DatasetOptions
) -> dict[str, str]:
    """Why each image that the options drop is dropped."""
    excluded = set(map(composed, options.excluded))
    reasons = {name: "excluded" for name in names if composed(name) in excluded}
    remaining = [pair for pair in zip(names, labels, strict=True) if pair[0] not in reasons]
    if not remaining:
        raise InputError("Every image is excluded; include at least one.")
    counts = Counter(label for _, label in remaining)
    for name, label in remaining:
        if label and counts[label] < options.min_images:
            has = counted(counts[label], "image")
            reasons[name] = f"{label} has {has}, fewer than the minimum of {options.min_images}"
    if len(reasons) == len(names):
        raise InputError(
            f"Nobody has {options.min_images} images; lower the minimum to "
            f"{max(counts.values())} or less."
        )
    return reasons


def _unknown_names(decoded: Decoded, options: DatasetOptions) -> Iterator[str]:
    mentioned = {*options.excluded, *(str(row[0]) for row in (*options.corrections, *options.eyes))}
    known = map(composed, (*decoded.pixels.names, *decoded.failures))
    if unknown := sorted(set(map(composed, mentioned)).difference(known), key=natural_key):
        yield f"Not in this dataset, so neither excluded nor relabelled: {some(unknown)}."


def _title(source: str) -> str:
    titles = {DEMO: "Synthetic demo faces", IN_MEMORY: "Images from Python"}
    return titles.get(source) or printable(Path(source).name or source)
