"""From a file's variables to a source of images with their possible labels."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.common import Array, InputError, Progress, reported
from engine.datasets.arrays.choosing import find_images
from engine.datasets.arrays.files import Parts, Variables
from engine.datasets.arrays.layout import Layout
from engine.datasets.arrays.vectors import label_vectors, spread_over, variables_beside
from engine.datasets.labels.paths import role_of, role_within
from engine.datasets.labels.vocabulary import LABEL_HEADING, NEUTRAL_HEADING, heading_points
from engine.datasets.limits import MAX_FILES
from engine.datasets.sources.source import Record, Source, StoredLabels, numbered_source
from engine.images import MAX_PIXELS, scaled_to_bytes

_ROUNDING = 1e-6


def open_arrays(variables: Variables, path: Path | None, layout: str, progress: Progress) -> Source:
    """``path`` is None for arrays that come from no file."""
    where, is_matlab = str(path or "the array"), bool(path and path.suffix.lower() == ".mat")
    vectors = label_vectors(variables, int(is_matlab))
    named = {
        name: texts for name, texts in vectors.items() if heading_points(name) >= LABEL_HEADING
    }
    if path and not named:
        vectors = label_vectors(variables_beside(path), int(is_matlab)) | vectors
    counts = {
        texts.size for name, texts in vectors.items() if heading_points(name) >= LABEL_HEADING
    }
    column_major = is_matlab and not _is_cifar(variables)
    found = find_images(variables, layout, column_major, counts, where)
    views = {name: _views(parts, found.layout) for name, parts in found.images.items()}
    count = sum(view[..., 0, 0, 0].size for own in views.values() for view in own.values())
    every = [view for own in views.values() for view in own.values()]
    if count > MAX_FILES or max(view.shape[-3] * view.shape[-2] for view in every) > MAX_PIXELS:
        raise InputError(
            f"{where} holds {count:,} images of shape {every[0].shape[-3:]}; the limits are "
            f"{MAX_FILES:,} images and {MAX_PIXELS:,} pixels an image."
        )
    white = _white(every, f"'{next(iter(views))}' in {where}")
    pictures = [view[index] for view in every for index in np.ndindex(view.shape[:-3])]
    images = [_as_bytes(picture, white) for picture in reported(pictures, progress)]
    source = numbered_source(images)
    others = {
        name: texts for name, texts in vectors.items() if name not in views or len(views[name]) > 1
    }
    stored = tuple(_stored(views, found.layout, others, source.names))
    if named and not any(each.points >= LABEL_HEADING for each in stored):
        name, texts = next(iter(named.items()))
        raise InputError(
            f"{where} holds {found.choices[0].description}, but '{name}' has {texts.size} labels; "
            "give one label an image, or another --layout."
        )
    unread = [f"Not read: {name} holds {what}." for name, what in variables.unread.items()]
    warnings = (*found.warnings, *unread)
    return replace(source, stored=stored, warnings=warnings, layouts=found.choices)


def _is_cifar(variables: Variables) -> bool:
    """CIFAR's files for MATLAB keep each colour plane row by row, against MATLAB's own order."""
    data = variables.parts.get("data", {}).get(())
    has_labels = "labels" in variables.parts or "fine_labels" in variables.parts
    return data is not None and data.shape[1:] == (3 * 32 * 32,) and has_labels


def _views(parts: Parts, layout: Layout) -> Parts:
    return {place: layout.view(values) for place, values in parts.items()}


def _as_bytes(picture: Array, white: float) -> Array:
    picture = picture[..., 0] if picture.shape[-1] == 1 else picture
    is_ready = white == 255 and picture.dtype == np.uint8
    return picture if is_ready else scaled_to_bytes(picture, white)


def _white(views: Sequence[Array], where: str) -> float:
    """The top of a usual range if the values fill it, else their peak, as for unit-norm rows."""
    ends = np.array([(view.min(), view.max()) for view in views], float)
    lowest, peak = float(ends.min()), float(ends.max())
    if not np.isfinite(ends).all():
        raise InputError(f"{where} holds NaN or infinite values; every pixel must be a number.")
    if lowest < -_ROUNDING * abs(peak):
        raise InputError(
            f"{where} holds negative values (down to {lowest:g}); the factorization needs "
            "non-negative pixels, so save the images without centring them."
        )
    if views[0].dtype == np.uint8 and peak > 1:
        return 255
    usual = (white for white in (1, 255, 65535) if white / 4 <= peak <= white)
    return next(usual, peak or 1)


def _stored(
    views: Mapping[str, Parts], layout: Layout, vectors: Mapping[str, Array], names: Sequence[str]
) -> Iterator[StoredLabels]:
    """A vector labels the variables whose role it shares: trainY those of trainX."""
    columns: dict[str, Array] = defaultdict(lambda: np.full(len(names), "", object))
    roles, points, start = np.full(len(names), "", object), {}, 0
    for variable, parts in views.items():
        count, indices = _indices(parts, layout)
        own, role = slice(start, start + count), role_within(variable)[0]
        start, roles[own] = own.stop, role if len(views) > 1 else ""
        for name, texts in vectors.items():
            own_role, rest = role_within(name)
            key = rest if role and len(views) > 1 else name
            for way, labels in (
                spread_over(texts, indices, count) if own_role in ("", role) or not role else ()
            ):
                columns[key + way][own], points[key + way] = labels, heading_points(name)
        if len(views) > 1 and not role:
            columns["variable"][own] = variable.rpartition(".")[2]
        for axis, index in indices.items() if len(indices) > 1 else ():
            columns[axis][own] = (index + 1).astype(str)
    for name, texts in vectors.items():
        if len(views) > 1 and texts.shape == (len(names),):
            columns[name], points[name] = texts, heading_points(name)
    for key in [key for key, labels in columns.items() if all(map(role_of, set(labels)))]:
        roles = np.array([role_of(word) for word in columns.pop(key)])
    for key, labels in columns.items():
        records = {
            name: Record(str(label), role=str(role))
            for name, label, role in zip(names, labels, roles, strict=True)
        }
        origin = f"the variable '{key}'" if key in points else f"the images' {key}"
        yield StoredLabels(
            key, origin, points.get(key, NEUTRAL_HEADING), records, is_axis=key not in points
        )


def _indices(parts: Parts, layout: Layout) -> tuple[int, dict[str, Array]]:
    """How many images there are, and where each one is on the axes and cells that count them."""
    depth = max(map(len, parts))
    axes = [f"cell{level + 1}" for level in range(depth)]
    axes += [f"axis{place + 1}" for place, axis in enumerate(layout.axes) if axis == "N"]
    rows = [
        (*place, *[0] * (len(axes) - len(place) - len(index)), *index)
        for place, view in parts.items()
        for index in np.ndindex(view.shape[:-3])
    ]
    columns = np.array(rows, np.intp).reshape(len(rows), -1).T
    return len(rows), {
        axis: index for axis, index in zip(axes, columns, strict=True) if np.ptp(index)
    }
