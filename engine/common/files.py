"""Writing files, so that a slip is refused early and a full disk or a kill loses nothing."""

import csv
import io
import os
import re
import secrets
import shutil
import stat
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import BinaryIO

from engine.common.errors import InputError, cause, described
from engine.common.text import plain
from engine.common.windows_files import change_time, is_held_open

DRAFT_NAME = r"\.[0-9a-f]{12}\.part"
# Modes of a new file, before the umask.
_OWNER_ONLY = 0o600
_ANYONE = 0o666
_LONGEST_NAME = 240  # bytes; file systems allow 255, and a number and a suffix may follow
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")  # noqa: RUF001

_outputs: ContextVar[list[str]] = ContextVar("outputs")


class OutputIsInput(InputError):
    """It has to end the command, even where an input that cannot be read is only passed over."""


def user_path(path: object) -> Path:
    """The path that a user gave, with ``~`` as their home folder."""
    text = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(text, str) or not text or "\0" in text:
        raise InputError(f"A path is needed, not {described(path)}.")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (never raises)


@contextmanager
def atomic_write(path: str | os.PathLike[str], private: bool = False) -> Iterator[BinaryIO]:
    """Yield a file that replaces ``path`` only once the block has finished and it is on disk.

    The result is for its owner alone if it is ``private``, and otherwise has the mode of the file
    that it replaces. Until then, the draft is never open to more people than the result will be.
    """
    target = Path(os.path.realpath(user_path(path)))
    draft = _draft_in(target.parent)
    try:
        _require_replaceable(target)
        mode = _OWNER_ONLY if private or target.exists() else _ANYONE
        with open(draft, "x+b", opener=partial(os.open, mode=mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if not private:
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
        user_path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {cause(error)}.") from error


def portable_name(name: str) -> str:
    """As one file's name on any system. Of a very long one, the end is kept."""
    name = re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", name)
    return name.encode(errors="replace")[-_LONGEST_NAME:].decode(errors="ignore")


def free_path(folder: Path, stem: str, suffix: str) -> Path:
    """A path that no file has, numbered if need be."""
    stem = portable_name(stem)  # a name from an archive may hold anything
    stems = chain([stem], (f"{stem}-{number}" for number in count(2)))
    paths = (folder / f"{each}{suffix}" for each in stems)
    return next(path for path in paths if not (path.exists() or path.is_symlink()))


def make_private_folder(folder: Path) -> None:
    """One that only its owner can enter, even if it was there already. Raises ``OSError``."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with suppress(OSError):  # someone else's, or a file system without modes
        folder.chmod(0o700)


def checked_suffix(path: str | os.PathLike[str], suffixes: Collection[str]) -> str:
    if (suffix := Path(path).suffix.lower()) not in suffixes:
        listed = " or ".join(", ".join(suffixes).rsplit(", ", 1))
        raise InputError(f"Cannot write {path}: the name must end in {listed}.")
    return suffix


def require_writable(path: str) -> None:
    """Found out after the work, this would cost the user its result."""
    target = Path(os.path.realpath(user_path(path)))
    try:
        _require_replaceable(target)
        try_writing(target.parent)
    except FileNotFoundError as error:
        raise InputError(f"Cannot write {path}: its folder is missing.") from error
    except OSError as error:
        raise InputError(f"Cannot write {path}: {cause(error)}.") from error


def require_writable_folder(folder: Path) -> None:
    """One that is there, or can be made."""
    try:
        try_writing(next(each for each in [folder, *folder.absolute().parents] if each.exists()))
    except OSError as error:
        raise InputError(f"Cannot write in the folder {folder}: {cause(error)}.") from error


@contextmanager
def writing_to(outputs: Iterable[str]) -> Iterator[None]:
    """Within this block, ``require_spared`` refuses these files as inputs."""
    token = _outputs.set([*outputs])
    try:
        yield
    finally:
        _outputs.reset(token)


def require_spared(inputs: Iterable[str | os.PathLike[str]]) -> None:
    """Refuse to go on if one of the command's outputs would replace one of these files."""
    existing = {identity: each for each in _outputs.get([]) if (identity := _identity(each))}
    for path in inputs if existing else ():
        if output := existing.get(_identity(path) or (0, 0)):
            raise OutputIsInput(
                f"Cannot write {output}: it is one of the files that are read; choose another name."
            )


def _identity(path: str | os.PathLike[str]) -> tuple[int, int] | None:
    """Of an ordinary file, under any of its names."""
    with suppress(OSError, ValueError):
        if stat.S_ISREG((status := user_path(path).stat()).st_mode):
            return status.st_dev, status.st_ino
    return None


def try_writing(folder: Path) -> None:
    """Raises ``OSError``. On Windows, os.access cannot tell, and tempfile retries without end."""
    draft = _draft_in(folder)
    draft.touch(exist_ok=False)
    draft.unlink()


def _draft_in(folder: Path) -> Path:
    return folder / f".{secrets.token_hex(6)}.part"


def file_stamp(path: str | os.PathLike[str]) -> str:
    """Text that changes whenever the file does. One that cannot be examined never repeats."""
    try:
        status = os.stat(path)  # noqa: PTH116 (far quicker, for a string)
        changed = change_time(path, status)
    except OSError:
        return f"unknown {secrets.token_hex(6)};"
    return f"{status.st_size} {status.st_mtime_ns} {changed};"


def _require_replaceable(target: Path) -> None:
    """A rename would replace even a file that its owner has protected."""
    if target.is_dir():
        raise IsADirectoryError("it is a folder; name a file")
    if target.exists() and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
        raise PermissionError("it is read-only; choose another name, or allow writing to it")
    if is_held_open(target):
        raise PermissionError("it is open in another program; close it there first")


def csv_text(text: str) -> str:
    """``text`` made plain, behind an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{plain(text)}" if text.lstrip().startswith(_FORMULA_STARTS) else plain(text)


def write_csv(path: str | os.PathLike[str], rows: Iterable[Iterable[object]]) -> None:
    """A UTF-8 table. Strings are escaped, numbers stay numbers and None is an empty cell."""
    table = io.StringIO()
    csv.writer(table).writerows(
        [csv_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    text = table.getvalue()
    # Excel needs the mark to read anything beyond ASCII; scripts do better without it.
    write_bytes(path, text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace"))
