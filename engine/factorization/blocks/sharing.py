"""Sharing short pieces of work among the cores, with little delay."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from engine.common import core_count, thread_pool

MOST_SHARES = 8

_Share = TypeVar("_Share")
_Result = TypeVar("_Result")
_helpers: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("helpers", default=None)


@contextmanager
def helpers() -> Iterator[None]:
    """Threads for ``share_out``, which otherwise works alone."""
    count = min(core_count(), MOST_SHARES) - 1
    with thread_pool(max(1, count)) as pool:
        token = _helpers.set((pool, count))
        try:
            yield
        finally:
            _helpers.reset(token)


def share_out(work: Callable[[_Share], _Result], shares: Sequence[_Share]) -> list[_Result]:
    """The results in order. The caller works too."""
    waiting, others = iter(range(len(shares))), []
    results: list[Any] = [None] * len(shares)

    def drain() -> None:
        for index in waiting:
            results[index] = work(shares[index])

    if team := _helpers.get():
        others = [team[0].submit(drain) for _ in range(min(team[1], len(shares) - 1))]
    drain()
    for other in others:
        other.result()
    return results


def spans(count: int, parts: int) -> list[slice]:
    """At most so many slices of about equal length."""
    step = -(-count // parts)
    return [slice(first, min(first + step, count)) for first in range(0, count, step)]


def summed(work: Callable[[_Share], Any], shares: Sequence[_Share]) -> Any:
    return sum(share_out(work, shares))
