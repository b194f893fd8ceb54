"""A ``Source`` of uint8 images, with their possible labels, from the variables of an array file."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.common import Array, InputError, Progress, reported
from engine.datasets.arrays.choosing import find_images
from engine.datasets.arrays.files import Parts, Variables
from engine.datasets.arrays.label_vectors import label_assignments, label_vectors, variables_beside
from engine.datasets.arrays.layout import Layout
from engine.datasets.labels.paths import role_of, role_within
from engine.datasets.labels.vocabulary import LABEL_HEADING, NEUTRAL_HEADING, heading_points
from engine.datasets.limits import MAX_FILES
from engine.datasets.sources.source import Record, Source, StoredLabels, numbered_source
from engine.images import MAX_PIXELS, OVERSHOOT, scaled_to_bytes

_ROUNDING_ERROR = 1e-6  # of the peak; values no further below 0 pass without a word


def open_arrays(variables: Variables, path: Path | None, layout: str, progress: Progress) -> Source:
    """The images in these variables, numbered from 1. ``path`` is None if there is no file."""
    where = str(path or "the array")
    is_matlab = bool(path and path.suffix.lower() == ".mat")
    first_index = 1 if is_matlab else 0
    vectors = label_vectors(variables, first_index)
    named = _named_as_labels(vectors)
    if path and not named:
        vectors = label_vectors(variables_beside(path), first_index) | vectors
    label_counts = {texts.size for texts in _named_as_labels(vectors).values()}
    column_major = is_matlab and not _is_cifar(variables)
    found = find_images(variables, layout, column_major, label_counts, where)

    views = {name: _views(parts, found.layout) for name, parts in found.images.items()}
    all_views = [view for parts in views.values() for view in parts.values()]
    _require_within_limits(all_views, where)
    white, clipping = _white_level(all_views, f"'{next(iter(views))}' in {where}")
    pictures = [view[index] for view in all_views for index in np.ndindex(view.shape[:-3])]
    source = numbered_source([_as_bytes(each, white) for each in reported(pictures, progress)])

    others = {
        name: texts for name, texts in vectors.items() if name not in views or len(views[name]) > 1
    }
    stored = tuple(_stored_labels(views, found.layout, others, source.names))
    if named and not any(each.points >= LABEL_HEADING for each in stored):
        name, texts = next(iter(named.items()))
        raise InputError(
            f"{where} holds {found.choices[0].description}, but '{name}' has {texts.size} labels; "
            "give one label an image, or another --layout."
        )
    unread = [f"Not read: {name} holds {what}." for name, what in variables.unread.items()]
    warnings = (*found.warnings, *clipping, *unread)
    return replace(source, stored=stored, warnings=warnings, layouts=found.choices)


def _named_as_labels(vectors: Mapping[str, Array]) -> dict[str, Array]:
    return {name: texts for name, texts in vectors.items() if heading_points(name) >= LABEL_HEADING}


def _require_within_limits(views: Sequence[Array], where: str) -> None:
    count = sum(view[..., 0, 0, 0].size for view in views)
    if count > MAX_FILES or max(view.shape[-3] * view.shape[-2] for view in views) > MAX_PIXELS:
        raise InputError(
            f"{where} holds {count:,} images of shape {views[0].shape[-3:]}; the limits are "
            f"{MAX_FILES:,} images and {MAX_PIXELS:,} pixels an image."
        )


def _is_cifar(variables: Variables) -> bool:
    """CIFAR's files for MATLAB keep each colour plane row by row, against MATLAB's own order."""
    data = variables.parts.get("data", {}).get(())
    has_labels = "labels" in variables.parts or "fine_labels" in variables.parts
    return data is not None and data.shape[1:] == (3 * 32 * 32,) and has_labels


def _views(parts: Parts, layout: Layout) -> Parts:
    """Each part as (..., height, width, 1 or 3)."""
    return {place: layout.view(values) for place, values in parts.items()}


def _as_bytes(picture: Array, white: float) -> Array:
    picture = picture[..., 0] if picture.shape[-1] == 1 else picture
    is_ready = white == 255 and picture.dtype == np.uint8
    return picture if is_ready else scaled_to_bytes(picture, white)


def _white_level(views: Sequence[Array], where: str) -> tuple[float, tuple[str, ...]]:
    """The top of a usual range if the values fill it, else their peak; and any warning."""
    ends = np.array([(view.min(), view.max()) for view in views], float)
    lowest, peak = float(ends.min()), float(ends.max())
    if not np.isfinite(ends).all():
        raise InputError(f"{where} holds NaN or infinite values; every pixel must be a number.")
    if lowest < -OVERSHOOT * abs(peak):
        raise InputError(
            f"{where} holds negative values (down to {lowest:g}); the factorization needs "
            "non-negative pixels, so save the images without centring them, or clip them at 0."
        )
    if lowest < -_ROUNDING_ERROR * peak:
        white = next((w for w in (1, 255, 65535) if w / 4 <= peak <= w * (1 + 2 * OVERSHOOT)), peak)
        overshoot = f"{lowest:.3g} to {peak:.3g}, as after resizing"
        return white, (f"{where} runs from {overshoot}, and was clipped to 0..{white:g}.",)
    if views[0].dtype == np.uint8 and peak > 1:
        return 255, ()
    usual = (white for white in (1, 255, 65535) if white / 4 <= peak <= white)
    return next(usual, peak or 1), ()


def _stored_labels(
    views: Mapping[str, Parts], layout: Layout, vectors: Mapping[str, Array], names: Sequence[str]
) -> Iterator[StoredLabels]:
    """Every way to label the images: by a vector, by their variable, or by an axis or a cell.

    A vector labels the variables whose role it shares: trainY those of trainX.
    """
    columns: dict[str, Array] = defaultdict(lambda: np.full(len(names), "", object))
    points = {}  # of the columns that come from a vector
    roles = np.full(len(names), "", object)
    has_several_variables = len(views) > 1
    start = 0
    for variable, parts in views.items():
        count, indices = _image_indices(parts, layout)
        rows = slice(start, start + count)
        start += count
        role = role_within(variable)[0]
        if has_several_variables:
            roles[rows] = role
        for name, texts in vectors.items():
            vector_role, base_name = role_within(name)
            if role and vector_role not in ("", role):
                continue
            key = base_name if role and has_several_variables else name
            for suffix, labels in label_assignments(texts, indices, count):
                columns[key + suffix][rows] = labels
                points[key + suffix] = heading_points(name)
        if has_several_variables and not role:
            group, _, own_name = variable.rpartition(".")
            columns["variable"][rows] = group if group and count == 1 else own_name
        if len(indices) > 1:
            for axis, index in indices.items():
                columns[axis][rows] = (index + 1).astype(str)
    for name, texts in vectors.items():
        if has_several_variables and texts.shape == (len(names),):
            columns[name] = texts
            points[name] = heading_points(name)
    split_keys = [key for key, labels in columns.items() if all(map(role_of, set(labels)))]
    for key in split_keys:
        roles = np.array([role_of(word) for word in columns.pop(key)])
    for key, labels in columns.items():
        records = {
            name: Record(str(label), role=str(role))
            for name, label, role in zip(names, labels, roles, strict=True)
        }
        if key in points:
            yield StoredLabels(key, f"the variable '{key}'", points[key], records)
        else:
            yield StoredLabels(key, f"the images' {key}", NEUTRAL_HEADING, records, is_axis=True)


def _image_indices(parts: Parts, layout: Layout) -> tuple[int, dict[str, Array]]:
    """The number n of images, and their indices (n,) on each axis or cell level that varies."""
    depth = max(map(len, parts))
    axes = [f"cell{level + 1}" for level in range(depth)]
    axes += [f"axis{place + 1}" for place, axis in enumerate(layout.axes) if axis == "N"]
    rows = []
    for place, view in parts.items():
        for index in np.ndindex(view.shape[:-3]):
            padding = [0] * (len(axes) - len(place) - len(index))
            rows.append((*place, *padding, *index))
    columns = np.array(rows, np.intp).reshape(len(rows), -1).T
    varying = {axis: index for axis, index in zip(axes, columns, strict=True) if np.ptp(index)}
    return len(rows), varying
