"""The rows of a table, however it was saved: as text, as JSON lines or in a workbook.

A workbook's library holds a sheet as one dense rectangle. A small file with one far cell makes it
ask for gigabytes, and it aborts if they are refused. So it runs in a process that is watched.
"""

import codecs
import csv
import io
import json
import os
import re
import subprocess
import sys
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

Line = tuple[int, list[str]]
"""A row's line number and its cells, not yet ``cleaned``."""

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
WORKBOOK_SIGNATURES = (b"PK\3\4", b"\xd0\xcf\x11\xe0")  # zip (.xlsx, .ods) and OLE (.xls)
_SEPARATORS = ",;\t| "

# The encoding, the separator and the sheet are told from the start alone. Round figures.
_SNIFFED_ROWS = 200
_SNIFFED_BYTES = 2**20

# Any comment lines, and then the start of an object or of a list of objects.
_JSON_START = re.compile(r'(\s*(#|//|```).*)*+[\s\[]*\{\s*"')
# A terminal's colour codes, control characters and marks without width.
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\0-\x08\x0e-\x1f\ufeff\u200b\u200e\u200f]")
# ="007", '007' and '007, by which a spreadsheet keeps a cell as text.
_FORCED_TEXT = re.compile(r"=\"(.*)\"|'([^']*)'|'([0-9=+@-].*)")

Sheet = list[tuple[int, list[Any]]]
"""The rows that are not empty, each with its number."""

_SCRIPT = Path(__file__).with_name("workbook_process.py")
_POLL_SECONDS = 0.01  # between looks at the process's memory
# A sound workbook needs memory in proportion to its file: about 40 times as much, for labels.
_BASE_BYTES = 2**27  # the memory allowed for any workbook
_BYTES_PER_FILE_BYTE = 200  # and what is allowed on top of that
_TOO_WIDE = (
    "its cells span too large an area; delete any stray cell far from the others, or save the "
    "table as CSV"
)


def read_table_file(content: Path | bytes, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """A table file's bytes, unpacked if they were compressed."""
    where = content if isinstance(content, Path) else "the table"
    if isinstance(content, Path) and not os.path.isfile(content):  # noqa: PTH113 (never raises)
        raise InputError(f"The label file {content} does not exist.")
    try:
        with content.open("rb") if isinstance(content, Path) else io.BytesIO(content) as packed:
            file = unwrapped(packed, max_bytes)
            if file.seek(0, os.SEEK_END) > max_bytes:
                raise InputError(f"it is larger than {max_bytes // 2**20} MiB, the limit")
            file.seek(0)
            return file.read()
    except Exception as error:  # each decompressor has its own
        fault = error if isinstance(error, InputError) else reading_fault(error)
        raise InputError(f"Cannot read {where}: {fault}.") from error


def table_rows(
    data: bytes, origin: str, names_an_image: Callable[[str], bool]
) -> tuple[Iterator[Line], str | None]:
    """The rows that are not empty, made on request; and any code page that was guessed."""
    if data.startswith(WORKBOOK_SIGNATURES):
        return _filled_rows(_workbook_rows(data, origin, names_an_image), origin), None
    encoding, is_guess = _encoding(data, origin, names_an_image)
    lines = _lines(io.TextIOWrapper(io.BytesIO(data), encoding, "replace"), origin)
    head = []
    for line in lines:
        head.append(line)
        if len(head) == _SNIFFED_ROWS or sum(map(len, head)) > _SNIFFED_BYTES:
            break
    parse = _json_rows if _JSON_START.match("".join(head)) else _separated_rows
    code_page = encoding if is_guess else None
    return _filled_rows(parse(head, lines, origin), origin), code_page


def cleaned(cell: str) -> str:
    """A cell without padding, and without what makes a spreadsheet keep it as text."""
    cell = composed(cell).replace("\xa0", " ").strip()
    forced = _FORCED_TEXT.fullmatch(cell)
    return forced[forced.lastindex or 0] if forced else cell


def _filled_rows(lines: Iterable[Line], origin: str) -> Iterator[Line]:
    """The rows that are not blank. Raises ``InputError`` past the limit on their number."""
    filled = ((number, cells) for number, cells in lines if any(map(str.strip, cells)))
    for count, line in enumerate(filled):
        if count > MAX_FILES:
            raise InputError(f"{origin} has more than {MAX_FILES:,} rows, the limit.")
        yield line


def _encoding(data: bytes, origin: str, names_an_image: Callable[[str], bool]) -> tuple[str, bool]:
    """The text's encoding, and whether that is a guessed code page."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding, False
    head = data[:_SNIFFED_BYTES]
    if head.count(0) > len(head) // 4:  # in UTF-16, every other byte of Latin text is 0
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be", False
    try:
        if not data.isascii():
            data.decode()  # only to see whether it fails
        return "utf-8", False
    except UnicodeDecodeError as error:
        around = data[max(0, error.start - _SNIFFED_BYTES) : error.start + _SNIFFED_BYTES]
        text = around.decode(errors="replace")
        valid_count = len(re.findall(r"[^\0-\x7f\ufffd]", text))
        if valid_count > text.count("\ufffd") or data.startswith(codecs.BOM_UTF8):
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
    """The rows of delimited text, split at the declared or the best-scoring separator."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
    if declared := re.fullmatch(r'"?sep=(.)"?[,;]*\n', "".join(head[:1]), re.I):
        separator = declared[1]
        head = ["\n", *head[1:]]  # a blank line keeps the line numbers
    else:
        separator = max(_SEPARATORS, key=lambda separator: _separator_score(head, separator))
    reader = _reader(chain(head, rest), separator)
    try:
        for row in reader:
            yield reader.line_num, _with_whole_names(row) if separator == " " else row
    except csv.Error as error:
        raise InputError(f"Line {reader.line_num} of {origin} is not CSV: {error}.") from error


def _reader(lines: Iterable[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _separator_score(lines: list[str], separator: str) -> float:
    """How many lines the separator splits. On a tie, how many it splits to one width."""
    try:
        widths = Counter(map(len, _reader(lines, separator)))
    except csv.Error:
        return 0
    commonest_count = max((count for width, count in widths.items() if width > 1), default=0)
    split_count = sum(count for width, count in widths.items() if width > 1)
    # Names hold spaces far more often than spaces separate.
    return (split_count + commonest_count / _SNIFFED_ROWS) * (0.5 if separator == " " else 1)


def _with_whole_names(cells: list[str]) -> list[str]:
    """In "7.jpg Ana Lopez", the capitalised words after a file name are one cell."""
    if not any("." in cell for cell in cells[:1]):
        return cells
    has_role = len(cells) > 2 and bool(role_of(cells[-1]))
    middle = cells[1:-1] if has_role else cells[1:]
    words = list(takewhile(lambda cell: cell[:1].isupper(), middle))
    return [cells[0], " ".join(words), *cells[1 + len(words) :]] if words else cells


def _json_rows(head: list[str], rest: Iterator[str], origin: str) -> Iterator[Line]:
    """A row of keys, and then a row for each object: one object a line, or one list of them."""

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
        yield number, [_INVISIBLE.sub("", _cell_text(record.get(key))) for key in keys]


def _workbook_rows(
    data: bytes, origin: str, names_an_image: Callable[[str], bool]
) -> Iterator[Line]:
    """The rows of the first sheet that names an image, or else of the first sheet."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(
                f"{origin} unpacks to more than {MAX_FILE_BYTES // 2**20} MiB, the limit."
            )

    def has_images(sheet: Sheet) -> bool:
        cells = (cell for _, row in sheet[:_SNIFFED_ROWS] for cell in row if cell != "")
        return any(names_an_image(_cell_text(cell)) for cell in cells)

    sheet = max(read_workbook(data, origin), key=has_images, default=[])
    return ((number, list(map(_cell_text, row))) for number, row in sheet)


def _cell_text(value: object) -> str:
    """A JSON or workbook value as text: 7.0 and [7] become "7", and None becomes ""."""
    if isinstance(value, list) and len(value) == 1:
        return _cell_text(value[0])
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return printable(str(value))


def read_workbook(data: bytes, origin: str) -> list[Sheet]:
    """The sheets in a workbook's bytes. ``origin`` names it in messages."""
    with subprocess.Popen(
        [sys.executable, "-P", _SCRIPT],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    ) as process:
        try:
            output, errors = _communicate_within_memory(process, data)
        finally:
            process.kill()
    if process.returncode == 0:
        return json.loads(output)
    last_line = errors.decode(errors="replace").strip().rpartition("\n")[2]
    is_damaged = process.returncode == 1 and not re.search("MemoryError|Cell limit", last_line)
    fault = (
        f"it is truncated or damaged ({last_line.split(': ', 1)[-1]})" if is_damaged else _TOO_WIDE
    )
    raise InputError(f"Cannot read the workbook {origin}: {fault}.")


def _communicate_within_memory(
    process: "subprocess.Popen[bytes]", data: bytes
) -> tuple[bytes, bytes]:
    """The process's output and errors. It is killed if it holds more than the data can explain."""
    import psutil  # here, as it is slow to load and few datasets have a workbook

    max_bytes = _BASE_BYTES + _BYTES_PER_FILE_BYTE * len(data)
    assert process.stdin is not None
    with suppress(OSError), process.stdin:  # if it has died already, its errors tell why
        process.stdin.write(data)
    process.stdin = None
    while True:
        with suppress(subprocess.TimeoutExpired):
            return process.communicate(timeout=_POLL_SECONDS)
        with suppress(psutil.Error):
            reader = psutil.Process(process.pid)
            for each in (*reader.children(), reader):  # on Windows, a launcher starts Python
                if each.memory_info().rss > max_bytes:
                    each.kill()
