"""What a method hands over after each iteration, and what a solve returns."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.common import Array, counted
from engine.factorization.basis import Basis
from engine.factorization.registry import METHODS
from engine.factorization.settings import SolveSettings

_NEAR_SPARSITY = 2  # points


class Factors(NamedTuple):
    """W (4, M, l), H (channels, l, N), and the mean (4, M, 1) of a method that centres."""

    W: Array
    H: Array
    mean: Array | None = None


class Iterate(NamedTuple):
    """A method's state after one iteration. ``factors`` copies them out, until the next one."""

    res: float
    converged: bool
    factors: Callable[[], Factors]
    direct_res: Callable[[], float] | None = None  # where a method has its own way to that
    huber_scale: float | None = None


class StopReason(StrEnum):
    CONVERGED = "converged"
    MAX_ITER = "max_iter"
    STOPPED = "stopped"
    DIRECT = "direct"

    @property
    def description(self) -> str:
        return {
            StopReason.CONVERGED: "converged, as progress fell below the tolerance",
            StopReason.MAX_ITER: "reached the iteration limit",
            StopReason.STOPPED: "stopped on request",
            StopReason.DIRECT: "solved directly, with no iteration",
        }[self]


@dataclass(frozen=True, eq=False, repr=False)
class Factorization:
    """X ≈ WH, with W (4, M, l) and H (2, l, N) for NRBMF; other methods have other channels in H.

    ``res`` is ‖X - WH‖ after each iteration, and ``elapsed`` the seconds of work until then.
    """

    W: Array
    H: Array
    res: Array
    elapsed: Array
    stop_reason: StopReason
    settings: SolveSettings
    mean: Array | None = None
    huber_scale: float | None = None  # δ: residuals beyond it were distrusted

    @property
    def warnings(self) -> tuple[str, ...]:
        if (wanted := self.settings.sparsity) is None:
            return ()
        reached = 100 * float(np.mean(self.W == 0))
        if abs(reached - wanted) <= _NEAR_SPARSITY:
            return ()
        if self.stop_reason is not StopReason.CONVERGED:
            why = "the solve ended too soon"
        elif reached > wanted:
            why = "these data give that many with no penalty"
        else:
            why = "that is the nearest which these data allow at this rank"
        return (f"{reached:.1f} % of W is zero, and not the {wanted:g} % asked for: {why}.",)

    @property
    def factors(self) -> Factors:
        return Factors(self.W, self.H, self.mean)

    @cached_property
    def basis(self) -> Basis:
        return Basis(self.W, METHODS[self.settings.method].algebra, self.mean)

    def __repr__(self) -> str:
        return (
            f"<Factorization {self.settings.method}: W {self.W.shape}, H {self.H.shape}, "
            f"RES {self.res[-1]:.5g} after {counted(len(self.res), 'iteration')}, "
            f"{self.stop_reason}>"
        )
