"""Zip and tar archives, read in place: nothing is unpacked to disk."""

import struct
import tarfile
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from engine.common import (
    MAX_FILE_BYTES,
    Cancelled,
    InputError,
    Progress,
    cause,
    guess_code_page,
    reading_fault,
    some,
)
from engine.datasets.limits import GIB, MAX_UNPACKED_BYTES
from engine.datasets.sources.listing import Listing
from engine.datasets.sources.source import Contents, Reader
from engine.images import Unreadable

Member = TypeVar("Member")

# Numbers of the zip format.
_ENCRYPTED = 0x1  # a flag
_UTF8_NAME = 0x800  # a flag
_UNICODE_PATH = 0x7075  # the type of an extra field

_LOCKED = "it needs a password; unpack the archive and open the folder"


def list_zip(path: Path, progress: Progress) -> tuple[Listing[zipfile.ZipInfo], Reader]:
    listing: Listing[zipfile.ZipInfo] = Listing(str(path))
    unpacked = 0
    with _archive_errors(path), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        for member, stored_name in zip(members, _zip_names(members, listing), strict=True):
            progress(listing.seen, 0)
            name = _relative(stored_name)
            unpacked += member.file_size
            _check_limits(listing, name, unpacked)
            if not stored_name.endswith(("/", "\\")):
                is_locked = member.flag_bits & _ENCRYPTED
                listing.add(name, member, _LOCKED if is_locked else _size_fault(member.file_size))
    return listing, partial(_read_zip, path, listing.images | listing.tables)


def _read_zip(path: Path, members: Mapping[str, zipfile.ZipInfo], names: Sequence[str]) -> Contents:
    with _archive_errors(path), zipfile.ZipFile(path) as archive:
        for name in names:
            try:
                with archive.open(members[name]) as file:
                    content = file.read(members[name].file_size)
            except Exception as error:  # each decompressor has its own
                yield name, Unreadable(name, f"it cannot be unpacked ({cause(error)})")
            else:
                yield name, content


def list_tar(path: Path, progress: Progress) -> tuple[Listing[tarfile.TarInfo], Reader]:
    listing: Listing[tarfile.TarInfo] = Listing(str(path))
    files: dict[str, tarfile.TarInfo] = {}
    unpacked = 0
    with _archive_errors(path), tarfile.open(path) as archive:
        for member in archive:
            progress(listing.seen, 0)
            name = _relative(member.name)
            unpacked += member.size
            _check_limits(listing, name, unpacked)
            if member.isfile():
                files[name] = member
                listing.add(name, member, _size_fault(member.size))
            elif member.islnk() and (original := files.get(_relative(member.linkname))):
                listing.add(name, original, _size_fault(original.size))
            elif not member.isdir():
                listing.skip(name, "it is a link or a device, and those in archives are not read")
        _check_tar_end(archive)
    return listing, partial(_read_tar, path, listing.images | listing.tables)


def _read_tar(path: Path, members: Mapping[str, tarfile.TarInfo], names: Sequence[str]) -> Contents:
    # A compressed stream can only go forward cheaply.
    with _archive_errors(path), tarfile.open(path) as archive:
        for name in sorted(names, key=lambda name: members[name].offset):
            file = archive.extractfile(members[name])
            yield name, file.read() if file else b""


@contextmanager
def _archive_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, Cancelled):
        raise
    except Exception as error:
        fault = reading_fault(error, "it is truncated or damaged; copy or download it again")
        raise InputError(f"Cannot read the archive {path}: {fault}.") from error


def _size_fault(size: int) -> str:
    """Why a file of this size is not read; "" if it is."""
    if size <= MAX_FILE_BYTES:
        return ""
    return (
        f"it unpacks to more than {MAX_FILE_BYTES // 2**20} MiB, the limit for one file; unpack "
        "the archive and open the folder"
    )


def _check_limits(listing: Listing[Member], name: str, unpacked: int) -> None:
    listing.visit(name)
    if unpacked > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{listing.origin} unpacks to more than {MAX_UNPACKED_BYTES // GIB} GiB, the limit; "
            "unpack it and open a part."
        )


def _check_tar_end(archive: tarfile.TarFile) -> None:
    """tarfile takes a damaged header for the end, which would drop the later files unseen."""
    assert archive.fileobj is not None
    archive.fileobj.seek(archive.offset)
    if archive.fileobj.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
        raise tarfile.ReadError("it ends early")


def _zip_names(members: list[zipfile.ZipInfo], listing: Listing[Member]) -> list[str]:
    """Names that are not marked as UTF-8 often are, and otherwise share one legacy code page."""
    names = [_unicode_name(member) for member in members]
    if legacy := [name for name in names if isinstance(name, bytes)]:
        code_page = guess_code_page([part for name in legacy for part in name.split(b"/")])
        shown = sorted({_relative(name.decode(code_page, "replace")) for name in legacy})
        listing.warnings.append(
            f"The archive does not say how its names are encoded, and they were read as "
            f"{code_page}. If they look wrong, unpack it and open the folder: {some(shown)}."
        )
    return [n if isinstance(n, str) else n.decode(code_page, "backslashreplace") for n in names]


def _unicode_name(member: zipfile.ZipInfo) -> str | bytes:
    if member.flag_bits & _UTF8_NAME:
        return member.orig_filename
    name = member.orig_filename.encode("cp437")
    extra = member.extra
    while len(extra) >= 4:
        kind, length = struct.unpack("<HH", extra[:4])
        field, extra = extra[4 : 4 + length], extra[4 + length :]
        # The checksum fails if a program renamed the file and left the field as it was.
        if kind == _UNICODE_PATH and field[1:5] == struct.pack("<I", zlib.crc32(name)):
            name = field[5:] or name
    with suppress(UnicodeError):
        return name.decode()
    return name


def _relative(name: str) -> str:
    parts = name.replace("\\", "/").split("/")
    return "/".join(part for part in parts if part not in ("", ".", ".."))
