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
    objective: float | None = None  # its root, where that is not RES


class Estimate(NamedTuple):
    """A method's state within an iteration, whose RES is known only from a part of the data."""

    res: float
    factors: Callable[[], Factors]  # that it stands for; forming them is the caller's expense
    objective: float | None = None  # as in an ``Iterate``
    is_lasting: bool = True  # ``factors`` may still be called after the method has gone on


Iterates = Iterator[Iterate | None]
"""None is a point within a long iteration at which the solve can be paused or stopped."""
