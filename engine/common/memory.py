"""How much memory this process can still use, and arrays that are too large for it."""

import ctypes
import math
import mmap
import os
import secrets
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import DTypeLike

from engine.common.arrays import Array, chunks
from engine.common.caches import cache_folder
from engine.common.errors import InputError, cause

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# For control groups 2 and 1: the file of the limit, and the figure of what cannot be reclaimed.
_GROUP_FILES = {"": ("memory.max", "anon"), "memory": ("memory.limit_in_bytes", "total_rss")}

_FLUSHED_AT_ONCE = 2**22  # bytes; a multiple of any page's size
LARGE_BYTES = 2**26
_BYTES_AT_ONCE = 2**24


def free_memory() -> int:
    """The least that the machine, a container, a batch job or ``ulimit`` leaves."""
    import psutil  # here, as a command that only recognises never asks

    return max(0, min(int(psutil.virtual_memory().available), *_in_groups(), *_in_process()))


def _in_groups() -> Iterator[int]:
    """A limit may be set on this process's own control group, or on any above it."""
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controller, group = line.split(":", 2)
            if controller in _GROUP_FILES:
                limit, held = _GROUP_FILES[controller]
                own = Path(group.lstrip("/"))
                for folder in (_GROUPS / controller / each for each in (own, *own.parents)):
                    with suppress(OSError, ValueError):  # no such group in a container, or "max"
                        words = (folder / "memory.stat").read_text().split()
                        yield int((folder / limit).read_text()) - int(words[words.index(held) + 1])


def _in_process() -> list[int]:
    if sys.platform != "linux":
        return [sys.maxsize]
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    limits = (process.rlimit(kind)[0] for kind in (psutil.RLIMIT_AS, psutil.RLIMIT_DATA))
    pairs = zip(limits, (used.vms, used.data), strict=True)
    return [sys.maxsize if limit == psutil.RLIM_INFINITY else limit - held for limit, held in pairs]


def return_freed_memory() -> None:
    """glibc keeps what threads have freed, so a long session would seem to grow."""
    if trim := _malloc_trim():
        trim(0)


@cache
def _malloc_trim() -> Callable[[int], int] | None:
    return getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def is_large(size: int) -> bool:
    return size >= LARGE_BYTES


def allocate(shape: Sequence[int], dtype: DTypeLike) -> Array:
    """Zeros. A large array's file has no name, so it goes when the array or the process does."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if is_large(size):
        try:
            # Not the folder for temporary files, which is often held in memory.
            cache_folder().mkdir(parents=True, exist_ok=True)
            with _nameless_file(cache_folder()) as file:
                return mapped_anew(file, cache_folder(), shape, dtype)
        except OSError as error:
            if size > free_memory():
                raise InputError(
                    f"{size / 1e9:.3g} GB fit neither in memory nor in {cache_folder()} "
                    f"({cause(error)}); make room, or set NRBMF_HOME to a larger disk."
                ) from error
    return np.zeros(shape, dtype)


def mapped_anew(file: BinaryIO, folder: Path, shape: Sequence[int], dtype: DTypeLike) -> Array:
    """Raises ``OSError`` now, since a disk that filled up later would kill the process."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size > shutil.disk_usage(folder).free:
        raise OSError("the disk is too full")
    _reserve(file, size)
    return np.ndarray(tuple(shape), dtype, mmap.mmap(file.fileno(), size))


def sync_to_disk(array: Array) -> None:
    """Wait until an array from ``mapped_anew`` is on the disk. Raises ``OSError``."""
    assert isinstance(array.base, mmap.mmap)
    # In pieces, since a flush keeps the interpreter's lock, and so would freeze the window.
    for first in range(0, len(array.base), _FLUSHED_AT_ONCE):
        array.base.flush(first, min(_FLUSHED_AT_ONCE, len(array.base) - first))


def _reserve(file: BinaryIO, size: int) -> None:
    """Give an empty file its blocks on the disk. Merely setting its length would take none."""
    try:
        os.posix_fallocate(file.fileno(), 0, size)
    except (AttributeError, OSError):  # absent, as on macOS; a full disk fails below too
        zeros = memoryview(bytes(min(size, _BYTES_AT_ONCE)))
        for first in range(0, size, len(zeros)):
            file.write(zeros[: size - first])
        file.flush()


def rows_of(array: Array, chosen: Array | Sequence[int]) -> Array:
    """``array[chosen]``, to be read only. A run of rows is not copied."""
    chosen = np.asarray(chosen, np.intp)
    if len(chosen) and np.array_equal(chosen, chosen[0] + np.arange(len(chosen))):
        return array[chosen[0] : chosen[-1] + 1]
    rows = allocate((len(chosen), *array.shape[1:]), array.dtype)
    for part in row_batches(rows):
        rows[part] = array[chosen[part]]
    return rows


def concatenated(parts: Sequence[Array]) -> Array:
    shape = sum(map(len, parts)), *parts[0].shape[1:]
    return np.concatenate(parts, out=allocate(shape, parts[0].dtype))


def row_batches(array: Array) -> list[slice]:
    return chunks(len(array), array[:1].nbytes, _BYTES_AT_ONCE)


def _nameless_file(folder: Path) -> BinaryIO:
    """On Windows, tempfile retries without end in a folder that it may not write to."""
    path, temporary = folder / f".{secrets.token_hex(6)}.part", getattr(os, "O_TEMPORARY", 0)
    flags = os.O_RDWR | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0) | temporary
    file = os.fdopen(os.open(path, flags, 0o600), "r+b")
    if not temporary:
        path.unlink()
    return file
