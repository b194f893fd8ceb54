"""Keeping users' text, such as names and labels, mere text in the files that we write."""

import csv
import io
import os
from collections.abc import Iterable

from engine.common.files import write_bytes

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")  # noqa: RUF001


def csv_text(text: str) -> str:
    """``text``, behind an apostrophe if a spreadsheet would take it for a formula."""
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if risky else text


def write_csv(path: str | os.PathLike[str], rows: Iterable[Iterable[object]]) -> None:
    """A UTF-8 table. Strings are escaped, numbers stay numbers and None is an empty cell."""
    table = io.StringIO()
    csv.writer(table).writerows(
        [csv_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    write_bytes(path, table.getvalue().encode(errors="backslashreplace"))
