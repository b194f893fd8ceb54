"""What a method hands over as it goes, and the trace of its descent that is kept of that."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.factorization.factors import Factors

Curves = Mapping[str, Sequence[tuple[int, float]]]
"""What a user's method says of itself, unchecked: for each name, its iterations and values."""


class Iterate(NamedTuple):
    """A method's state after one iteration. ``factors`` copies them out, until the next one."""

    res: float | None  # None: the engine is to compute it
    converged: bool
    factors: Callable[[], Factors]
    direct_res: Callable[[], float] | None = None  # where a method has its own way to that
    huber_scale: float | None = None
    objective: float | None = None  # its root, where that is not RES
    reported: Mapping[str, float] = {}  # this iteration's points of its ``Curves``


class Estimate(NamedTuple):
    """A method's state within an iteration, whose RES is known only from a part of the data."""

    res: float
    factors: Callable[[], Factors]  # that it stands for; forming them is the caller's expense
    objective: float | None = None  # as in an ``Iterate``
    is_lasting: bool = True  # ``factors`` may still be called after the method has gone on


Iterates = Iterator[Iterate | None]
"""None is a point within a long iteration at which the solve can be paused or stopped."""


class Point(NamedTuple):
    seconds: float  # of work since the solve began
    res: float
    is_exact: bool  # the end of an iteration, and not an estimate
    objective: float | None = None  # its root, where that is not RES


Watcher = Callable[[Point, Callable[[], Factors], bool], object]
"""Gets each point, a function that forms its factors, and whether that can still be called later.

The time that it takes is not counted as the solve's.
"""


class Trace(NamedTuple):
    """Points as columns, each of shape (n,)."""

    seconds: Array
    res: Array
    is_exact: Array
    objective: Array | None

    @classmethod
    def of(cls, points: Sequence[Point]) -> "Trace":
        seconds, res, is_exact, objective = np.array(points, float).reshape(-1, 4).T
        has_objective = len(points) and not np.isnan(objective).any()
        return cls(seconds, res, is_exact.astype(bool), objective if has_objective else None)

    @property
    def iterations(self) -> Array:
        """1, 2, ... at the exact points. An estimate lies between two of those as its time does."""
        ends = np.append(0, self.seconds[self.is_exact])
        if len(self.seconds) and not self.is_exact[-1]:  # an iteration is still under way
            ends = np.append(ends, self.seconds[-1])
        between = np.interp(self.seconds, ends, np.arange(len(ends)))
        return np.where(self.is_exact, np.cumsum(self.is_exact), between)

    def followed_by(self, later: "Trace") -> "Trace":
        """With the later one's clock running on from this one's end."""
        objective = None
        if self.objective is not None and later.objective is not None:
            objective = np.append(self.objective, later.objective)
        return Trace(
            np.append(self.seconds, self.seconds[-1] + later.seconds),
            np.append(self.res, later.res),
            np.append(self.is_exact, later.is_exact),
            objective,
        )
