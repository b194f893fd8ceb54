"""What a method hands over after each iteration."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from engine.common import Array


class Factors(NamedTuple):
    """W (4, M, l), H (channels, l, N), and the mean (4, M, 1) of a method that centres."""

    W: Array
    H: Array
    mean: Array | None = None


class Iterate(NamedTuple):
    """A method's state after one iteration. ``factors`` copies them out, until the next one."""

    res: float | None  # None: the engine is to compute it
    converged: bool
    factors: Callable[[], Factors]
    direct_res: Callable[[], float] | None = None  # where a method has its own way to that
    huber_scale: float | None = None


Iterates = Iterator[Iterate | None]
"""None is a point within a long iteration at which the solve can be paused or stopped."""
