"""How long work reports itself and is cancelled, on one core or on several."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import wait
from itertools import islice
from operator import length_hint
from typing import TypeVar

from engine.common.threads import core_count, thread_pool

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

Progress = Callable[[int, int], None]
"""Called with (done, total); a total of 0 means unknown. It may raise ``Cancelled``."""

_TICKS = 1000
_SECONDS_BETWEEN_REPORTS = 0.05


def ignore_progress(done: int, total: int) -> None:
    """The default ``Progress``."""


def reported(items: Sequence[_Item], progress: Progress) -> Iterator[_Item]:
    """The items, with a report before each."""
    for done, item in enumerate(items):
        progress(done, len(items))
        yield item


def fixed(progress: Progress, done: int, total: int) -> Progress:
    """For one of several steps, whose own count says little: it can still be cancelled."""
    return lambda *_: progress(done, total)


class Cancelled(Exception):
    """Raised by a progress callback to abandon the work that called it."""


def stage(progress: Progress, start: float, end: float) -> Progress:
    """Report a step as the stretch from ``start`` to ``end``, which are fractions of the whole."""
    return lambda done, total: progress(
        round(_TICKS * (start + (end - start) * done / total)), _TICKS
    )


def in_parallel(
    work: Callable[[_Item, Progress], _Result],
    items: Iterable[_Item],
    progress: Progress,
    most_threads: int = 4,  # each holds its own working arrays
) -> Generator[_Result, None, None]:
    """The results in order. ``items`` and ``progress`` are used on the caller's thread alone.

    Items are drawn only a little ahead of the work. BLAS's own threads gain little on matrices
    this small, and on a busy machine they make the work many times slower.
    """
    abandoned, threads = threading.Event(), min(core_count(), most_threads)

    def check(done: int, total: int) -> None:
        if abandoned.is_set():
            raise Cancelled

    with thread_pool(threads) as pool:
        futures = (pool.submit(work, item, check) for item in items)
        try:
            pending, done = deque(islice(futures, 2 * threads + 1)), 0
            while pending:
                progress(done, length_hint(items))
                if wait([pending[0]], _SECONDS_BETWEEN_REPORTS).done:
                    pending.extend(islice(futures, 1))
                    done += 1
                    yield pending.popleft().result()
        finally:
            abandoned.set()
            pool.shutdown(cancel_futures=True)
