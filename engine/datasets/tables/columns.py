"""A CSV of file, person and, optionally, split and condition."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from engine.common import InputError, cause, counted, folded, some
from engine.datasets.labels.paths import role_of
from engine.datasets.limits import MAX_FILES, MAX_TABLE_BYTES
from engine.datasets.sources.matching import NameIndex
from engine.datasets.sources.source import Record, Skipped, StoredLabels
from engine.datasets.sources.table_text import Line, decode_table, split_table

# The headings of each column, the best first. "name" is a person unless nothing else is a file.
_HEADINGS = {
    "file": "file filename filepath path image imagename imagefile imagepath img imgname imgpath "
    "imageid photo picture",
    "person": "person personid personname subject subjectid subjectname identity identityid "
    "label name who class classid classname id",
    "role": "split set subset partition usage role",
    "condition": "condition view pose expression",
}
_TITLE_ROWS = 20
_FILE_NAME = re.compile(r"[^#].*\.[a-z][a-z0-9]{1,11}", re.I)


class NotALabelTable(InputError):
    """A table that has no recognisable file and person columns."""


class Row(NamedTuple):
    line: int
    file: str
    record: Record


class Table(NamedTuple):
    origin: str
    rows: list[Row]
    has_header: bool
    warnings: tuple[str, ...]


def read_table(path: Path, names_an_image: Callable[[str], bool]) -> Table:
    try:
        if not path.is_file():
            raise InputError(f"The label file {path} does not exist.")
        with path.open("rb") as file:
            data = file.read(MAX_TABLE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {cause(error)}.") from error
    return parse_table(data, path.name, names_an_image)


def parse_table(data: bytes, origin: str, names_an_image: Callable[[str], bool]) -> Table:
    if len(data) > MAX_TABLE_BYTES:
        raise InputError(f"{origin} is larger than {MAX_TABLE_BYTES // 2**20} MiB, the limit.")
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{origin} is a spreadsheet workbook; save it as CSV.")
    text, code_page = decode_table(data, origin, names_an_image)
    lines = split_table(text, origin)
    if len(lines) > MAX_FILES:
        raise InputError(f"{origin} has more than {MAX_FILES:,} rows, the limit.")
    header = _header(lines)
    columns, body = header or _headless(lines, origin, names_an_image)
    heading = lines[len(lines) - len(body) - 1][1] if header else None
    rows = [
        _row(number, cells, columns, origin)
        for number, cells in body
        if cells != heading and (not cells[0].startswith("#") or names_an_image(cells[0]))
    ]
    if not rows:
        raise InputError(f"{origin} lists no images; it needs one row of file and person an image.")
    if not any(row.record.person for row in rows):
        raise InputError(f"The person column of {origin} is empty; name the person in each image.")
    warnings = []
    if code_page and (
        people := sorted({r.record.person for r in rows if not r.record.person.isascii()})
    ):
        warnings.append(
            f"{origin} does not say how it is encoded, and was read as {code_page}. If these "
            f"names look wrong, save it as UTF-8: {some(people)}."
        )
    return Table(origin, rows, header is not None, tuple(warnings))


def match_table(table: Table, index: NameIndex) -> tuple[StoredLabels, list[Skipped]]:
    """The table's labels by image name, and its rows that name no image."""
    matched: dict[str, Row] = {}
    missing = []
    for row in table.rows:
        found = index.find(row.file)
        if len(found) > 1:
            raise InputError(
                f"Line {row.line} of {table.origin}: {row.file!r} could be {some(found)}; "
                "give its whole path."
            )
        if not found:
            reason = f"line {row.line} of {table.origin} names it, but there is no such image"
            missing.append(Skipped(row.file or "(no file name)", reason))
        elif (earlier := matched.setdefault(found[0], row)).record != row.record:
            raise InputError(
                f"Lines {earlier.line} and {row.line} of {table.origin} disagree about "
                f"{found[0]}; keep one of them."
            )
    if not matched:
        raise InputError(
            f"No row of {table.origin} names an image that is there; line {table.rows[0].line} "
            f"names {table.rows[0].file!r}."
        )
    warnings = table.warnings
    if missing:
        files = some([entry.path for entry in missing])
        warnings += (f"No image for {counted(len(missing), 'row')} of {table.origin}: {files}.",)
    records = {name: row.record for name, row in matched.items()}
    return StoredLabels(table.origin, records, warnings), missing


def _header(lines: Sequence[Line]) -> tuple[dict[str, int], Sequence[Line]] | None:
    """The columns of the first row that has file and person headings, and the rows below it."""
    for place, (_, cells) in enumerate(lines[:_TITLE_ROWS]):
        keys = [re.sub(r"\(.*\)|[\W_]", "", folded(cell)) for cell in cells]
        columns: dict[str, int] = {}
        for kind, headings in _HEADINGS.items():
            spellings = [word + plural for word in headings.split() for plural in ("", "s")]
            spellings += ["name", "id"] if kind == "file" else []
            found = (keys.index(word) for word in spellings if word in keys)
            column = next((column for column in found if column not in columns.values()), None)
            if column is not None:
                columns[kind] = column
        if "file" in columns and "person" in columns:
            return columns, lines[place + 1 :]
    return None


def _headless(
    lines: Sequence[Line], origin: str, names_an_image: Callable[[str], bool]
) -> tuple[dict[str, int], Sequence[Line]]:
    """Without known headings, the columns are told by what they hold."""
    sample = [cells for _, cells in lines[: 5 * _TITLE_ROWS]]

    def rows_with(test: Callable[[str], object], column: int) -> int:
        return sum(bool(test(cells[column])) for cells in sample if column < len(cells))

    def is_file(cell: str) -> bool:
        return names_an_image(cell) or _FILE_NAME.fullmatch(cell) is not None

    width = max(map(len, sample), default=0)
    filled = [column for column in range(width) if 2 * rows_with(bool, column) > len(sample)]
    file = max(filled, key=lambda column: rows_with(is_file, column), default=0)
    roles = [column for column in filled if 2 * rows_with(role_of, column) > len(sample)]
    rest = [column for column in filled if column != file and column not in roles[:1]]
    if len(rest) != 1 or not rows_with(is_file, file):
        raise NotALabelTable(
            f"Cannot tell the columns of {origin}; begin it with the row file,person or "
            "file,person,split."
        )
    start = next(i for i, cells in enumerate(sample) if file < len(cells) and is_file(cells[file]))
    columns = {"file": file, "person": rest[0]} | ({"role": roles[0]} if roles else {})
    return columns, lines[start:]


def _row(line: int, cells: list[str], columns: dict[str, int], origin: str) -> Row:
    def cell(kind: str) -> str:
        return "".join(cells[columns[kind] : columns[kind] + 1]) if kind in columns else ""

    role = role_of(cell("role"))
    if cell("role") and not role:
        raise InputError(
            f"Line {line} of {origin}: the split is {cell('role')!r}; use train, test or "
            "validation, or leave it empty."
        )
    if "\n" in cell("file") + cell("person"):
        raise InputError(f"Line {line} of {origin}: a name runs over lines; close its quotes.")
    # A numeric column with a gap comes back from pandas as 7.0.
    person = re.sub(r"^([0-9]+)[.,]0+$", r"\1", " ".join(cell("person").split()))
    return Row(line, cell("file"), Record(person, cell("condition"), role))
