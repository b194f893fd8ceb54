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
_MAX_ROWS = 1_000_000  # about 400 MB
_lock = threading.Lock()


class CachedFaces(NamedTuple):
    size: tuple[int, int]  # of the picture, which then needs no decoding to be framed
    faces: list[Face]


def load_faces(key: str) -> CachedFaces | None:
    with suppress(ValueError, TypeError):
        for (text,) in _execute("SELECT faces FROM found WHERE key = ?", key):
            (height, width), rows = json.loads(text)
            return CachedFaces((height, width), list(map(Face.from_json, rows)))
    return None


def store_faces(key: str, found: CachedFaces) -> None:
    _execute("INSERT OR REPLACE INTO found VALUES (?, ?)", key, json.dumps(found, default=str))
    _execute("DELETE FROM found WHERE rowid <= last_insert_rowid() - ?", _MAX_ROWS)


def forget_faces() -> None:
    _execute("DELETE FROM found")
    _execute("VACUUM")


def _execute(statement: str, *values: object) -> list[tuple[str, ...]]:
    """The rows that a statement gives; none if the database fails."""
    with _lock, suppress(sqlite3.Error):
        return _database(cache_folder()).execute(statement, values).fetchall()
    return []


@lru_cache(maxsize=1)
def _database(folder: Path) -> sqlite3.Connection:
    """The cache's file, made anew if it is damaged, or else a database in memory."""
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
