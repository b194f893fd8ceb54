"""What to solve for, and when to stop."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from engine.common import InputError, OneOf, Options, Whole, option
from engine.factorization.contract import Ability, Method
from engine.factorization.own.loading import resolve_method
from engine.factorization.registry import METHODS, checked_method, method_record

Stage = tuple[int, int]
"""The rank and the iterations of a solve that a later one started from."""

DEFAULT_METHOD = "rbhals"
LOSSES = ("squares", "huber")
GRAPHS = ("neighbours", "chains")  # among a collection's images, or along one picture's axes

_rank, _limit = Whole("rank", 1), Whole("iteration limit", 1)


def _tolerance(value: Any) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"The tolerance must be a finite number >= 0, not {value!r}.")
    return float(value)


def _stages(stages: Any) -> tuple[Stage, ...]:
    try:
        pairs = [(rank, iterations) for rank, iterations in stages]
    except (TypeError, ValueError) as error:
        raise InputError("The earlier solves must be pairs of rank and iterations.") from error
    return tuple((_rank(rank), _limit(iterations)) for rank, iterations in pairs)


def _sparsity(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 99:
        raise InputError(f"The sparsity must be a percentage from 0 to 99, not {value!r}.")
    return float(value)


def _smoothing(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1e6:
        raise InputError(f"The smoothing must be a weight from 0 to a million, not {value!r}.")
    return float(value)


def _dtype(value: Any) -> str:
    with suppress(TypeError, ValueError):
        value = np.dtype(value).name
    return OneOf("dtype", ("float32", "float64"))(value)


@dataclass(frozen=True)
class SolveSettings(Options):
    method: Method = option(
        METHODS[DEFAULT_METHOD],
        checked_method,
        f"{', '.join(METHODS)}, FILE.py:NAME or factors:FILE",
        "METHOD",
        read=resolve_method,
        write=lambda method: method.spec,
        record=method_record,
        keyword="solver",
        remembered=True,
    )
    rank: int = option(50, _rank, "basis images", "L", read=int, remembered=True)
    seed: int = option(
        0, Whole("seed", 0), "of the start and of a random split", "S", read=int, remembered=True
    )
    max_iter: int = option(400, _limit, "iteration limit", "N", read=int, remembered=True)
    tol: float | None = option(
        None, _tolerance, "of the stop rule; 0 runs to the limit", "T", read=float, remembered=True
    )
    dtype: str | None = option(None, _dtype, "of the arithmetic", flag=None)
    after: tuple[Stage, ...] = option(
        (), _stages, "start from the result of this solve", "RANK ITERATIONS", read=int
    )
    sparsity: float | None = option(
        None, _sparsity, "of zeros in W; 85 gives parts", "PERCENT", read=float, remembered=True
    )
    loss: str = option("squares", OneOf("loss", LOSSES), "huber distrusts outlying pixels")
    smoothing: float | None = option(
        None, _smoothing, "weight of the graph penalty; 3 suits clusters", "WEIGHT", read=float
    )
    graph: str = option(
        "neighbours", OneOf("graph", GRAPHS), "which the penalty follows", flag=None
    )

    @property
    def lowers_res(self) -> bool:
        """Whether RES is the objective."""
        return self.sparsity is None and self.loss == "squares" and not self.smoothing

    def within_reach(self) -> "SolveSettings":
        """Without what the method cannot do."""
        can = self.method.can
        return replace(
            self,
            sparsity=self.sparsity if can(Ability.SPARSITY) else None,
            loss=self.loss if can(Ability.LOSS) else "squares",
            smoothing=self.smoothing if can(Ability.SMOOTHING) else None,
        )

    def limit_warning(self, iterations: int) -> str:
        """For a user's method that the limit stopped, though an option seems to ask for more."""
        for name, value in self.method.chosen.items():
            if type(value) is int and value > self.max_iter == iterations:
                return (
                    f"{self.method.title} with {name}={value} was stopped at the limit of "
                    f"{iterations:,} iterations; raise that limit to let it go on."
                )
        return ""

    @property
    def tolerance(self) -> float:
        return self.method.tol if self.tol is None else self.tol

    @property
    def precision(self) -> str:
        return self.dtype or self.method.dtype

    def resolved(self) -> "SolveSettings":
        """With the method's own values written out, as a result keeps them."""
        return replace(self, tol=self.tolerance, dtype=self.precision)
