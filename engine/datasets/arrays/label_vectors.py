"""Vectors of text that may label an array's images, from its file or from the files beside it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from engine.common import Array, composed, folded, printable, require_spared
from engine.datasets.arrays.files import Parts, Variables, read_variables
from engine.datasets.labels.vocabulary import LABEL_HEADING, heading_points
from engine.datasets.limits import MAX_FILES, MAX_INCIDENTAL_BYTES
from engine.datasets.sources.listing import ARRAY_SUFFIXES, TABLE_SUFFIXES
from engine.datasets.tables.rows import cleaned, read_table_file, table_rows

_MAX_FILES_BESIDE = 8  # that are searched for labels; bounds the time
_MAX_COLUMNS = 8  # that are read from a table among them


def label_vectors(variables: Variables, first_index: int) -> dict[str, Array]:
    """Each variable that could be labels, as text. One-hot classes count from ``first_index``."""
    found = {name: _as_labels(name, parts, first_index) for name, parts in variables.parts.items()}
    return {name: texts for name, texts in found.items() if texts is not None}


def is_one_hot(values: Array) -> bool:
    return _one_hot_classes(values) is not None


def variables_beside(path: Path) -> Variables:
    """The variables of the small files beside ``path`` that may hold its labels."""
    variables = Variables()
    for file in _label_files_beside(path):
        # Nobody asked for this file, so no fault in it may end the opening.
        with suppress(Exception):
            if file.name.lower().endswith(ARRAY_SUFFIXES):
                _add_arrays(variables, file)
            else:
                _add_columns(variables, file)
        if heading_points(file.stem) >= LABEL_HEADING:
            require_spared([file])
    return variables


def label_assignments(
    texts: Array, indices: Mapping[str, Array], count: int
) -> Iterator[tuple[str, Array]]:
    """Each way to give ``count`` images the labels ``texts``: a key's suffix, and labels (count,).

    ``indices`` has the images' indices on each axis. The labels may be a grid over those axes, one
    for each image in either order, or one for each index of an axis.
    """
    lengths = {axis: int(index.max()) + 1 for axis, index in indices.items()}
    places = list(indices.values())
    if texts.ndim == 2:
        for grid in (texts, texts.T):
            if grid.shape == tuple(lengths.values()):
                yield "", grid[tuple(places)]
                return
    elif len(texts) == count:
        yield "", texts
        if len(places) > 1 and math.prod(lengths.values()) == count:
            yield "@columns", texts[np.ravel_multi_index(places, [*lengths.values()], order="F")]
    else:
        fitting = [axis for axis, length in lengths.items() if length == len(texts)]
        for axis in fitting:
            suffix = f"@{axis}" if len(fitting) > 1 else ""
            yield suffix, texts[indices[axis]]


def label_texts(values: Sequence[object]) -> list[str]:
    """Each value as a label: 7.0 becomes "7", and NaN and None become ""."""

    def text(value: object) -> str:
        if isinstance(value, float):
            return "" if np.isnan(value) else str(int(value) if value.is_integer() else value)
        if isinstance(value, bytes):
            return value.decode(errors="backslashreplace")
        return "" if value is None else str(value)

    return [composed(printable(text(value))).strip() for value in values]


def _label_files_beside(path: Path) -> list[Path]:
    """The arrays and tables that are named after ``path``, and then those named as labels are."""

    def shares_its_name(file: Path) -> bool:
        return folded(file.stem).startswith(folded(path.stem))

    def is_wanted(file: Path) -> bool:
        is_named = heading_points(file.stem) >= LABEL_HEADING or shares_its_name(file)
        is_readable = file.name.lower().endswith(ARRAY_SUFFIXES + TABLE_SUFFIXES)
        return file != path and is_named and is_readable and file.is_file()

    files = []
    with suppress(OSError):
        files = sorted(filter(is_wanted, islice(path.parent.iterdir(), MAX_FILES)))
        files = [file for file in files if file.stat().st_size <= MAX_INCIDENTAL_BYTES]
    files.sort(key=lambda file: not shares_its_name(file))
    return files[:_MAX_FILES_BESIDE]


def _as_labels(name: str, parts: Parts, first_index: int) -> Array | None:
    """A variable as a vector of text, or a matrix if it is named as labels are; else None."""
    arrays = list(parts.values())
    if len(arrays) > 1:  # cells may hold names beside the images
        cells = [each.ravel().tolist() or [None] for each in arrays if each.ndim < 2]
        values = np.array([item for cell in cells for item in cell], object)
    elif (classes := _one_hot_classes(arrays[0])) is not None:
        values = classes + first_index
    else:
        values = arrays[0]
    is_named = heading_points(name) >= LABEL_HEADING
    max_ndim = 2 if is_named else 1
    if not 1 < values.size <= MAX_FILES or values.ndim > max_ndim:
        return None
    items = values.ravel().tolist()
    if not is_named and any(isinstance(item, float) and item % 1 > 0 for item in items):
        return None  # a measurement, such as the mean face
    return np.array(label_texts(items), object).reshape(values.shape)


def _one_hot_classes(values: Array) -> Array | None:
    """The class of each row, or else of each column, if the matrix is one-hot."""
    if values.ndim == 2 and values.dtype.kind in "buif" and values.max(initial=0) == 1:
        hot = values == 1
        for axis in (1, 0):
            if (hot.sum(axis=axis) == 1).all() and np.isin(values, (-1, 0, 1)).all():
                return hot.argmax(axis=axis)
    return None


def _add_arrays(variables: Variables, path: Path) -> None:
    """Add the variables of an array file, unless it holds images of its own."""
    found = read_variables(path, MAX_INCIDENTAL_BYTES).parts
    arrays = (values for parts in found.values() for values in parts.values())
    if any(values.ndim > 1 and not is_one_hot(values) for values in arrays):
        return
    for name, parts in found.items():
        key = path.name if name == path.stem else f"{path.name}.{name}"
        variables.parts[key] = parts


def _add_columns(variables: Variables, path: Path) -> None:
    """Add each column of a table twice, as nothing shows whether its first row is a heading."""
    lines, _ = table_rows(read_table_file(path, MAX_INCIDENTAL_BYTES), path.name, lambda _: False)
    rows = [list(map(cleaned, cells[:_MAX_COLUMNS])) for _, cells in lines]
    for place, column in enumerate(zip(*rows, strict=False), start=1):
        variables.add(f"{path.name}.{place}", np.array(column))
        variables.add(f"{path.name}.{column[0]}.{place}", np.array(column[1:]))
