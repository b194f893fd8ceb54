"""The rows of a table, however it was saved: as text, as JSON lines or in a workbook."""

import codecs
import csv
import io
import json
import os
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, takewhile
from pathlib import Path
from typing import Any

from engine.common import (
    MAX_FILE_BYTES,
    InputError,
    composed,
    guess_code_page,
    printable,
    reading_fault,
    unwrapped,
)
from engine.datasets.labels.paths import role_of
from engine.datasets.limits import MAX_FILES, MAX_LINE_BYTES
from engine.datasets.tables.workbooks import Sheet, read_workbook

Line = tuple[int, list[str]]
"""A row's line number and its cells, not yet ``cleaned``."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
WORKBOOK_MARKS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")
_SEPARATORS = ",;\t| "
_SNIFFED_ROWS, _SNIFFED_BYTES = 200, 2**20
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\0-\x08\x0e-\x1f\ufeff\u200b\u200e\u200f]")
_FORCED_TEXT = re.compile(r"=\"(.*)\"|'([^']*)'|'([0-9=+@-].*)")


def read_table_file(content: Path | bytes, most_bytes: int = MAX_FILE_BYTES) -> bytes:
    """Its bytes, unpacked if they were compressed."""
    where = content if isinstance(content, Path) else "the table"
    if isinstance(content, Path) and not os.path.isfile(content):  # noqa: PTH113 (never raises)
        raise InputError(f"The label file {content} does not exist.")
    try:
        with content.open("rb") if isinstance(content, Path) else io.BytesIO(content) as packed:
            file = unwrapped(packed, most_bytes)
            if file.seek(0, os.SEEK_END) > most_bytes:
                raise InputError(f"it is larger than {most_bytes // 2**20} MiB, the limit")
            file.seek(0)
            return file.read()
    except Exception as error:  # each decompressor has its own
        fault = error if isinstance(error, InputError) else reading_fault(error)
        raise InputError(f"Cannot read {where}: {fault}.") from error


def table_rows(
    data: bytes, origin: str, names_an_image: Callable[[str], bool]
) -> tuple[Iterator[Line], str | None]:
    """The rows that are not empty, made on request; and any code page that was guessed."""
    if data.startswith(WORKBOOK_MARKS):
        return _limited(_workbook_rows(data, origin, names_an_image), origin), None
    encoding, is_guess = _encoding(data, origin, names_an_image)
    lines = _lines(io.TextIOWrapper(io.BytesIO(data), encoding, "replace"), origin)
    head = []
    for line in lines:
        head.append(line)
        if len(head) == _SNIFFED_ROWS or sum(map(len, head)) > _SNIFFED_BYTES:
            break
    split = (
        _json_rows
        if re.match(r'(\s*(#|//|```).*)*+[\s\[]*\{\s*"', "".join(head))
        else _separated_rows
    )
    return _limited(split(head, lines, origin), origin), encoding if is_guess else None


def cleaned(cell: str) -> str:
    """Without padding, and without what makes a spreadsheet keep a cell as text."""
    cell = composed(cell).replace("\xa0", " ").strip()
    forced = _FORCED_TEXT.fullmatch(cell)
    return forced[forced.lastindex or 0] if forced else cell


def _limited(lines: Iterable[Line], origin: str) -> Iterator[Line]:
    for count, line in enumerate(line for line in lines if any(map(str.strip, line[1]))):
        if count > MAX_FILES:
            raise InputError(f"{origin} has more than {MAX_FILES:,} rows, the limit.")
        yield line


def _encoding(data: bytes, origin: str, names_an_image: Callable[[str], bool]) -> tuple[str, bool]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding, False
    head = data[:_SNIFFED_BYTES]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be", False
    try:
        data.isascii() or data.decode()
        return "utf-8", False
    except UnicodeDecodeError as error:
        around = data[max(0, error.start - _SNIFFED_BYTES) : error.start + _SNIFFED_BYTES]
        text = around.decode(errors="replace")
        sound = len(re.findall(r"[^\0-\x7f\ufffd]", text))
        if sound > text.count("\ufffd") or data.startswith(codecs.BOM_UTF8):
            line = 1 + max(data.count(end, 0, error.start) for end in b"\r\n")
            raise InputError(
                f"Line {line} of {origin} has a character that is not UTF-8, as the rest is; "
                "type it again and save the file as UTF-8."
            ) from error
    cells = [cell.strip() for cell in re.findall(rb"[^,;\t\r\n\"]+", around)]
    return guess_code_page(cells, names_an_image), True


def _lines(text: io.TextIOWrapper, origin: str) -> Iterator[str]:
    while line := text.readline(MAX_LINE_BYTES):
        if len(line) == MAX_LINE_BYTES:
            raise InputError(
                f"A line of {origin} exceeds {MAX_LINE_BYTES // 2**20} MiB, the limit."
            )
        yield _INVISIBLE.sub("", line)


def _separated_rows(head: list[str], rest: Iterator[str], origin: str) -> Iterator[Line]:
    """Split at the separator that gives the most even rows."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
    if declared := re.fullmatch(r'"?sep=(.)"?[,;]*\n', "".join(head[:1]), re.I):
        separator, head = declared[1], ["\n", *head[1:]]
    else:
        separator = max(_SEPARATORS, key=lambda separator: _evenness(head, separator))
    reader = _reader(chain(head, rest), separator)
    try:
        for row in reader:
            yield reader.line_num, _with_whole_names(row) if separator == " " else row
    except csv.Error as error:
        raise InputError(f"Line {reader.line_num} of {origin} is not CSV: {error}.") from error


def _reader(lines: Iterable[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _evenness(lines: list[str], separator: str) -> float:
    try:
        widths = Counter(map(len, _reader(lines, separator)))
    except csv.Error:
        return 0
    even = max((count for width, count in widths.items() if width > 1), default=0)
    split = sum(count for width, count in widths.items() if width > 1)
    # Names hold spaces far more often than spaces separate.
    return (split + even / _SNIFFED_ROWS) * (0.5 if separator == " " else 1)


def _with_whole_names(cells: list[str]) -> list[str]:
    """In "7.jpg Ana Lopez", the capitalised words after a file name are one cell."""
    if not any("." in cell for cell in cells[:1]):
        return cells
    has_role = len(cells) > 2 and bool(role_of(cells[-1]))
    words = list(takewhile(lambda cell: cell[:1].isupper(), cells[1 : len(cells) - has_role]))
    return [cells[0], " ".join(words), *cells[1 + len(words) :]] if words else cells


def _json_rows(head: list[str], rest: Iterator[str], origin: str) -> Iterator[Line]:
    """An object a line, or else one list of objects."""

    def records(lines: Iterable[str]) -> Iterator[tuple[int, dict[str, Any]]]:
        for number, line in enumerate(lines, start=1):
            try:
                found = [] if re.match(r"\s*($|#|//|```)", line) else json.loads(line)
                for record in found if isinstance(found, list) else [found]:
                    yield number, dict(record.items())
            except (ValueError, AttributeError, RecursionError) as error:
                raise InputError(f"Line {number} of {origin} is not a JSON object.") from error

    if "".join(head).lstrip().startswith("["):
        head = ["".join(chain(head, rest))]
    keys = list(dict.fromkeys(key for _, record in records(head) for key in record))
    yield 0, keys
    for number, record in records(chain(head, rest)):
        yield number, [_INVISIBLE.sub("", _text(record.get(key))) for key in keys]


def _workbook_rows(
    data: bytes, origin: str, names_an_image: Callable[[str], bool]
) -> Iterator[Line]:
    """Of the first sheet that names an image."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(
                f"{origin} unpacks to more than {MAX_FILE_BYTES // 2**20} MiB, the limit."
            )

    def has_images(sheet: Sheet) -> bool:
        cells = (cell for _, row in sheet[:_SNIFFED_ROWS] for cell in row if cell != "")
        return any(names_an_image(_text(cell)) for cell in cells)

    sheet = max(read_workbook(data, origin), key=has_images, default=[])
    return ((number, list(map(_text, row))) for number, row in sheet)


def _text(value: object) -> str:
    if isinstance(value, list) and len(value) == 1:
        return _text(value[0])
    return (
        ""
        if value is None
        else printable(
            str(int(value) if isinstance(value, float) and value.is_integer() else value)
        )
    )
