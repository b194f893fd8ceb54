"""Products of a few rows with much data, in the shapes that BLAS does most quickly.

With AVX-512, OpenBLAS multiplies small matrices where they lie, without repacking them. That is up
to 1.7 times as fast here. Elsewhere it would be slower, so products stay whole.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import DTypeLike
from threadpoolctl import threadpool_info

from engine.common import Array

_SMALL_PRODUCT = 10**6  # multiplications, up to which OpenBLAS takes its small-matrix path
_SMALL_RESULT = 1200  # entries of the result, its further limit when a factor is transposed
_CACHE_LINE = 64  # bytes
_DAMPING = 1e-2  # of each diagonal entry; the result only starts an exact update


def times(rows: Array, data: Array) -> Array:
    """(2, k, n) by (2, n, m), where m is a multiple of 32."""
    product = aligned((2, rows.shape[1], data.shape[2]), data.dtype)
    if not _has_small_kernels() or 32 * rows[0].size > _SMALL_PRODUCT:
        return np.matmul(rows, data, product)
    panels = (part.reshape(2, part.shape[1], -1, 32).swapaxes(1, 2) for part in (data, product))
    np.matmul(rows[:, None], *panels)
    return product


def times_transposed(rows: Array, data: Array) -> Array:
    """(2, k, m) by the transpose of (2, n, m)."""
    (_, count, length), images = rows.shape, data.shape[1]
    most = min(_SMALL_RESULT, _SMALL_PRODUCT // length) // count // 4 * 4
    if not _has_small_kernels() or not 0 < most < images:
        return rows @ data.mT
    product, whole = np.empty((2, count, images), data.dtype), images - images % most
    panels = product[:, :, :whole].reshape(2, count, -1, most).swapaxes(1, 2)
    np.matmul(rows[:, None], data[:, :whole].reshape(2, -1, most, length).mT, panels)
    if whole < images:
        np.matmul(rows, data[:, whole:].mT, product[:, :, whole:])
    return product


def gram_of(rows: Array) -> Array:
    """rows · rowsᵀ, (2, k, k)."""
    return times_transposed(rows, rows)


def aligned(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Uninitialised room that starts on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.empty(size + _CACHE_LINE, np.uint8)
    skip = -room.__array_interface__["data"][0] % _CACHE_LINE
    return room[skip : skip + size].view(dtype).reshape(shape)


def damped_inverse(gram: Array) -> Array:
    """Of Gram matrices (2, l, l), damped so that a singular one does no harm."""
    sizes = gram[0].diagonal().astype(np.float64)
    return np.linalg.inv(gram + np.diag(np.where(sizes > 0, _DAMPING * sizes, 1))).astype(
        gram.dtype
    )


@cache
def _has_small_kernels() -> bool:
    kinds = {library.get("architecture") for library in threadpool_info()}
    return bool(kinds & {"SkylakeX", "Cooperlake", "SapphireRapids"})
