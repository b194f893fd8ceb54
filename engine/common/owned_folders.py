"""Folders of the program's own, which may lie among the user's: only what it wrote is deleted."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from engine.common.files import DRAFT_NAME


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
