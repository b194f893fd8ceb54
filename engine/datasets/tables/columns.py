"""A label table's rows, with its columns told apart: file, split, condition and possible people."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from itertools import chain, islice
from typing import NamedTuple

from engine.common import InputError, folded, some
from engine.datasets.labels.paths import role_of
from engine.datasets.labels.vocabulary import (
    DECISIVE,
    LABEL_HEADING,
    NEUTRAL_HEADING,
    heading_points,
)
from engine.datasets.tables.rows import Line, cleaned, table_rows

_FILE_HEADING = re.compile(r"(file|path|image|img|photo|picture)s?(name|path|file|id)?s?")
_ROLE_HEADING = re.compile(r"(split|set|subset|partition|usage|role)s?")
_CONDITION_HEADING = re.compile(r"(condition|view|pose|expression)s?")
_FILE_NAME = re.compile(r"[^#].*\.[a-z][a-z0-9]{1,11}", re.I)

# The columns are told from the head of the table alone. The figures are round.
_HEAD_ROWS = 200
_HEAD_CELLS = 50_000  # so that a table of thousands of features is soon known for what it is
_MAX_TITLE_ROWS = 20  # among which the heading of the file column is sought
_ONE_HOT_SHARE = 0.8  # of the rows; more than these must look one-hot
_NUMBER_MATCH_WEIGHT = 0.4  # of a bare number that names an image, as row numbers may by chance
_MAX_PERSON_COLUMNS = 8  # that are offered as labels


class NotALabelTable(InputError):
    """A table that has no recognisable file and person columns."""


class Row(NamedTuple):
    line: int
    file: str
    role: str
    condition: str
    people: tuple[str, ...]  # by each of the table's columns


class Table(NamedTuple):
    origin: str
    columns: dict[str, float]  # those that may name the person, and their points; best first
    rows: list[Row]
    warnings: tuple[str, ...]


class _PersonColumn(NamedTuple):
    key: str
    points: float
    read: Callable[[list[str]], str]  # from a row's cells to its person


def parse_table(data: bytes, origin: str, names_an_image: Callable[[str], bool]) -> Table:
    """The table in a file's bytes. ``origin`` names it in messages.

    Raises ``NotALabelTable`` if it has no file and person columns, and ``InputError`` if those
    are faulty.
    """
    lines, code_page = table_rows(data, origin, names_an_image)
    head = _head(lines)
    file_column, start = _file_column([cells for _, cells in head], origin, names_an_image)
    sample = [cells for _, cells in head[start:] if not cells[0].startswith("#")]
    if not sample:
        raise InputError(f"{origin} lists no images; it needs one row of file and person an image.")
    width = max(map(len, sample))
    headings = _headings(head[:start], width)
    others = {place: headings[place] for place in range(width) if place != file_column}
    role_column = _role_column(others, sample)
    condition_column = _column_headed(others, _CONDITION_HEADING)
    remaining = {
        place: heading
        for place, heading in others.items()
        if place not in (role_column, condition_column)
    }
    columns = _person_columns(remaining, sample)
    if not columns:
        raise _unclear_columns_error(origin)

    def is_data(cells: list[str]) -> bool:
        """Whether a row is neither a repeated heading nor a comment."""
        file = cleaned(_cell(cells, file_column))
        if file and file == headings[file_column]:
            return False
        return not cells[0].startswith("#") or names_an_image(cells[0])

    rows = [
        _parse_row(number, cells, (file_column, role_column, condition_column), columns, origin)
        for number, cells in chain(head[start:], lines)
        if is_data(cells)
    ]
    if not any(row.people[0] for row in rows):
        raise InputError(f"The person column of {origin} is empty; name the person in each image.")
    warnings = []
    if code_page and (people := sorted({r.people[0] for r in rows if not r.people[0].isascii()})):
        warnings.append(
            f"{origin} does not say how it is encoded, and was read as {code_page}. If these "
            f"names look wrong, save it as UTF-8: {some(people)}."
        )
    return Table(origin, {each.key: each.points for each in columns}, rows, tuple(warnings))


def _head(lines: Iterator[Line]) -> list[Line]:
    """The first rows, cleaned. They are taken from ``lines``."""
    head = []
    cell_count = 0
    for number, cells in islice(lines, _HEAD_ROWS):
        head.append((number, list(map(cleaned, cells))))
        cell_count += len(cells)
        if cell_count > _HEAD_CELLS and len(head) > 2:
            break
    return head


def _headings(above: Sequence[Line], width: int) -> list[str]:
    """At least ``width`` headings, from the last row of several cells above the data, or ""."""
    header = next((cells for _, cells in reversed(above) if len(cells) > 1), [])
    if header and len(header) == width - 1:  # R and CelebA give the first column no heading
        header = ["", *header]
    return header + [""] * width


def _unclear_columns_error(origin: str) -> NotALabelTable:
    return NotALabelTable(
        f"Cannot tell the columns of {origin}; begin it with the row file,person or "
        "file,person,split."
    )


def _cell(cells: list[str], place: int | None) -> str:
    return cells[place] if place is not None and place < len(cells) else ""


def _bare_heading(heading: str) -> str:
    """In lower case, and without punctuation, spaces or anything in brackets."""
    return re.sub(r"\(.*\)|[\W_]", "", folded(heading))


@lru_cache(maxsize=64)
def _number(cell: str) -> float | None:
    """A cell's value, with true as 1, and false or empty as 0. None for other text."""
    text = folded(cell).strip()
    with suppress(ValueError):
        return float({"true": "1", "false": "0", "": "0"}.get(text, text))
    return None


def _column_headed(headings: dict[int, str], pattern: re.Pattern[str]) -> int | None:
    matching = (place for place, text in headings.items() if pattern.fullmatch(_bare_heading(text)))
    return next(matching, None)


def _role_column(headings: dict[int, str], sample: list[list[str]]) -> int | None:
    """The column headed as a split is, or else the first that mostly says train or test."""
    if (headed := _column_headed(headings, _ROLE_HEADING)) is not None:
        return headed
    for place in headings:
        role_count = sum(1 for cells in sample if role_of(_cell(cells, place)))
        if role_count > len(sample) / 2:
            return place
    return None


def _file_column(
    head: Sequence[list[str]], origin: str, names_an_image: Callable[[str], bool]
) -> tuple[int, int]:
    """The column that names the most images, and the row where they start."""
    heading_rows: dict[int, int] = {}  # by column, for headings such as "file" or "image"
    for row, cells in enumerate(head[:_MAX_TITLE_ROWS]):
        if len(cells) <= 1:
            continue
        for place, cell in enumerate(cells):
            if _FILE_HEADING.fullmatch(_bare_heading(cell)) and not names_an_image(cell):
                heading_rows.setdefault(place, row)

    def score(place: int) -> tuple[float, int, bool]:
        """The images that it names; on a tie, its cells like file names, and then its heading."""
        values = {_cell(cells, place) for cells in head} - {""}
        is_headed = place in heading_rows
        image_count = sum(
            _NUMBER_MATCH_WEIGHT if value.isdecimal() and not is_headed else 1
            for value in values
            if names_an_image(value)
        )
        file_name_count = sum(1 for value in values if _FILE_NAME.fullmatch(value))
        return image_count, file_name_count, is_headed

    width = max(map(len, head), default=0)
    best = max(range(width), key=score, default=None)
    if best is None or not any(score(best)):
        raise _unclear_columns_error(origin)
    if best in heading_rows:
        return best, heading_rows[best] + 1
    files = enumerate(_cell(cells, best) for cells in head)
    start = next(row for row, file in files if names_an_image(file) or _FILE_NAME.fullmatch(file))
    return best, start


def _person_columns(headings: dict[int, str], sample: list[list[str]]) -> list[_PersonColumn]:
    """The columns that may name the person, best first. A one-hot group counts as one."""
    values = {place: [_cell(cells, place) for cells in sample] for place in headings}
    points = {place: heading_points(heading) for place, heading in headings.items()}
    binary = [
        place
        for place, column in values.items()
        if points[place] >= NEUTRAL_HEADING
        and any(column)
        and sum(_number(cell) in (-1, 0, 1) for cell in column) > _ONE_HOT_SHARE * len(column)
    ]

    def one_hot_person(cells: list[str]) -> str:
        """The heading, or else the number, of the only binary column that is 1; otherwise ""."""
        ones = [place for place in binary if _number(_cell(cells, place)) == 1]
        if len(ones) != 1:
            return ""
        return headings[ones[0]] or str(binary.index(ones[0]) + 1)

    columns = []
    one_hot_rows = sum(1 for cells in sample if one_hot_person(cells))
    is_one_hot = len(binary) > 1 and one_hot_rows > _ONE_HOT_SHARE * len(sample)
    if is_one_hot:
        one_hot_points = DECISIVE if headings[binary[0]] else NEUTRAL_HEADING
        columns.append(_PersonColumn("one-hot", one_hot_points, one_hot_person))
    for place, heading in headings.items():
        if is_one_hot and place in binary:
            continue
        if points[place] == LABEL_HEADING and _bare_heading(heading).endswith("y"):
            points[place] = NEUTRAL_HEADING  # a coordinate, more often than a label
        if any(values[place]) or points[place] >= LABEL_HEADING:
            key = heading or f"column{place + 1}"
            columns.append(_PersonColumn(key, points[place], partial(_cell, place=place)))
    unique: dict[str, _PersonColumn] = {}
    for column in sorted(columns, key=lambda column: -column.points):
        unique.setdefault(column.key, column)
    return [*unique.values()][:_MAX_PERSON_COLUMNS]


def _parse_row(
    line: int,
    cells: list[str],
    places: tuple[int | None, ...],
    columns: list[_PersonColumn],
    origin: str,
) -> Row:
    """One row of data. ``places`` are the columns of its file, split and condition."""
    file, split, condition = (cleaned(_cell(cells, place)) for place in places)
    if not (role := role_of(split)) and split:
        raise InputError(
            f"Line {line} of {origin}: the split is {split!r}; use train, test or validation, or "
            "leave it empty."
        )
    people = [cleaned(column.read(cells)) for column in columns]
    if "\n" in file + people[0]:
        raise InputError(f"Line {line} of {origin}: a name runs over lines; close its quotes.")
    # A numeric column with a gap comes back from pandas as 7.0.
    people = [re.sub(r"^([0-9]+)[.,]0+$", r"\1", " ".join(each.split())) for each in people]
    return Row(line, file, role, condition, tuple(people))
