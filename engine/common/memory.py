"""How much memory this process can still use."""

import ctypes
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# For control groups 2 and 1: the file of the limit, and the figure of what cannot be reclaimed.
_GROUP_FILES = {"": ("memory.max", "anon"), "memory": ("memory.limit_in_bytes", "total_rss")}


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
