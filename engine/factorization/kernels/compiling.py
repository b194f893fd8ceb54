"""The decorator that compiles a kernel, and keeps the result on disk."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function, fastmath: bool = True) -> _Function:
    """Compile serial and GIL-free: numba's parallel kernels hang or abort on worker threads."""
    compiled = njit(function, nogil=True, fastmath=fastmath, error_model="numpy")
    # With nowhere to keep it, or a numba whose insides have changed, each process compiles anew.
    with suppress(Exception):
        from engine.factorization.kernels.disk_cache import KernelCache

        compiled._cache = KernelCache(function)
    return cast(_Function, compiled)
