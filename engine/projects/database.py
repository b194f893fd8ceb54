"""The outside of a project: an SQLite file of named records, made of blobs that are stored once.

Each write is one transaction, so a kill leaves the file as it was before or after. A blob is named
by its digest, which is checked on reading, so damage costs only the records that use that blob.
No connection outlasts a call, so the file can be copied or moved between two.
"""

import hashlib
import json
import os
import secrets
import socket
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from engine.common import InputError, atomic_write, cause, user_path

PROJECT_SUFFIX = ".nrproj"
FORMAT = 1

_APPLICATION = b"NRBM"  # in SQLite's header, as is the format
_FORMAT_BYTES, _APPLICATION_BYTES = slice(60, 64), slice(68, 72)
_PATIENCE_SECONDS = 30  # for another process's transaction
_SCHEMA = f"""
PRAGMA auto_vacuum = FULL;
PRAGMA application_id = {int.from_bytes(_APPLICATION)};
PRAGMA user_version = {FORMAT};
CREATE TABLE blobs (digest TEXT PRIMARY KEY, content BLOB NOT NULL);
CREATE TABLE records (key TEXT PRIMARY KEY, digest TEXT NOT NULL);
CREATE TABLE uses (key TEXT, digest TEXT, PRIMARY KEY (key, digest)) WITHOUT ROWID;
CREATE INDEX users ON uses (digest);
CREATE TABLE writer (claim TEXT NOT NULL);
"""

Blobs = dict[str, bytes | memoryview]
"""By their digests."""


class Packed(NamedTuple):
    """A record: the digest of its own blob, and that with all those it refers to."""

    digest: str
    blobs: Blobs


def digest_of(content: bytes | memoryview) -> str:
    return hashlib.sha256(content).hexdigest()


def is_project_file(path: str | os.PathLike[str]) -> bool:
    """Going by its suffix or its first bytes."""
    with suppress(OSError, InputError):
        file = user_path(path)
        if file.suffix.lower() == PROJECT_SUFFIX:
            return not file.is_dir()
        return _header(file)[_APPLICATION_BYTES] == _APPLICATION
    return False


def _header(path: Path) -> bytes:
    if path.exists() and not path.is_file():  # opening a pipe would wait for ever
        raise OSError("it is not an ordinary file")
    with path.open("rb") as file:
        return file.read(100)


class Database:
    """Any number of them may read one file. Only the one that has claimed it may write."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._claim = ""

    def require_readable(self) -> None:
        """SQLite is not asked, so a file that is refused stays untouched."""
        try:
            header = _header(self.path)
        except OSError as error:
            raise InputError(f"Cannot open {self.path}: {cause(error)}.") from error
        if header[_APPLICATION_BYTES] != _APPLICATION:
            raise InputError(f"Cannot open {self.path}: it is not a project.")
        if (version := int.from_bytes(header[_FORMAT_BYTES])) > FORMAT:
            raise InputError(
                f"Cannot open {self.path}: it has the newer format {version}, and this release "
                f"reads up to {FORMAT}; update NRBMF Studio."
            )

    def create(self, like: "Database | None" = None) -> None:
        """An empty project or a copy of another, which appears whole or not at all."""
        with (
            atomic_write(self.path) as draft,
            self._explained("write"),
            closing(sqlite3.connect(draft.name, isolation_level=None)) as new,
        ):
            new.execute("PRAGMA journal_mode = OFF")
            if like is None:
                new.executescript(_SCHEMA)
            else:
                with like._connected("read") as old:
                    old.backup(new)
                new.execute("DELETE FROM writer")

    def claim(self) -> None:
        """Become the writer, unless a living process is."""
        with self._transaction() as connection:
            for (claim,) in connection.execute("SELECT claim FROM writer").fetchall():
                self._require_lapsed(claim)
            own = {
                **self._place(),
                "process": _identity(os.getpid()),
                "token": secrets.token_hex(8),
            }
            connection.execute("DELETE FROM writer")
            connection.execute("INSERT INTO writer VALUES (?)", [claim := json.dumps(own)])
        self._claim = claim

    def require_unclaimed(self) -> None:
        with self._connected("open") as connection:
            for (claim,) in connection.execute("SELECT claim FROM writer").fetchall():
                self._require_lapsed(claim)

    def release(self) -> None:
        """If that fails, the claim lapses with this process."""
        claim, self._claim = self._claim, ""
        if claim:
            with suppress(InputError), self._transaction() as connection:
                connection.execute("DELETE FROM writer WHERE claim = ?", [claim])

    @property
    def is_claimed(self) -> bool:
        return bool(self._claim)

    def index(self) -> dict[str, str]:
        """Each record's key, and the digest of its blob."""
        with self._connected("open") as connection:
            return dict(connection.execute("SELECT key, digest FROM records"))

    def blobs(self, digests: list[str]) -> Iterator[bytes]:
        """Raises ``ValueError`` for one that is missing or damaged."""
        with self._connected("read") as connection:
            for digest in digests:
                query = connection.execute("SELECT content FROM blobs WHERE digest = ?", [digest])
                found = [content for (content,) in query if isinstance(content, bytes)]
                if not found or digest_of(found[0]) != digest:
                    raise ValueError("a part of it is missing or altered")
                yield found[0]

    def write(self, records: Mapping[str, Packed | None]) -> None:
        """All or none. None deletes a record."""
        with self._transaction() as connection:
            execute = connection.execute
            if execute("SELECT claim FROM writer").fetchall() != [(self._claim,)]:
                raise InputError(f"Cannot write {self.path}: it has been opened elsewhere since.")
            dropped: set[tuple[str]] = set()
            for key, packed in records.items():
                dropped.update(execute("SELECT digest FROM uses WHERE key = ?", [key]))
                execute("DELETE FROM uses WHERE key = ?", [key])
                execute("DELETE FROM records WHERE key = ?", [key])
                if packed is not None:
                    _insert(connection, key, packed)
            connection.executemany(
                "DELETE FROM blobs WHERE digest = ? "
                "AND NOT EXISTS (SELECT 1 FROM uses WHERE uses.digest = blobs.digest)",
                dropped,
            )

    def _place(self) -> dict[str, str]:
        return {
            "host": digest_of(socket.gethostname().encode())[:16],
            "path": os.path.realpath(self.path),
        }

    def _require_lapsed(self, text: str) -> None:
        """That of a copy has, and so has that of another computer, whose next write is refused."""
        is_alive = False
        with suppress(ValueError, KeyError, TypeError, psutil.Error):
            claim = json.loads(text)
            is_here = all(claim[key] == value for key, value in self._place().items())
            is_alive = is_here and _identity(claim["process"][0]) == claim["process"]
        if is_alive and text != self._claim:
            raise InputError(
                f"{self.path} is open in another window or command; close it there first."
            )

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        """Closing the connection rolls back one that did not reach its end."""
        with self._connected("write") as connection:
            if not self.path.stat().st_mode & 0o222:  # which does not hold back an administrator
                raise PermissionError("it is read-only")
            connection.execute("PRAGMA secure_delete = ON")  # a deleted face is to be gone
            connection.execute("BEGIN IMMEDIATE")
            yield connection
            connection.execute("COMMIT")

    @contextmanager
    def _connected(self, verb: str) -> Iterator[sqlite3.Connection]:
        with self._explained(verb):
            address = f"{self.path.absolute().as_uri()}?mode=rw"  # which never makes a file
            connection = sqlite3.connect(address, _PATIENCE_SECONDS, isolation_level=None, uri=True)
            with closing(connection):
                connection.execute("PRAGMA trusted_schema = OFF")
                # A project may come from anyone, and a view or a trigger would be their code.
                kinds = connection.execute("SELECT DISTINCT type FROM sqlite_master").fetchall()
                if {kind for (kind,) in kinds} - {"table", "index"}:
                    raise sqlite3.DatabaseError("it holds more than tables")
                yield connection

    @contextmanager
    def _explained(self, verb: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            reasons = {
                sqlite3.SQLITE_FULL: "the disk is full",
                sqlite3.SQLITE_READONLY: "it or its folder is read-only",
                sqlite3.SQLITE_CANTOPEN: "it has gone, or its folder is read-only",
                sqlite3.SQLITE_CORRUPT: "it is damaged",
            }
            reason = reasons.get(getattr(error, "sqlite_errorcode", 0) & 0xFF) or cause(error)
            raise InputError(f"Cannot {verb} {self.path}: {reason}.") from error


def _insert(connection: sqlite3.Connection, key: str, packed: Packed) -> None:
    connection.execute("INSERT INTO records VALUES (?, ?)", [key, packed.digest])
    connection.executemany("INSERT INTO uses VALUES (?, ?)", ((key, each) for each in packed.blobs))
    for digest, content in packed.blobs.items():
        if not connection.execute("SELECT 1 FROM blobs WHERE digest = ?", [digest]).fetchall():
            connection.execute("INSERT INTO blobs VALUES (?, ?)", [digest, content])


def _identity(process_id: int) -> list[int]:
    """Numbers are used again, so a process is told by its age too."""
    process = psutil.Process(process_id)
    if process.status() == psutil.STATUS_ZOMBIE:
        raise psutil.NoSuchProcess(process_id)
    return [process_id, round(process.create_time() - psutil.boot_time())]
