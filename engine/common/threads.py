"""How many cores the engine uses, and keeping BLAS from competing with its own threads."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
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
    import scipy.linalg  # noqa: F401 (its own BLAS must be loaded before it can be limited)

    _blas(True).limit(limits=count)


@contextmanager
def serial_blas() -> Iterator[None]:
    """Run BLAS on its calling thread alone. The setting is process-wide, so uses are counted."""
    global _holders, _limiter
    with _lock:
        if _holders == 0:
            _limiter = _blas("scipy.linalg" in sys.modules).limit(limits=1)
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limiter.restore_original_limits()


@cache
def _blas(with_scipy: bool) -> Any:
    """Looking for the libraries is slow, so it is done again only once SciPy has brought its."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
