"""How long work reports itself, and how it is cancelled."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

_Item = TypeVar("_Item")

Progress = Callable[[int, int], None]
"""Called with (done, total); a total of 0 means unknown. It may raise ``Cancelled``."""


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
