"""Sharing short pieces of work among the cores, with little delay."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import reduce
from operator import add
from queue import SimpleQueue
from typing import Any, NamedTuple, TypeVar

from engine.common import core_count, slices, thread_pool

MOST_SHARES = 8  # of any piece of work, and so the most cores that one solve uses
_SECONDS_A_PAUSE = 0.05  # each pause costs a millisecond, in starting the threads again

_Share = TypeVar("_Share")
_Result = TypeVar("_Result")


class _Team(NamedTuple):
    """Plain queues, as a future for each piece would cost a tenth of a pass over the sketch."""

    size: int
    jobs: SimpleQueue[Callable[[], None] | None]

    def serve(self) -> None:
        for job in iter(self.jobs.get, None):
            job()


_team = ContextVar("team", default=_Team(0, SimpleQueue()))  # noqa: B039 (its queue is never used)


@contextmanager
def helper_threads() -> Iterator[None]:
    """Threads for ``share_out``, which otherwise works alone."""
    team = _Team(min(core_count(), MOST_SHARES) - 1, SimpleQueue())
    with thread_pool(max(1, team.size)) as pool:
        token = _team.set(team)
        try:
            for _ in range(team.size):
                pool.submit(team.serve)
            yield
        finally:
            for _ in range(team.size):
                team.jobs.put(None)
            _team.reset(token)


def with_helper_threads(steps: Iterator[_Result | None]) -> Iterator[_Result | None]:
    """The same steps, each taken with ``helper_threads``, and with fewer pauses (None).

    The threads are not kept between steps, as the caller may never come back. Nor may it ask for
    more steps than there are.
    """
    while True:
        with helper_threads():
            due = time.monotonic() + _SECONDS_A_PAUSE
            while (latest := next(steps)) is None and time.monotonic() < due:
                pass
        yield latest


def share_out(work: Callable[[_Share], _Result], shares: Sequence[_Share]) -> list[_Result]:
    """The results in order. The caller works too, and never waits for a helper to wake."""
    waiting, team = iter(range(len(shares))), _team.get()
    results: list[Any] = [None] * len(shares)
    ends: SimpleQueue[BaseException | None] = SimpleQueue()

    def help_out() -> None:
        for index in waiting:
            try:
                results[index] = work(shares[index])
                ends.put(None)
            except BaseException as error:
                ends.put(error)

    for _ in range(min(team.size, len(shares) - 1)):
        team.jobs.put(help_out)
    elsewhere = len(shares)
    for index in waiting:
        results[index], elsewhere = work(shares[index]), elsewhere - 1
    for _ in range(elsewhere):
        if (error := ends.get()) is not None:
            raise error
    return results


def spans(count: int, parts: int, multiple: int = 1) -> list[slice]:
    """At most so many slices of about equal length, which start at multiples."""
    return slices(count, multiple * -(-count // (parts * multiple)))


def summed(work: Callable[[_Share], Any], shares: Sequence[_Share]) -> Any:
    """The sum of the results, always in the same order."""
    return reduce(add, share_out(work, shares))
