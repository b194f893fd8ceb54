"""Running steps on several cores, behind one progress bar."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from engine.common.errors import Cancelled
from engine.common.progress import Progress
from engine.common.threads import core_count, serial_blas

Item = TypeVar("Item")
Result = TypeVar("Result")

_TICKS = 1000
_MOST_THREADS = 4  # each holds its own working arrays
_SECONDS_BETWEEN_REPORTS = 0.05


def stage(progress: Progress, start: float, end: float) -> Progress:
    """Report a step as the stretch from ``start`` to ``end``, which are fractions of the whole."""
    return lambda done, total: progress(
        round(_TICKS * (start + (end - start) * done / total)), _TICKS
    )


def in_parallel(
    work: Callable[[Item, Progress], Result], items: Sequence[Item], progress: Progress
) -> Iterator[Result]:
    """The results in order. ``progress`` is called from the caller's thread alone.

    BLAS's own threads gain little on matrices this small, and on a busy machine they make the
    work many times slower.
    """
    abandoned = threading.Event()

    def check(done: int, total: int) -> None:
        if abandoned.is_set():
            raise Cancelled

    with serial_blas(), ThreadPoolExecutor(min(core_count(), _MOST_THREADS)) as pool:
        pending = deque(pool.submit(work, item, check) for item in items)
        try:
            while pending:
                progress(len(items) - len(pending), len(items))
                if wait([pending[0]], _SECONDS_BETWEEN_REPORTS).done:
                    yield pending.popleft().result()
        finally:
            abandoned.set()
            pool.shutdown(cancel_futures=True)
