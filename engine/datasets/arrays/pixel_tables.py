"""A table with one image a row: in one cell of numbers, or in a cell for each pixel."""

import math
import re
from collections.abc import Iterator
from itertools import chain, islice, product

import numpy as np

from engine.common import Array, InputError
from engine.datasets.arrays.files import Variables
from engine.datasets.arrays.smoothness import readings
from engine.datasets.tables.rows import Line, cleaned

_FEWEST_PIXELS = 64
_HEAD = 200
_MOST_OTHERS = 3  # columns of numbers at either end that are not pixels
_BRACKETS = str.maketrans("[],;", "    ")
_NUMBER = re.compile(r"\s*[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?\s*", re.I)


def pixel_variables(lines: Iterator[Line], origin: str) -> Variables | None:
    """None if it is another kind of table."""
    head = list(islice(lines, _HEAD))
    last = head[-1][1] if head else []
    cell = next((place for place, text in enumerate(last) if _is_picture(text)), None)
    if cell is None and sum(map(_is_number, last)) < _FEWEST_PIXELS:
        return None

    def is_data(cells: list[str]) -> bool:
        if len(cells) != len(last):
            return False
        return not _is_heading(cells, last) if cell is None else _is_picture(cells[cell])

    start = next((row for row, (_, cells) in enumerate(head) if is_data(cells)), len(head) - 1)
    above = (cells for _, cells in head[:start] if len(cells) == len(last) and all(cells[1:]))
    headings, body = next(above, [f"column{n + 1}" for n in range(len(last))]), head[start:]
    span = range(cell, cell + 1) if cell is not None else _pixel_columns(body, origin)
    rows: list[Array] = []
    others = []
    for number, cells in chain(body, lines):
        pixels = _numbers(" ".join(cells[span.start : span.stop]), number, origin)
        if len(cells) != len(last) or len(pixels) != len(rows[0] if rows else pixels):
            raise InputError(f"Line {number} of {origin} is not as long as the others.")
        rows.append(pixels)
        others.append([*map(cleaned, cells[: span.start] + cells[span.stop :])])
    variables = Variables()
    variables.add("pixels", np.array(rows))
    names = headings[: span.start] + headings[span.stop :]
    for name, column in zip(names, np.array(others).T, strict=True):
        texts = [re.sub(r"^([0-9]+)\.0+$", r"\1", text) for text in column]
        variables.add(cleaned(name) or "index", np.array(texts))
    return variables


def _is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def _is_picture(text: str) -> bool:
    words = text.translate(_BRACKETS).split()
    return len(words) >= _FEWEST_PIXELS and all(map(_is_number, words))


def _is_heading(cells: list[str], data: list[str]) -> bool:
    """It has words where the data has numbers, or else counts the columns, as pandas does."""
    if any(_is_number(low) and not _is_number(top) for top, low in zip(cells, data, strict=True)):
        return True
    numbers = [float(text) for text in cells if _is_number(text)]
    return bool(np.mean(np.diff(numbers) == 1) > 0.9)


def _numbers(text: str, line: int, origin: str) -> Array:
    try:
        return np.array(text.translate(_BRACKETS).split(), np.float32)
    except ValueError as error:
        raise InputError(f"Line {line} of {origin} has a pixel that is not a number.") from error


def _pixel_columns(body: list[Line], origin: str) -> range:
    """Those that fold into the smoothest picture. An index or a label is unlike its neighbour."""
    numeric = [place for place, text in enumerate(body[-1][1]) if _is_number(text)]
    runs = np.split(numeric, np.flatnonzero(np.diff(numeric) > 1) + 1)
    start, stop = (int(end) for end in max(runs, key=len)[[0, -1]] + [0, 1])
    rows = [_numbers(" ".join(cells[start:stop]), line, origin) for line, cells in body]
    values = np.array([row for row in rows if len(row) == len(rows[-1])])
    gaps = np.abs(np.diff(values, axis=1)).mean(axis=0) + 1e-6

    def cost(trim: tuple[int, ...]) -> float:
        left, right = trim
        found = readings(values[None, :, left : values.shape[1] - right], column_major=False)
        folds = [each.cost for each in found if each.layout.axes[0] == "N"]
        ends = gaps[left] + gaps[len(gaps) - 1 - right]
        return min(folds, default=math.inf) * (1 + ends / gaps.mean() / 4) * 1.1 ** sum(trim)

    left, right = min(product(range(_MOST_OTHERS + 1), repeat=2), key=cost)
    return range(start + left, stop - right)
