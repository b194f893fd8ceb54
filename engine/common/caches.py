"""What can be computed again is kept in the user's cache folder, within a limit."""

import os
import re
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import platformdirs

from engine.common.errors import InputError
from engine.common.files import DRAFT_NAME

_LIMIT = "NRBMF_CACHE_GB"  # the environment variable that bounds each cache
_USUAL_GB = 20  # where that is not set; a round figure


class OwnedFolders(NamedTuple):
    """How to tell the folders and files that this release, or an earlier one, wrote."""

    folder_name: str  # a regular expression
    file_heads: dict[
        str, bytes
    ]  # for each pattern of names, the bytes that such a file begins with

    def within(self, parent: Path) -> list[Path]:
        """The folders in ``parent`` that are named as ours are. A link is never one of them."""
        with suppress(OSError), os.scandir(parent) as entries:
            return sorted(
                Path(entry)
                for entry in entries
                if re.fullmatch(self.folder_name, entry.name)
                and entry.is_dir(follow_symlinks=False)
            )
        return []

    def files(self, folder: Path) -> list[Path]:
        """Our files in one of those folders, unfinished drafts included."""
        with suppress(OSError), os.scandir(folder) as entries:
            return sorted(Path(entry) for entry in entries if self._is_ours(entry))
        return []

    def remove(self, folder: Path) -> None:
        """Delete our files, and then the folder if nothing else is in it."""
        for file in self.files(folder):
            with suppress(OSError):
                file.unlink()
        with suppress(OSError):
            folder.rmdir()

    def _is_ours(self, entry: os.DirEntry[str]) -> bool:
        for name, head in {DRAFT_NAME: b"", **self.file_heads}.items():
            if re.fullmatch(name, entry.name) and entry.is_file(follow_symlinks=False):
                return not head or _begins_with(Path(entry), head)
        return False


def _begins_with(path: Path, head: bytes) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(head)) == head
    return False


def cache_folder() -> Path:
    return Path(os.environ.get("NRBMF_HOME") or platformdirs.user_cache_dir("nrbmf-studio", False))


def cache_limit() -> int:
    """In bytes, for each shelf."""
    try:
        return max(0, int(1e9 * float(os.environ.get(_LIMIT) or _USUAL_GB)))
    except (ValueError, OverflowError) as error:
        raise InputError(f"{_LIMIT} must be a number, not {os.environ[_LIMIT]!r}.") from error


class Shelf(NamedTuple):
    """A folder in the cache, with a folder for each dataset."""

    name: str
    owned: OwnedFolders

    @property
    def folder(self) -> Path:
        return cache_folder() / self.name

    @property
    def size(self) -> int:
        return sum(size for _, size, _ in self._entries())

    def trim(self, kept: Path | None = None, coming: int = 0) -> None:
        """Drop the datasets that were used longest ago, until so many more bytes would fit."""
        entries = sorted(self._entries())
        excess = sum(size for _, size, _ in entries) + coming - cache_limit()
        for _, size, folder in entries:
            if excess > 0 and folder != kept:
                self.owned.remove(folder)
                excess -= size

    def clear(self) -> None:
        for *_, folder in self._entries():
            self.owned.remove(folder)

    def _entries(self) -> list[tuple[float, int, Path]]:
        """For each dataset: when it was last used, the bytes of our files, and its folder."""
        entries = []
        for folder in self.owned.within(self.folder):
            with suppress(OSError):  # another process may be at work in it
                size = sum(file.stat().st_size for file in self.owned.files(folder))
                entries.append((folder.stat().st_mtime, size, folder))
        return entries


def mark_used(folder: Path) -> None:
    with suppress(OSError):
        os.utime(folder, ns=(time.time_ns(),) * 2)  # finer than the file system's own clock


DECODED = Shelf(
    "decoded",
    OwnedFolders("[0-9a-f]{24}", {r"index\.jsonl": b'{"file": ', r"[0-9a-f]{12}\.pixels": b""}),
)
COVER_FINDERS = Shelf("cover-finders", OwnedFolders("[0-9a-f]{24}", {r"networks\.npz": b"PK"}))
COMPARISONS = Shelf(
    "comparisons",
    OwnedFolders("[0-9a-f]{16}", {r".+-(full|pure)-l\d+-s\d+-[0-9a-f]{12}\.cell": b""}),
)
