"""Zip and tar archives, read in place: nothing is unpacked to disk."""

import tarfile
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from engine.common import Cancelled, InputError, Progress, cause
from engine.datasets.limits import GIB, MAX_FILE_BYTES, MAX_UNPACKED_BYTES
from engine.datasets.sources.listing import Listing
from engine.datasets.sources.source import Contents, Reader
from engine.images import Unreadable

Member = TypeVar("Member")

_ENCRYPTED = 0x1
_UTF8_NAME = 0x800


def list_zip(path: Path, progress: Progress) -> tuple[Listing[zipfile.ZipInfo], Reader]:
    listing: Listing[zipfile.ZipInfo] = Listing(str(path))
    unpacked = 0
    with _opening(path), zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            progress(listing.seen, 0)
            name = _relative(_zip_name(member))
            unpacked += member.file_size
            _check(listing, name, member.file_size, unpacked)
            if member.flag_bits & _ENCRYPTED:
                raise InputError(f"{path} needs a password; unpack it and open the folder.")
            if not member.filename.endswith(("/", "\\")):
                listing.add(name, member)
    members = listing.images | listing.tables

    def read(names: Sequence[str]) -> Contents:
        with _opening(path), zipfile.ZipFile(path) as archive:
            for name in names:
                try:
                    with archive.open(members[name]) as file:
                        content = file.read(members[name].file_size)
                except Exception as error:  # each decompressor has its own
                    yield name, Unreadable(name, f"it cannot be unpacked ({cause(error)})")
                else:
                    yield name, content

    return listing, read


def list_tar(path: Path, progress: Progress) -> tuple[Listing[tarfile.TarInfo], Reader]:
    listing: Listing[tarfile.TarInfo] = Listing(str(path))
    files: dict[str, tarfile.TarInfo] = {}
    unpacked = 0
    with _opening(path), tarfile.open(path) as archive:
        for member in archive:
            progress(listing.seen, 0)
            name = _relative(member.name)
            unpacked += member.size
            _check(listing, name, member.size, unpacked)
            if member.isfile():
                files[name] = member
                listing.add(name, member)
            elif member.islnk() and (original := files.get(_relative(member.linkname))):
                listing.add(name, original)
            elif not member.isdir():
                listing.skip(name, "it is a link or a device, and those in archives are not read")
        _check_tar_end(archive)
    members = listing.images | listing.tables

    def read(names: Sequence[str]) -> Contents:
        # A compressed stream can only go forward cheaply.
        with _opening(path), tarfile.open(path) as archive:
            for name in sorted(names, key=lambda name: members[name].offset):
                file = archive.extractfile(members[name])
                yield name, file.read() if file else b""

    return listing, read


@contextmanager
def _opening(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, Cancelled):
        raise
    except Exception as error:
        raise InputError(
            f"Cannot read the archive {path}: it is truncated or damaged ({cause(error)}); "
            "copy or download it again."
        ) from error


def _check(listing: Listing[Member], name: str, size: int, unpacked: int) -> None:
    listing.visit(name)
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name} in {listing.origin} unpacks to more than {MAX_FILE_BYTES // 2**20} MiB, the "
            "limit for one file; unpack the archive and open the folder."
        )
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


def _zip_name(member: zipfile.ZipInfo) -> str:
    """macOS and Linux write UTF-8 names without setting the flag that says so."""
    if not member.flag_bits & _UTF8_NAME:
        with suppress(UnicodeError):
            return member.filename.encode("cp437").decode()
    return member.filename


def _relative(name: str) -> str:
    parts = name.replace("\\", "/").split("/")
    return "/".join(part for part in parts if part not in ("", ".", ".."))
