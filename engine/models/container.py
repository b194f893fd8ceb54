"""The outside of a model file: a zip of one JSON manifest and plain .npy arrays."""

import json
import math
import os
import stat
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Protocol

import numpy as np

from engine.common import (
    LFS_POINTER,
    Array,
    InputError,
    allocate,
    are_all,
    atomic_write,
    cause,
    is_large,
    is_lfs_pointer,
    row_batches,
    user_path,
)

FORMAT = 4
MANIFEST = "nrbmf-model.json"
MAX_BYTES = 64 * 2**30
MAX_MANIFEST_BYTES = 2**26
FLOATS = ("<f4", "<f8")

_VALUES_AT_ONCE = 2**15  # so that they stay in the cache while they are checked and copied
_ZIP_MAGIC = b"PK\x03\x04"
_FIRST_NAME_OFFSET = 30
_MOST_HEADER_BYTES = 150  # of an entry, beside its name; the smallest entry is larger
# What zipfile, json and NumPy's header parser raise on bytes that they cannot follow.
_MALFORMED = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OverflowError)


class Refused(Exception):
    """A file that may be sound, but is not for this program or this machine."""


class Stored(Protocol):
    """A manifest and its arrays: a model file, or a run in a project."""

    @property
    def manifest(self) -> dict[str, Any]: ...

    def has(self, name: str) -> bool: ...

    def array(
        self, name: str, shape: tuple[int | None, ...], dtypes: tuple[str, ...] = FLOATS
    ) -> Array: ...


@dataclass(frozen=True)
class Container:
    """An open model file. What is wrong with its content is raised as ``ValueError``."""

    archive: zipfile.ZipFile
    manifest: dict[str, Any]

    def has(self, name: str) -> bool:
        return f"{name}.npy" in self.archive.namelist()

    def array(
        self, name: str, shape: tuple[int | None, ...], dtypes: tuple[str, ...] = FLOATS
    ) -> Array:
        """Read an array, once its header has the expected type and shape (None: any length)."""
        entry = _entry(self.archive, f"{name}.npy")
        with self.archive.open(entry) as member:
            found, by_columns, dtype = _header(member, name)
            if dtype.str not in dtypes:
                expected = " or ".join(np.dtype(option).name for option in dtypes)
                raise ValueError(f"{name} holds {dtype.name} values, not {expected}")
            if len(found) != len(shape) or any(
                length < 0 or wanted not in (None, length)
                for length, wanted in zip(found, shape, strict=True)
            ):
                raise ValueError(f"{name} has shape {found}, not {shape}".replace("None", "any"))
            if math.prod(found) * dtype.itemsize != entry.file_size - member.tell():
                raise ValueError(f"{name} is not as long as its shape says")
            values = allocate([math.prod(found)], dtype)
            for first in range(0, len(values), _VALUES_AT_ONCE):
                part = values[first : first + _VALUES_AT_ONCE]
                part[:] = np.frombuffer(member.read(part.nbytes), dtype)
                if dtype.kind == "f" and not np.isfinite(part).all():
                    raise ValueError(f"{name} holds NaN or infinite values")
        return values.reshape(found, order="F" if by_columns else "C")


def write_container(
    path: str | os.PathLike[str],
    manifest: Mapping[str, Any],
    arrays: Mapping[str, Array],
    private: bool = False,
) -> None:
    """Nothing is compressed: faces and factors hardly shrink, and saving has to be quick."""
    text = json.dumps(
        {"format": FORMAT, **manifest, "arrays": [*arrays]}, indent=1, allow_nan=False
    )
    if len(text) > MAX_MANIFEST_BYTES or sum(a.nbytes for a in arrays.values()) > MAX_BYTES:
        raise InputError(f"Cannot write {path}: the model is too large; use fewer images.")
    with atomic_write(path, private) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(MANIFEST), text)
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                _write_array(member, values)


def _write_array(file: IO[bytes], values: Array) -> None:
    """A large one goes straight from its memory: NumPy's copies would hold up the window."""
    if not (is_large(values.nbytes) and values.flags.c_contiguous):
        np.lib.format.write_array(file, values, (1, 0), allow_pickle=False)
        return
    np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(values))
    for rows in row_batches(values):
        file.write(values[rows].data.cast("B"))


@contextmanager
def open_container(path: str | os.PathLike[str]) -> Iterator[Container]:
    """Whatever goes wrong, here or in the block, becomes one line that names file and cause."""
    file = user_path(path)
    try:
        with _archive(file) as archive:
            _check_size(archive)
            manifest = _manifest(archive)
            _check_entries(archive, manifest)
            yield Container(archive, manifest)
    except (Refused, OSError, MemoryError) as error:
        raise InputError(f"Cannot open {path}: {cause(error)}.") from error
    except _MALFORMED as error:
        raise InputError(f"Cannot open {path}: it is damaged ({cause(error)}).") from error


def starts_as_container(path: Path) -> bool:
    """Whether the file begins as ours do, whatever has become of the rest."""
    with path.open("rb") as file:
        head = file.read(_FIRST_NAME_OFFSET + len(MANIFEST))
    return head.startswith(_ZIP_MAGIC) and head.endswith(MANIFEST.encode())


def _archive(path: Path) -> zipfile.ZipFile:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):  # opening a pipe would wait for ever
        raise Refused("it is a folder" if path.is_dir() else "it is not an ordinary file")
    if status.st_size > MAX_BYTES:
        raise _too_large(status.st_size, MAX_BYTES, "the limit is")
    try:
        return zipfile.ZipFile(path)
    except zipfile.BadZipFile as error:
        if starts_as_container(path):
            raise ValueError("its end is missing or unreadable") from error
        with path.open("rb") as file:
            if is_lfs_pointer(file):
                raise Refused(LFS_POINTER) from error
        raise Refused("it is not a model file" if status.st_size else "it is empty") from error


def _check_size(archive: zipfile.ZipFile) -> None:
    if MANIFEST not in archive.namelist():
        raise Refused("it is not a model file")
    total = sum(entry.file_size for entry in archive.infolist())
    for size, limit, whose in (
        (archive.getinfo(MANIFEST).file_size, MAX_MANIFEST_BYTES, "a manifest's limit is"),
        (total, MAX_BYTES, "the limit is"),
    ):
        if size > limit:
            raise _too_large(size, limit, whose)


def _check_entries(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> None:
    """An array that only some models have, such as the mask, must not go missing unnoticed."""
    listed = manifest.get("arrays", [])
    if not are_all(listed, str):
        raise ValueError("its list of arrays is not one")
    for name in listed:
        _entry(archive, f"{name}.npy")
    # Earlier releases wrote no list. There, a damaged directory shows in a name that differs from
    # the entry's own, or in bytes that belong to no entry.
    entries = sorted(archive.infolist(), key=lambda entry: entry.header_offset)
    ends = [*(entry.header_offset for entry in entries[1:]), archive.start_dir]
    for entry, end in zip(entries, ends, strict=True):
        archive.open(_entry(archive, entry.filename)).close()
        if end - entry.header_offset - entry.compress_size > _MOST_HEADER_BYTES + len(
            entry.filename
        ):
            raise ValueError("its directory lacks an entry")


def _too_large(size: int, limit: int, whose: str) -> Refused:
    return Refused(f"it is too large: {size / 1e6:,.0f} MB, and {whose} {limit / 1e6:,.0f} MB")


def _manifest(archive: zipfile.ZipFile) -> dict[str, Any]:
    entry = _entry(archive, MANIFEST)
    with archive.open(entry) as member:
        manifest = json.loads(member.read(entry.file_size))
    version = manifest.get("format") if isinstance(manifest, dict) else None
    if type(version) is not int or version < 1:
        raise ValueError("its manifest names no format")
    if version > FORMAT:
        raise Refused(
            f"it has the newer format {version}, and this release reads up to {FORMAT}; "
            "update NRBMF Studio"
        )
    return manifest


def _entry(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
    if name not in archive.namelist():
        raise ValueError(f"{name} is missing")
    entry = archive.getinfo(name)
    # zipfile unpacks the other methods with no bound on memory.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is compressed by a method other than deflate")
    if entry.header_offset < 0:
        raise ValueError(f"{name} lies outside the file")
    return entry


def _header(member: Any, name: str) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        if np.lib.format.read_magic(member) != (1, 0):
            raise ValueError("not version 1.0")
        return np.lib.format.read_array_header_1_0(member)
    except Exception as error:  # the parser lets the tokenizer's own errors through
        raise ValueError(f"{name} has no readable header") from error
