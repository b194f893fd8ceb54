"""Keeping users' text, such as names and labels, mere text in the files that we write."""

import csv
import io
import os
from collections.abc import Iterable

from engine.common.files import write_bytes
from engine.common.text import plain

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")  # noqa: RUF001


def csv_text(text: str) -> str:
    """``text`` made plain, behind an apostrophe if a spreadsheet would take it for a formula."""
    return "'" * text.lstrip().startswith(_FORMULA_STARTS) + plain(text)


def write_csv(path: str | os.PathLike[str], rows: Iterable[Iterable[object]]) -> None:
    """A UTF-8 table. Strings are escaped, numbers stay numbers and None is an empty cell."""
    table = io.StringIO()
    csv.writer(table).writerows(
        [csv_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    text = table.getvalue()
    # Excel needs the mark to read anything beyond ASCII; scripts do better without it.
    write_bytes(path, text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace"))
