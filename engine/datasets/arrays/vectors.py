"""The labels that the other variables, or an array's own axes, may give its images."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from engine.common import Array, composed, folded, printable
from engine.datasets.arrays.files import Parts, Variables, read_variables
from engine.datasets.labels.vocabulary import LABEL_HEADING, heading_points
from engine.datasets.limits import MAX_FILES, MAX_INCIDENTAL_BYTES
from engine.datasets.sources.listing import ARRAY_SUFFIXES, TABLE_SUFFIXES
from engine.datasets.tables.rows import cleaned, read_table_file, table_rows

_MOST_FILES_BESIDE = 8


def label_vectors(variables: Variables, first: int) -> dict[str, Array]:
    """As text, whatever could be labels. One-hot columns are numbered from ``first``."""
    found = {name: _vector(name, parts, first) for name, parts in variables.parts.items()}
    return {name: texts for name, texts in found.items() if texts is not None}


def is_one_hot(values: Array) -> bool:
    return _hot_places(values) is not None


def variables_beside(path: Path) -> Variables:
    """Those of the small files that are named after this one, or as labels are."""

    def is_wanted(other: Path) -> bool:
        is_named = heading_points(other.stem) >= LABEL_HEADING or folded(other.stem).startswith(
            stem
        )
        is_readable = other.name.lower().endswith(ARRAY_SUFFIXES + TABLE_SUFFIXES)
        return other != path and is_named and is_readable and other.is_file()

    variables, stem, others = Variables(), folded(path.stem), []
    with suppress(OSError):
        others = sorted(filter(is_wanted, islice(path.parent.iterdir(), MAX_FILES)))
        others = [other for other in others if other.stat().st_size <= MAX_INCIDENTAL_BYTES]
    for other in sorted(others, key=lambda each: not folded(each.stem).startswith(stem))[
        :_MOST_FILES_BESIDE
    ]:
        with suppress(
            Exception
        ):  # nobody asked for this file, so no fault in it may end the opening
            if other.name.lower().endswith(ARRAY_SUFFIXES):
                found = read_variables(other, MAX_INCIDENTAL_BYTES).parts
                arrays = (values for parts in found.values() for values in parts.values())
                is_dataset = any(values.ndim > 1 and not is_one_hot(values) for values in arrays)
                for name, parts in () if is_dataset else found.items():
                    variables.parts[other.name + f".{name}" * (name != other.stem)] = parts
            else:
                _add_columns(variables, other)
    return variables


def spread_over(
    texts: Array, indices: Mapping[str, Array], count: int
) -> Iterator[tuple[str, Array]]:
    """Each way to give every image one of the labels, by the images' indices on each axis."""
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
            yield f"@{axis}" * (len(fitting) > 1), texts[indices[axis]]


def label_texts(values: Sequence[object]) -> list[str]:
    def text(value: object) -> str:
        if isinstance(value, float):
            return "" if np.isnan(value) else str(int(value) if value.is_integer() else value)
        if isinstance(value, bytes):
            return value.decode(errors="backslashreplace")
        return "" if value is None else str(value)

    return [composed(printable(text(value))).strip() for value in values]


def _vector(name: str, parts: Parts, first: int) -> Array | None:
    pieces = list(parts.values())
    if len(pieces) > 1:  # cells may hold names beside the images
        pieces = [each for each in pieces if each.ndim < 2]
        values = np.array([x for each in pieces for x in each.ravel().tolist() or [None]], object)
    elif (places := _hot_places(pieces[0])) is not None:
        values = places + first
    else:
        values = pieces[0]
    is_named = heading_points(name) >= LABEL_HEADING
    if not 1 < values.size <= MAX_FILES or values.ndim > 1 + is_named:
        return None
    items = values.ravel().tolist()
    if not is_named and any(isinstance(item, float) and item % 1 > 0 for item in items):
        return None  # a measurement, such as the mean face
    return np.array(label_texts(items), object).reshape(values.shape)


def _hot_places(values: Array) -> Array | None:
    if values.ndim == 2 and values.dtype.kind in "buif" and values.max(initial=0) == 1:
        hot = values == 1
        for axis in (1, 0):
            if (hot.sum(axis=axis) == 1).all() and np.isin(values, (-1, 0, 1)).all():
                return hot.argmax(axis=axis)
    return None


def _add_columns(variables: Variables, path: Path) -> None:
    """Nothing shows whether the first row is a heading, so each column is offered both ways."""
    lines, _ = table_rows(read_table_file(path, MAX_INCIDENTAL_BYTES), path.name, lambda _: False)
    rows = [list(map(cleaned, cells[:_MOST_FILES_BESIDE])) for _, cells in lines]
    for place, column in enumerate(zip(*rows, strict=False), start=1):
        variables.add(f"{path.name}.{place}", np.array(column))
        variables.add(f"{path.name}.{column[0]}.{place}", np.array(column[1:]))
