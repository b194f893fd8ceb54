"""How kernels are compiled, and the one kernel that all solvers share."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit

from engine.common import Array

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function, fastmath: bool = True) -> _Function:
    """Compile serial and GIL-free: numba's parallel kernels hang or abort on worker threads."""
    compiled = njit(function, nogil=True, fastmath=fastmath, error_model="numpy")
    # With nowhere to keep it, or a numba whose insides have changed, each process compiles anew.
    with suppress(Exception):
        from engine.factorization.kernels.disk_cache import KernelCache

        compiled._cache = KernelCache(function)
    return cast(_Function, compiled)


@kernel
def _flat_dot(first: Array, second: Array) -> float:
    total = 0.0
    for index in range(first.size):
        total += np.float64(first[index]) * np.float64(second[index])
    return total


def dot(first: Array, second: Array) -> float:
    """The sum of the entry-wise products, in float64: differences of such sums cancel badly."""
    return _flat_dot(first.ravel(), second.ravel())
