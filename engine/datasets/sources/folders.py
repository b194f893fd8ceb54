"""The listing of a folder tree."""

import os
from collections import deque
from pathlib import Path

from engine.common import InputError, Progress, cause
from engine.datasets.sources.listing import Listing, is_clutter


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
