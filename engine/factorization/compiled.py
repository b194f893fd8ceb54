"""How kernels are compiled, and the one kernel that all solvers share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
import scipy.linalg  # noqa: F401 (the kernels call its BLAS, which serial_blas must find)
from numba import njit

from engine.common import Array

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile serial and GIL-free: numba's parallel kernels hang or abort on worker threads."""
    options = {"nogil": True, "fastmath": True, "error_model": "numpy"}
    try:
        return cast(_Function, njit(function, cache=True, **options))
    except RuntimeError:  # nowhere to write the cache
        return cast(_Function, njit(function, **options))


@kernel
def _flat_dot(first: Array, second: Array) -> float:
    total = 0.0
    for index in range(first.size):
        total += np.float64(first[index]) * np.float64(second[index])
    return total


def dot(first: Array, second: Array) -> float:
    """The sum of the entry-wise products, in float64: differences of such sums cancel badly."""
    return _flat_dot(first.ravel(), second.ravel())
