"""A script that reads a workbook's bytes from stdin, and prints its sheets' rows as JSON.

It runs in a process of its own, and imports nothing of the engine so that it starts at once.
"""

import io
import json
import sys
from typing import Any

from python_calamine import CalamineWorkbook


def _filled_rows(sheet: Any) -> list[tuple[int, list[Any]]]:
    """The rows that are not empty, each with its number."""
    rows = enumerate(sheet.to_python(skip_empty_area=False), start=1)
    return [(number, row) for number, row in rows if row.count("") < len(row)]


if __name__ == "__main__":
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = [_filled_rows(book.get_sheet_by_name(name)) for name in book.sheet_names]
    print(json.dumps(sheets, default=str))
