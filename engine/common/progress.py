"""How long work reports itself, and how it is cancelled."""

from collections.abc import Callable

Progress = Callable[[int, int], None]
"""Called with (done, total); a total of 0 means unknown. It may raise ``Cancelled``."""


def ignore_progress(done: int, total: int) -> None:
    """The default ``Progress``."""
