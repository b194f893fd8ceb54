"""How kernels are compiled, and the one kernel that all solvers share."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from engine.common import Array

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _ExpendableCache(FunctionCache):
    """Whatever goes wrong with its files costs a compilation and nothing else."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba's own first imports all that it can compile, which takes a third of a second."""
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # unpickling raises all kinds
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def kernel(function: _Function, fastmath: bool = True) -> _Function:
    """Compile serial and GIL-free: numba's parallel kernels hang or abort on worker threads."""
    compiled = njit(function, nogil=True, fastmath=fastmath, error_model="numpy")
    with suppress(RuntimeError):  # nowhere to keep it
        compiled._cache = _ExpendableCache(function)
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
