"""How many cores the engine uses, and keeping BLAS from competing with its own threads."""

import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

_lock = threading.Lock()
_holders = 0
_limiter: Any = None
_core_limit: int | None = None


def core_count() -> int:
    """The cores that this process may keep busy."""
    if _core_limit is not None:
        return _core_limit
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def limit_cores(count: int) -> None:
    """Confine this whole process, BLAS included: for one worker process among several."""
    global _core_limit
    _core_limit = count
    with _giving_back_control():
        for libraries in _blas():
            libraries.limit(limits=count)


@contextmanager
def serial_blas() -> Iterator[None]:
    """Run BLAS on its calling thread alone. Where that holds for the process, uses are counted."""
    global _holders, _limiter
    with _lock:
        process_wide, per_thread = _blas()
        if _holders == 0:
            with _giving_back_control():
                _limiter = process_wide.limit(limits=1)
        _holders += 1
    try:
        with per_thread.limit(limits=1):
            yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                with _giving_back_control():
                    _limiter.restore_original_limits()


@contextmanager
def thread_pool(size: int) -> Iterator[ThreadPoolExecutor]:
    """Threads that each run BLAS serially, as their caller does meanwhile."""
    _, per_thread = _blas()
    limit = partial(per_thread.limit, limits=1)
    with serial_blas(), ThreadPoolExecutor(size, "nrbmf", limit) as pool:
        yield pool


def _giving_back_control() -> Any:
    """threadpoolctl lets only the thread that last set OpenBLAS's limit set it again.

    It frees that control at the end of a ``with``, so this is one that limits nothing.
    """
    return _blas()[0].select(filepath=[]).limit()


@cache
def _blas() -> tuple[Any, Any]:
    """The libraries whose limit holds for the process, and those where it holds for one thread.

    Looking for them is slow, so it is done once. The engine's large products are all NumPy's.
    """
    from threadpoolctl import ThreadpoolController

    found = ThreadpoolController().select(user_api="blas")
    files: tuple[list[str], list[str]] = [], []
    for each in found.info():
        is_local = each["internal_api"] == "mkl" or each.get("threading_layer") == "openmp"
        files[is_local].append(each["filepath"])
    return found.select(filepath=files[0]), found.select(filepath=files[1])
