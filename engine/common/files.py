"""Writing files, so that a slip is refused early and a full disk or a kill loses nothing."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import platformdirs

from engine.common.errors import InputError
from engine.common.text import cause


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a file that replaces ``path`` only once the block has finished and it is on disk."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{secrets.token_hex(6)}.part"
    try:
        with draft.open("x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # no earlier file, or a file system without modes
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_bytes(path: str | os.PathLike[str], content: bytes) -> None:
    with atomic_write(path) as file:
        file.write(content)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {cause(error)}.") from error


def checked_suffix(path: str | os.PathLike[str], suffixes: Collection[str]) -> str:
    if (suffix := Path(path).suffix.lower()) not in suffixes:
        listed = " or ".join(", ".join(suffixes).rsplit(", ", 1))
        raise InputError(f"Cannot write {path}: the name must end in {listed}.")
    return suffix


def require_writable(path: str) -> None:
    """Found out after the work, this would cost the user its result."""
    if os.path.isdir(path):  # noqa: PTH112 (never raises)
        raise InputError(f"Cannot write {path}: it is a folder; name a file.")
    if not os.access(Path(path).parent, os.W_OK):
        raise InputError(f"Cannot write {path}: its folder is missing or read-only.")


def cache_folder() -> Path:
    """For what can be computed again."""
    return Path(os.environ.get("NRBMF_HOME") or platformdirs.user_cache_dir("nrbmf-studio", False))
