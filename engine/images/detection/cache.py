"""The faces found so far, by a digest of each picture, in the user's cache folder.

It holds numbers only. Whatever goes wrong with its file costs a new search and nothing else.
"""

import json
import sqlite3
import threading
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from engine.common import cache_folder
from engine.images.face import Face

_FILE = "faces-1.sqlite"
_MOST_ROWS = 1_000_000  # about 400 MB
_lock = threading.Lock()


class Found(NamedTuple):
    size: tuple[int, int]  # of the picture, which then needs no decoding to be framed
    faces: list[Face]


def recall_faces(key: str) -> Found | None:
    with suppress(ValueError, TypeError):
        for (text,) in _execute("SELECT faces FROM found WHERE key = ?", key):
            (height, width), rows = json.loads(text)
            return Found((height, width), list(map(Face.from_json, rows)))
    return None


def remember_faces(key: str, found: Found) -> None:
    _execute("INSERT OR REPLACE INTO found VALUES (?, ?)", key, json.dumps(found, default=str))
    _execute("DELETE FROM found WHERE rowid <= last_insert_rowid() - ?", _MOST_ROWS)


def forget_faces() -> None:
    _execute("DELETE FROM found")
    _execute("VACUUM")


def _execute(statement: str, *values: object) -> list[tuple[str, ...]]:
    with _lock, suppress(sqlite3.Error):
        return _database(cache_folder()).execute(statement, values).fetchall()
    return []


@lru_cache(maxsize=1)
def _database(folder: Path) -> sqlite3.Connection:
    path = folder / _FILE
    for _ in range(2):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            return _connect(path)
        except (OSError, sqlite3.OperationalError):  # read-only, full or busy
            break
        except sqlite3.DatabaseError:  # damaged
            with suppress(OSError):
                path.unlink()
    return _connect(":memory:")


def _connect(path: Path | str) -> sqlite3.Connection:
    database = sqlite3.connect(path, timeout=1, isolation_level=None, check_same_thread=False)
    try:
        database.execute("PRAGMA journal_mode = TRUNCATE")
        database.execute("PRAGMA synchronous = OFF")
        database.execute("CREATE TABLE IF NOT EXISTS found (key TEXT PRIMARY KEY, faces TEXT)")
    except sqlite3.Error:
        database.close()
        raise
    return database
