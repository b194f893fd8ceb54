"""What to solve for, and when to stop."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from engine.common import InputError
from engine.factorization.registry import DEFAULT_METHOD, method_named


@dataclass(frozen=True)
class SolveSettings:
    """Checked, plain values. ``solve_settings`` fills in a method's defaults."""

    method: str
    rank: int
    seed: int
    max_iter: int
    tol: float
    dtype: str

    def __post_init__(self) -> None:
        method_named(self.method)
        for field, name, least in (
            ("rank", "rank", 1),
            ("seed", "seed", 0),
            ("max_iter", "iteration limit", 1),
        ):
            value = getattr(self, field)
            if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
                raise InputError(f"The {name} must be a whole number >= {least}, not {value!r}.")
            object.__setattr__(self, field, int(value))  # NumPy integers do not go into JSON
        if not isinstance(self.tol, Real) or not 0 <= self.tol < math.inf:
            raise InputError(f"The tolerance must be a finite number >= 0, not {self.tol!r}.")
        object.__setattr__(self, "tol", float(self.tol))
        if self.dtype not in ("float32", "float64"):
            raise InputError(f"The dtype must be float32 or float64, not {self.dtype}.")


def solve_settings(
    rank: int,
    method: str = DEFAULT_METHOD,
    *,
    seed: int = 0,
    max_iter: int | None = None,
    tol: float | None = None,
    dtype: str | None = None,
) -> SolveSettings:
    """Settings in which each None has become the method's default."""
    defaults = method_named(method)
    return SolveSettings(
        method,
        rank,
        seed,
        defaults.max_iter if max_iter is None else max_iter,
        defaults.tol if tol is None else tol,
        dtype or defaults.dtype,
    )
