"""How much memory this process can still use."""

from pathlib import Path

import psutil


def free_memory() -> int:
    free = int(psutil.virtual_memory().available)
    try:  # a container's limit is invisible to psutil
        limit = int(Path("/sys/fs/cgroup/memory.max").read_text())
    except (OSError, ValueError):
        return free
    return min(free, max(0, limit - int(psutil.Process().memory_info().rss)))
