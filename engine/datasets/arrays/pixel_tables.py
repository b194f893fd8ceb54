"""The pixels (rows, values) and the other columns of a table that holds one image a row."""

import math
import re
from collections.abc import Iterator
from itertools import chain, islice, product

import numpy as np

from engine.common import Array, InputError
from engine.datasets.arrays.files import Variables
from engine.datasets.arrays.smoothness import score_layouts
from engine.datasets.tables.rows import Line, cleaned

_MIN_PIXELS = 64  # numbers in a row or a cell, for it to count as an image
_HEAD_ROWS = 200  # from which the table's form is told
_MAX_OTHER_COLUMNS = 3  # columns of numbers at either end that are not pixels
_DROPPED_COLUMN_COST = 1.1  # a factor for each of those, so that a tie keeps the column
_COUNTING_SHARE = 0.9  # of a row's numbers; if more count up by 1, it is a heading
_BRACKETS = str.maketrans("[],;", "    ")
_NUMBER = re.compile(r"\s*[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?\s*", re.I)


def pixel_variables(lines: Iterator[Line], origin: str) -> Variables | None:
    """The variable "pixels", and one for each other column; None for another kind of table.

    An image is either one cell of many numbers, or a run of cells with one number each.
    """
    head = list(islice(lines, _HEAD_ROWS))
    example = head[-1][1] if head else []  # the row least likely to be a title or a heading
    width = len(example)
    image_column = next((place for place, text in enumerate(example) if _is_picture(text)), None)
    if image_column is None and sum(map(_is_number, example)) < _MIN_PIXELS:
        return None

    def is_data(cells: list[str]) -> bool:
        if len(cells) != width:
            return False
        if image_column is None:
            return not _is_heading(cells, example)
        return _is_picture(cells[image_column])

    start = next((row for row, (_, cells) in enumerate(head) if is_data(cells)), len(head) - 1)
    above = (cells for _, cells in head[:start] if len(cells) == width and all(cells[1:]))
    headings = next(above, [f"column{n + 1}" for n in range(width)])
    body = head[start:]
    if image_column is None:
        span = _pixel_columns(body, origin)
    else:
        span = range(image_column, image_column + 1)
    rows: list[Array] = []
    others = []
    for number, cells in chain(body, lines):
        pixels = _numbers(" ".join(cells[span.start : span.stop]), number, origin)
        if len(cells) != width or (rows and len(pixels) != len(rows[0])):
            raise InputError(f"Line {number} of {origin} is not as long as the others.")
        rows.append(pixels)
        others.append([*map(cleaned, cells[: span.start] + cells[span.stop :])])
    variables = Variables()
    variables.add("pixels", np.array(rows))
    names = headings[: span.start] + headings[span.stop :]
    for name, column in zip(names, np.array(others).T, strict=True):
        texts = [re.sub(r"^([0-9]+)\.0+$", r"\1", text) for text in column]  # 7.0 is person 7
        variables.add(cleaned(name) or "index", np.array(texts))
    return variables


def _is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def _is_picture(text: str) -> bool:
    words = text.translate(_BRACKETS).split()
    return len(words) >= _MIN_PIXELS and all(map(_is_number, words))


def _is_heading(cells: list[str], data: list[str]) -> bool:
    """Whether a row has words where the data has numbers, or counts the columns as pandas does."""
    if any(_is_number(low) and not _is_number(top) for top, low in zip(cells, data, strict=True)):
        return True
    numbers = [float(text) for text in cells if _is_number(text)]
    return bool(np.mean(np.diff(numbers) == 1) > _COUNTING_SHARE)


def _numbers(text: str, line: int, origin: str) -> Array:
    try:
        return np.array(text.translate(_BRACKETS).split(), np.float32)
    except ValueError as error:
        raise InputError(f"Line {line} of {origin} has a pixel that is not a number.") from error


def _pixel_columns(body: list[Line], origin: str) -> range:
    """The run of numeric columns that reshapes into the smoothest picture."""
    numeric = [place for place, text in enumerate(body[-1][1]) if _is_number(text)]
    runs = np.split(numeric, np.flatnonzero(np.diff(numeric) > 1) + 1)
    longest = max(runs, key=len)
    start, stop = int(longest[0]), int(longest[-1]) + 1
    rows = [_numbers(" ".join(cells[start:stop]), line, origin) for line, cells in body]
    values = np.array([row for row in rows if len(row) == len(rows[-1])])
    jumps = np.abs(np.diff(values, axis=1)).mean(axis=0) + 1e-6  # from each column to the next

    def cost(dropped: tuple[int, ...]) -> float:
        left, right = dropped
        layouts = score_layouts(values[None, :, left : values.shape[1] - right], column_major=False)
        costs = [each.cost for each in layouts if each.layout.axes[0] == "N"]
        # An index or a label that is left at either end is unlike its neighbour.
        end_jumps = jumps[left] + jumps[len(jumps) - 1 - right]
        end_factor = 1 + end_jumps / jumps.mean() / 4
        return min(costs, default=math.inf) * end_factor * _DROPPED_COLUMN_COST ** sum(dropped)

    left, right = min(product(range(_MAX_OTHER_COLUMNS + 1), repeat=2), key=cost)
    return range(start + left, stop - right)
