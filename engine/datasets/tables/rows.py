"""The cells of a CSV file, however it was saved."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from itertools import islice
from typing import Any

from engine.common import InputError

Line = tuple[int, list[str]]
"""A row's line number and its cells."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "mac_roman", "cp1250", "cp1251", "cp932", "gbk", "cp949", "cp850")
_SEPARATORS = ",;\t| "
_SNIFFED_ROWS = 200
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\0-\x08\x0e-\x1f\ufeff\u200b\u200e\u200f]")
_FORCED_TEXT = re.compile(r"=\"(.*)\"|'([^']*)'|'([0-9=+@-].*)")


def decode_table(
    data: bytes, origin: str, names_an_image: Callable[[str], bool]
) -> tuple[str, str | None]:
    """The text, and the code page if the file marks none and one had to be guessed."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace"), None
    if data.count(0) > len(data) // 4:
        order = "le" if data[1::2].count(0) > data[::2].count(0) else "be"
        return data.decode(f"utf-16-{order}", errors="replace"), None
    try:
        return data.decode(), None
    except UnicodeDecodeError as error:
        text = data.decode(errors="replace")
        sound = len(re.findall(r"[^\0-\x7f\ufffd]", text))
        if sound > text.count("\ufffd") or data.startswith(codecs.BOM_UTF8):
            line = len(data[: error.start + 1].splitlines())
            raise InputError(
                f"Line {line} of {origin} has a character that is not UTF-8, as the rest is; "
                "type it again and save the file as UTF-8."
            ) from error
    cells = set(re.findall(rb"[^,;\t\r\n\"]+", data))
    sample = sorted(cell for cell in cells if not cell.isascii())[:_SNIFFED_ROWS]

    def fit(code_page: str) -> tuple[int, bool]:
        """The right code page spells the images' names; a wrong one often makes non-letters."""
        cells = [cell.decode(code_page, errors="replace").strip() for cell in sample]
        letters = all(char.isascii() or char.isalpha() for cell in cells for char in cell)
        return sum(map(names_an_image, cells)), letters and code_page in _CODE_PAGES[:2]

    code_page = max(_CODE_PAGES, key=fit)
    return data.decode(code_page, errors="replace"), code_page


def split_table(text: str, origin: str) -> list[Line]:
    """The rows that are not empty, split at the separator that gives the most even ones."""
    text = _INVISIBLE.sub("", text)
    if declared := re.match(r'"?sep=(.)"?[,;]*(?=[\r\n])', text, re.I):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda separator: _evenness(text, separator))
    reader = _reader(text, separator)
    lines = []
    try:
        for row in reader:
            if any(cells := [_cleaned(cell) for cell in row]):
                lines.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"Line {reader.line_num} of {origin} is not CSV: {error}.") from error
    return lines


def _reader(text: str, separator: str) -> Any:
    return csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)


def _evenness(text: str, separator: str) -> float:
    try:
        widths = Counter(len(row) for row in islice(_reader(text, separator), _SNIFFED_ROWS))
    except csv.Error:
        return 0
    even = max((count for width, count in widths.items() if width > 1), default=0)
    split = sum(count for width, count in widths.items() if width > 1)
    # Names hold spaces far more often than spaces separate.
    return (split + even / _SNIFFED_ROWS) * (0.5 if separator == " " else 1)


def _cleaned(cell: str) -> str:
    """Without padding, and without what makes a spreadsheet keep a cell as text."""
    cell = unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip()
    forced = _FORCED_TEXT.fullmatch(cell)
    return forced[forced.lastindex or 0] if forced else cell
