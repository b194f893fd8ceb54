"""Products and solves of float32 matrices that fit the first cache, for use in kernels.

BLAS takes longer to be called than these take to run. The length of every row that is read or
written as a whole is a multiple of ``lanes.FLOATS``.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from engine.common import Array
from engine.factorization.kernels.lanes import FLOATS, entry, interleaved, peek, poke, total, zeros

inner = register_jitable(fastmath={"contract"}, error_model="numpy", _nrt=False, forceinline=True)
"""For a function that only kernels call. It allocates nothing, and so counts no references."""


@inner
def multiply(A: Array, B: Array, product: Array, terms: int, width: int) -> None:
    """product[:, :width] = A[:, :terms] @ B[:terms, :width]."""
    last = len(product) - 1
    for left in range(0, width, FLOATS):
        for first in range(0, len(product), 4):
            rows = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
            a, b, c, d = _four_products(A, B, rows, 0, terms, left)
            poke(product, (rows[0], left), a)
            poke(product, (rows[1], left), b)
            poke(product, (rows[2], left), c)
            poke(product, (rows[3], left), d)


@inner
def _four_products(A: Array, B: Array, rows: Any, start: int, stop: int, left: int) -> Any:
    """Of these rows of A[:, start:stop] with one row of lanes of B[start:stop], read once."""
    a = b = c = d = zeros()
    for k in range(start, stop):
        row = peek(B, (k, left))
        a, b = a + entry(A, (rows[0], k)) * row, b + entry(A, (rows[1], k)) * row
        c, d = c + entry(A, (rows[2], k)) * row, d + entry(A, (rows[3], k)) * row
    return a, b, c, d


@inner
def gram_of(F: Array, gram: Array, ridge: float) -> None:
    """gram = F Fᵀ + ridge·I."""
    for j in range(len(F)):
        for k in range(j + 1):
            products = zeros()
            for left in range(0, F.shape[1], FLOATS):
                products = products + peek(F, (j, left)) * peek(F, (k, left))
            gram[j, k] = gram[k, j] = total(products)
        gram[j, j] += ridge


@inner
def transpose(A: Array, turned: Array, rows: int, columns: int, scratch: Array) -> None:
    """turned = A[:rows, :columns]ᵀ, in squares of lanes. ``scratch`` holds two such squares.

    Interleaving the upper half of a square's rows with the lower, log₂ n times, transposes it.
    """
    half = FLOATS // 2
    for top in range(0, rows, FLOATS):
        for left in range(0, columns, FLOATS):
            for row in range(FLOATS):
                poke(scratch, (0, row, 0), peek(A, (top + row, left)))
            done, side = 1, 0
            while done < FLOATS:
                for row in range(half):
                    even, odd = interleaved(
                        peek(scratch, (side, row, 0)), peek(scratch, (side, row + half, 0))
                    )
                    poke(scratch, (1 - side, 2 * row, 0), even)
                    poke(scratch, (1 - side, 2 * row + 1, 0), odd)
                done, side = 2 * done, 1 - side
            for row in range(FLOATS):
                poke(turned, (left + row, top), peek(scratch, (side, row, 0)))


@inner
def solve_normal(A: Array, terms: int, ridge: float, system: Array, size: int, right: int) -> None:
    """Replace system[:size, right:] by its product with (AᵀA + ridge·I)⁻¹, for A[:terms, :size].

    The Cholesky factor U is left in the columns before ``right``. Its rows are made four at a
    time, each from those above it, and the same steps solve with Uᵀ. ``size`` is a multiple of 4.
    """
    width = system.shape[1]
    for first in range(0, size, 4):
        rows, start = (first, first + 1, first + 2, first + 3), first // FLOATS * FLOATS
        for left in range(start, right, FLOATS):
            products = _four_products(A.T, A, rows, 0, terms, left)
            for n in range(4):
                poke(system, (first + n, left), products[n])
        _subtract(system.T, system, rows, 0, first, start, width)
        for k in rows:
            for j in range(first, k):
                _subtract_row(system, k, system[j, k], j, start)
            pivot = np.sqrt(max(system[k, k], 0) + ridge)
            _scale_row(system, k, 1 / pivot, start)
            system[k, k] = pivot
    for first in range(size - 4, -1, -4):
        rows = first, first + 1, first + 2, first + 3
        _subtract(system, system, rows, first + 4, size, right, width)
        for k in range(first + 3, first - 1, -1):
            for j in range(k + 1, first + 4):
                _subtract_row(system, k, system[k, j], j, right)
            _scale_row(system, k, 1 / system[k, k], right)


@inner
def _subtract(A: Array, B: Array, rows: Any, start: int, stop: int, low: int, high: int) -> None:
    """B[rows, low:high] -= A[rows, start:stop] @ B[start:stop, low:high]."""
    for left in range(low, high, FLOATS):
        products = _four_products(A, B, rows, start, stop, left)
        for n in range(4):
            poke(B, (rows[n], left), peek(B, (rows[n], left)) - products[n])


@inner
def _subtract_row(B: Array, k: int, factor: float, j: int, start: int) -> None:
    for left in range(start, B.shape[1], FLOATS):
        poke(B, (k, left), peek(B, (k, left)) - factor * peek(B, (j, left)))


@inner
def _scale_row(B: Array, k: int, factor: float, start: int) -> None:
    for left in range(start, B.shape[1], FLOATS):
        poke(B, (k, left), factor * peek(B, (k, left)))
