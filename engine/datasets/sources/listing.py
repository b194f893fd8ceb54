"""Listing a folder, and sorting its files or an archive's into images, clutter and the rest."""

import os
import re
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

from engine.common import InputError, Progress, cause, printable, unwrapped_name
from engine.datasets.limits import MAX_FILES, MAX_NESTING
from engine.datasets.sources.source import Skipped

ZIP_SUFFIXES = (".zip",)
TAR_SUFFIXES = (".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tbz2", ".tar.xz", ".txz")
ARRAY_SUFFIXES = (".mat", ".npz", ".npy", ".h5", ".hdf5", ".hdf")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".lst", ".jsonl", ".ndjson", ".xlsx", ".xls", ".ods")
CLASS_SUFFIX = ".cls"  # of a file that holds one image's label
PACKED_SUFFIXES = ZIP_SUFFIXES + TAR_SUFFIXES + ARRAY_SUFFIXES

_CLUTTER = re.compile(
    r"\..*|__MACOSX|__pycache__|@eaDir|\$RECYCLE\.BIN|System Volume Information|Icon\r", re.I
)
_SIDECAR = re.compile(
    r"(readme|licen[cs]e|copying|notice|authors|changelog|citation|md5sums|sha\d+sums)([-_]\w+)?"
    r"(\.txt)?|~\$.*"
    r"|.*(:Zone\.Identifier|\.(md|rst|pdf|docx?|rtf|html?|xml|xmp|json|ya?ml|ini|db|info|log"
    r"|pts|tem|eye|aae|thm|md5|bib|url|lnk|py|m|sh|ipynb))",
    re.I,
)

Handle = TypeVar("Handle")


def is_clutter(part: str) -> bool:
    """Whether a file or folder of this name belongs to the operating system or to a tool."""
    return _CLUTTER.fullmatch(part) is not None


def is_beside_images(name: str) -> bool:
    """Whether a file is known to be no image: clutter, a sidecar or a table."""
    return is_clutter(name) or is_table(name) or bool(_SIDECAR.fullmatch(unwrapped_name(name)))


def is_table(name: str) -> bool:
    return unwrapped_name(name).lower().endswith(TABLE_SUFFIXES)


@dataclass
class Listing(Generic[Handle]):
    """Files by name, each with whatever its source needs to read it."""

    origin: str
    images: dict[str, Handle] = field(default_factory=dict)
    tables: dict[str, Handle] = field(default_factory=dict)
    skipped: list[Skipped] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    seen: int = 0

    def visit(self, name: str) -> None:
        """Count a file or a folder against the limits."""
        self.seen += 1
        if self.seen > MAX_FILES:
            raise InputError(
                f"{self.origin} holds more than {MAX_FILES:,} files, the limit; open a part of it."
            )
        if name.count("/") > MAX_NESTING:
            raise InputError(
                f"{self.origin} nests folders more than {MAX_NESTING} deep, the limit; "
                "open the folder that holds the images."
            )

    def add(self, name: str, handle: Handle, fault: str = "") -> None:
        """Any file that is not known to be something else counts as an image until decoded.

        One with a ``fault`` is skipped for that reason, unless it is ignored anyway.
        """
        name = printable(name)
        parts = name.split("/")
        if any(map(is_clutter, parts)) or _SIDECAR.fullmatch(unwrapped_name(parts[-1])):
            return
        if fault:
            self.skip(name, fault)
        elif is_table(name) or name.lower().endswith(CLASS_SUFFIX):
            self.tables[name] = handle
        elif name.lower().endswith(PACKED_SUFFIXES):
            self.skip(name, "an archive or array file is read only when it is opened by itself")
        else:
            if name in self.images:
                self.skip(name, "a later file of the same name replaces it")
            self.images[name] = handle

    def skip(self, name: str, reason: str) -> None:
        self.skipped.append(Skipped(printable(name), reason))


def list_folder(root: Path, progress: Progress) -> Listing[str]:
    """Links are followed, but no folder is entered twice, and none that holds the root.

    Files are listed as strings, which take a fraction of a ``Path``'s time and memory.
    """
    listing: Listing[str] = Listing(str(root))
    real_root = Path(os.path.realpath(root))
    entered = set(real_root.parents)
    # Real folders go to the front and links to the back, so that a folder keeps its own name.
    waiting = deque([(str(root), "")])
    while waiting:
        folder, prefix = waiting.popleft()
        progress(listing.seen, 0)
        real = Path(os.path.realpath(folder))
        if real in entered:
            listing.skip(prefix.rstrip("/"), "it links to a folder that is read already")
            continue
        entered.add(real)
        try:
            entries = _entries(folder, prefix, listing)
        except OSError as error:
            if not prefix:
                raise InputError(f"Cannot open {root}: {cause(error)}.") from error
            listing.skip(prefix.rstrip("/"), cause(error))
            continue
        for entry in entries:
            path = entry.path
            if entry.is_dir(follow_symlinks=False):
                waiting.appendleft((path, f"{prefix}{entry.name}/"))
            elif entry.is_symlink() and os.path.isdir(path):  # noqa: PTH112 (never raises)
                waiting.append((path, f"{prefix}{entry.name}/"))
            else:
                listing.add(prefix + entry.name, path)
    return listing


def _entries(folder: str, prefix: str, listing: Listing[str]) -> list[os.DirEntry[str]]:
    entries = []
    with os.scandir(folder) as scan:
        for entry in scan:
            listing.visit(prefix + entry.name)
            if not is_clutter(entry.name):
                entries.append(entry)
    return sorted(entries, key=lambda entry: entry.name)
