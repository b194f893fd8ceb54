"""Decoded and labelled images become a ``Dataset``: edited, checked, and less those left out."""

import fnmatch
import glob
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.common import (
    Array,
    InputError,
    composed,
    concatenated,
    counted,
    natural_key,
    printable,
    rows_of,
    some,
)
from engine.datasets import checks
from engine.datasets.dataset import Dataset
from engine.datasets.decoded import Decoded, ImageInfo, Pixels
from engine.datasets.labels.rules import Labelling, LabelRule
from engine.datasets.options import (
    DEMO,
    DEMO_OBJECTS,
    IN_MEMORY,
    DatasetOptions,
    class_noun,
)
from engine.datasets.protocols import GIVEN, recognised_protocols
from engine.datasets.sources.source import Record, Skipped


def added_name(file: str) -> str:
    return f"added/{printable(Path(file).name)}"


def assembled(
    decoded: Decoded,
    labelling: Labelling,
    choices: Sequence[LabelRule],
    options: DatasetOptions,
    added: Mapping[str, Array],
) -> Dataset:
    """``added`` has the pixels of the images that the options add, by name."""
    pixels = _with_added(decoded.pixels, added)
    own_labels = (Record(composed(label).strip()) for _, label in options.added)
    records = *labelling.records, *own_labels
    corrections = {composed(name): composed(person).strip() for name, person in options.corrections}
    all_labels = [
        corrections.get(composed(name), record.person)
        for name, record in zip(pixels.names, records, strict=True)
    ]
    options = replace(
        options, excluded=_named_by(options.excluded, [*pixels.names, *decoded.failures])
    )
    left_out = _left_out(pixels.names, all_labels, options)
    kept = [index for index, name in enumerate(pixels.names) if name not in left_out]
    names = tuple(pixels.names[index] for index in kept)
    labels = tuple(all_labels[index] for index in kept)
    roles = tuple(records[index].role for index in kept)
    inspections = [pixels.inspections[index] for index in kept]
    images = rows_of(pixels.images, kept) if left_out else pixels.images
    images.flags.writeable = False
    missing = None if pixels.missing is None else rows_of(pixels.missing, kept)
    reasons = {name: error.reason for name, error in decoded.failures.items()} | left_out
    skipped = [*decoded.source.skipped, *map(Skipped._make, reasons.items())]
    preprocessing = decoded.plan.preprocessing
    is_split = "train" in roles and ("test" in roles or "validation" in roles)
    warnings = (
        *decoded.source.warnings,
        *decoded.plan.framing.warnings,
        *decoded.mask_warnings(),
        *checks.caution_warnings({name: pixels.info[name].caution for name in names}),
        *(labelling.warnings if labelling.people or not any(labels) else ()),
        *_unknown_name_warnings([*pixels.names, *decoded.failures], options),
        *checks.label_warnings(names, labels, class_noun(decoded.plan.content)),
        *checks.image_warnings(names, labels, inspections),
        *checks.doubt_warnings({name: pixels.info[name].subject for name in names}),
    )
    return Dataset(
        title=_title(options.source),
        images=images,
        names=names,
        labels=labels,
        conditions=tuple(records[index].condition for index in kept),
        roles=roles,
        duplicates=checks.duplicate_groups(inspections),
        skipped=tuple(sorted(skipped, key=lambda entry: natural_key(entry.path))),
        warnings=warnings,
        options=replace(
            options,
            size=preprocessing.size,
            frame=preprocessing.frame,
            content=decoded.plan.content,
        ),
        label_rule=labelling.rule,
        label_choices=tuple(choices),
        protocols=((GIVEN,) if is_split else ()) + recognised_protocols(names),
        decoded=decoded,
        labelling=labelling,
        added=added,
        missing=missing,
    )


def _with_added(pixels: Pixels, added: Mapping[str, Array]) -> Pixels:
    if not added:
        return pixels
    images = np.array([*added.values()])
    size, missing = images.shape[1:3], pixels.missing
    return Pixels(
        (*pixels.names, *added),
        concatenated([pixels.images, images]),
        None if missing is None else concatenated([missing, np.zeros(images.shape[:3], bool)]),
        {**pixels.info, **dict.fromkeys(added, ImageInfo(size, None))},
        [*pixels.inspections, *checks.inspect_images(images, [size] * len(images))],
    )


def _named_by(exclusions: Sequence[str], names: Sequence[str]) -> tuple[str, ...]:
    """The images in place of each folder or pattern. What names none stays, to be warned of."""
    known = {composed(name): name for name in names} if exclusions else {}
    named: list[str] = []
    for given in exclusions:
        if composed(given) in known:
            named.append(given)
            continue
        # As in .gitignore, it may name a file or a folder at any depth.
        text = composed(given).replace("\\", "/").removeprefix("./").rstrip("/")
        globs = (f"*/{each}/*" for each in (text, glob.escape(text)))
        matches = re.compile("|".join(map(fnmatch.translate, globs)), re.IGNORECASE).match
        is_file = "." in text and not glob.has_magic(text)  # which has to be named in full
        found = [
            name for key, name in known.items() if matches(f"/{key}" + ("" if is_file else "/"))
        ]
        named += found or [given]
    return tuple(dict.fromkeys(named))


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
            f"No class has {options.min_images} images; lower the minimum to "
            f"{max(counts.values())} or less."
        )
    return reasons


def _unknown_name_warnings(names: Sequence[str], options: DatasetOptions) -> Iterator[str]:
    mentioned = {*options.excluded, *(str(row[0]) for row in (*options.corrections, *options.eyes))}
    known = map(composed, names)
    if unknown := sorted(set(map(composed, mentioned)).difference(known), key=natural_key):
        yield f"Not in this dataset, so neither excluded nor relabelled: {some(unknown)}."


def _title(source: str) -> str:
    titles = {
        DEMO: "Synthetic demo faces",
        DEMO_OBJECTS: "Synthetic demo objects",
        IN_MEMORY: "Images from Python",
    }
    return titles.get(source) or printable(Path(source).name or source)
