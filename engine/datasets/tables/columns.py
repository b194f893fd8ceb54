"""What a table's columns hold: the files, perhaps a split and conditions, and possible people."""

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

_FILE = re.compile(r"(file|path|image|img|photo|picture)s?(name|path|file|id)?s?")
_ROLE = re.compile(r"(split|set|subset|partition|usage|role)s?")
_CONDITION = re.compile(r"(condition|view|pose|expression)s?")
_FILE_NAME = re.compile(r"[^#].*\.[a-z][a-z0-9]{1,11}", re.I)
_MOST = 0.8  # of the rows
_HEAD, _TITLE_ROWS = 200, 20
_HEAD_CELLS = 50_000  # so that a table of thousands of features is soon known for what it is
_MOST_COLUMNS = 8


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


class _Column(NamedTuple):
    key: str
    points: float
    read: Callable[[list[str]], str]


def parse_table(data: bytes, origin: str, names_an_image: Callable[[str], bool]) -> Table:
    lines, code_page = table_rows(data, origin, names_an_image)
    head = _head(lines)
    file, start = _file_column([cells for _, cells in head], origin, names_an_image)
    sample = [cells for _, cells in head[start:] if not cells[0].startswith("#")]
    width = max(map(len, sample), default=0)
    header = next((cells for _, cells in reversed(head[:start]) if len(cells) > 1), [])
    # R and CelebA leave the first column without a heading.
    headings = [""] * (len(header) == width - 1 > 1) + header + [""] * width
    others = {place: headings[place] for place in range(width) if place != file}
    role = _headed(others, _ROLE)
    if role is None:
        role = next(
            (p for p in others if 2 * sum(bool(role_of(_at(c, p))) for c in sample) > len(sample)),
            None,
        )
    condition = _headed(others, _CONDITION)
    columns = _people({p: h for p, h in others.items() if p not in (role, condition)}, sample)
    if not sample:
        raise InputError(f"{origin} lists no images; it needs one row of file and person an image.")
    if not columns:
        raise _unclear(origin)
    rows = [
        _row(number, cells, (file, role, condition), columns, origin)
        for number, cells in chain(head[start:], lines)
        if cleaned(_at(cells, file)) != (headings[file] or None)
        and (not cells[0].startswith("#") or names_an_image(cells[0]))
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
    head, cell_count = [], 0
    for number, cells in islice(lines, _HEAD):
        head.append((number, list(map(cleaned, cells))))
        if (cell_count := cell_count + len(cells)) > _HEAD_CELLS and len(head) > 2:
            break
    return head


def _unclear(origin: str) -> NotALabelTable:
    return NotALabelTable(
        f"Cannot tell the columns of {origin}; begin it with the row file,person or "
        "file,person,split."
    )


def _at(cells: list[str], place: int | None) -> str:
    return cells[place] if place is not None and place < len(cells) else ""


def _key(heading: str) -> str:
    return re.sub(r"\(.*\)|[\W_]", "", folded(heading))


@lru_cache(maxsize=64)
def _number(cell: str) -> float | None:
    with suppress(ValueError):
        return float({"true": "1", "false": "0", "": "0"}.get(text := folded(cell).strip(), text))
    return None


def _headed(headings: dict[int, str], words: re.Pattern[str]) -> int | None:
    return next((p for p, heading in headings.items() if words.fullmatch(_key(heading))), None)


def _file_column(
    head: Sequence[list[str]], origin: str, names_an_image: Callable[[str], bool]
) -> tuple[int, int]:
    """The one that names the most images, and the row where they start."""
    tops: dict[int, int] = {}
    for row, cells in enumerate(head[:_TITLE_ROWS]):
        for place, cell in enumerate(cells if len(cells) > 1 else ()):
            if _FILE.fullmatch(_key(cell)) and not names_an_image(cell):
                tops.setdefault(place, row)

    def merit(place: int) -> tuple[float, int, bool]:
        cells = {_at(cells, place) for cells in head} - {""}
        files, found = (
            sum(bool(_FILE_NAME.fullmatch(c)) for c in cells),
            set(filter(names_an_image, cells)),
        )
        # Row numbers may fit numbered images by chance.
        return (
            sum(0.4 if cell.isdecimal() and place not in tops else 1 for cell in found),
            files,
            place in tops,
        )

    file = max(range(max(map(len, head), default=0)), key=merit, default=None)
    if file is None or not any(merit(file)):
        raise _unclear(origin)
    if file in tops:
        return file, tops[file] + 1
    files = (_at(cells, file) for cells in head)
    return file, next(
        i for i, c in enumerate(files) if names_an_image(c) or _FILE_NAME.fullmatch(c)
    )


def _people(headings: dict[int, str], sample: list[list[str]]) -> list[_Column]:
    """The best first. Columns of 0 and 1 with a single 1 in each row count as one."""
    values = {place: [_at(cells, place) for cells in sample] for place in headings}
    points = {place: heading_points(heading) for place, heading in headings.items()}
    flags = [
        place
        for place, column in values.items()
        if points[place] >= NEUTRAL_HEADING
        and any(column)
        and sum(_number(cell) in (-1, 0, 1) for cell in column) > _MOST * len(column)
    ]

    def hot(cells: list[str]) -> str:
        found = [place for place in flags if _number(_at(cells, place)) == 1]
        return headings[found[0]] or str(flags.index(found[0]) + 1) if len(found) == 1 else ""

    columns = []
    if len(flags) > 1 and sum(map(bool, map(hot, sample))) > _MOST * len(sample):
        columns.append(_Column("one-hot", DECISIVE if headings[flags[0]] else NEUTRAL_HEADING, hot))
    for place in [place for place in headings if not (columns and place in flags)]:
        heading, own = headings[place], points[place]
        if own == LABEL_HEADING and _key(heading).endswith(
            "y"
        ):  # a coordinate, more often than a label
            own = NEUTRAL_HEADING
        if any(values[place]) or own >= LABEL_HEADING:
            columns.append(_Column(heading or f"column{place + 1}", own, partial(_at, place=place)))
    unique: dict[str, _Column] = {}
    for column in sorted(columns, key=lambda column: -column.points):
        unique.setdefault(column.key, column)
    return [*unique.values()][:_MOST_COLUMNS]


def _row(
    line: int, cells: list[str], places: tuple[int | None, ...], columns: list[_Column], origin: str
) -> Row:
    file, split, condition = (cleaned(_at(cells, place)) for place in places)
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
