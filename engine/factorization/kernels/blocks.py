"""The loops that NumPy cannot run quickly. They are few and plain, as each has to be compiled."""

from functools import partial
from typing import Any

import numpy as np
from numba.extending import register_jitable

from engine.common import Array
from engine.factorization.blocks.products import aligned
from engine.factorization.kernels.compiling import kernel
from engine.factorization.kernels.lanes import BYTES, beyond, larger, load, smaller, store

COLUMNS_AT_ONCE = 32  # or a divisor of it

Given = tuple[Array, Array, Array, Array]


def update(
    given: Given,
    made: tuple[Array, Array],
    sweeps: int,
    push: float = 0.0,
    columns: slice = slice(None),
) -> None:
    """Lower ½⟨F, gram F⟩ - ⟨F, cross⟩ by solving for each component in turn, exactly.

    Given are (start, gram, cross, anchor). Made are the result, and the result pushed away from
    the anchor within the cone |r| <= p. Either may take the place of the start or the anchor.
    ``columns`` must be cut at multiples of ``COLUMNS_AT_ONCE``.
    """
    start = given[0]
    tile = aligned((start.shape[1], 2, BYTES // start.itemsize), start.dtype)
    _update(given, made, tile, sweeps, push, columns.indices(start.shape[2]))


@kernel
def _update(
    given: Given,
    made: tuple[Array, Array],
    tile: Array,
    sweeps: int,
    push: float,
    columns: tuple[int, ...],
) -> None:
    start, gram, cross, anchor = given
    solved, pushed = made
    for left in range(columns[0], columns[1], tile.shape[2]):
        for k in range(len(tile)):
            p, r = _within_cone(load(start, (0, k, left)), load(start, (1, k, left)))
            store(tile, (k, 0), p)
            store(tile, (k, 1), r)
        for _ in range(sweeps):
            _sweep(tile, gram, cross, left)
        for k in range(len(tile)):
            p, r = load(tile, (k, 0)), load(tile, (k, 1))
            moved_p, moved_r = p - load(anchor, (0, k, left)), r - load(anchor, (1, k, left))
            store(solved, (0, k, left), p)
            store(solved, (1, k, left), r)
            p, r = _within_cone(p + push * moved_p, r + push * moved_r)
            store(pushed, (0, k, left), p)
            store(pushed, (1, k, left), r)


@register_jitable
def _within_cone(p: Any, r: Any) -> tuple[Any, Any]:
    first, second = larger(p + r, 0), larger(p - r, 0)
    return (first + second) * 0.5, (first - second) * 0.5


@register_jitable(error_model="numpy")
def _sweep(tile: Array, gram: Array, cross: Array, left: int) -> None:
    """Two components share each reading of the tile."""
    rank = len(tile)
    eps = 2.0**-23 if tile.itemsize == 4 else 2.0**-52  # np.finfo would have numba import SciPy
    for first in range(0, rank, 2):
        second = min(first + 1, rank - 1)
        slope_p, slope_r = load(cross, (0, first, left)), load(cross, (1, first, left))
        next_p, next_r = load(cross, (0, second, left)), load(cross, (1, second, left))
        for j in range(rank):
            p, r = load(tile, (j, 0)), load(tile, (j, 1))
            slope_p, slope_r = slope_p - gram[0, first, j] * p, slope_r - gram[1, first, j] * r
            next_p, next_r = next_p - gram[0, second, j] * p, next_r - gram[1, second, j] * r
        for k in range(first, second + 1):
            # Minimise a(p - p*)² + b(r - r*)² on |r| <= p.
            a, b = gram[0, k, k], gram[1, k, k]
            old_p, old_r = load(tile, (k, 0)), load(tile, (k, 1))
            free_p = old_p + slope_p * (1 / a if a > 0 else 0.0)
            free_r = old_r + slope_r * (1 / b if b > 1e-12 * a else 0.0)
            excess = larger(free_r, 0 - free_r) - free_p
            p = larger(free_p + larger(excess, 0) * (b / (a + b) if a > 0 else 0.0), 0)
            r = beyond(larger(smaller(free_r, p), 0 - p), eps * p)  # grey data bring denormals
            store(tile, (k, 0), p)
            store(tile, (k, 1), r)
            slope_p = next_p - gram[0, second, k] * (p - old_p)
            slope_r = next_r - gram[1, second, k] * (r - old_r)


@partial(kernel, fastmath=False)  # so that it rounds as ``to_rb`` does
def widen(images: Array, first: int, count: int, is_full: bool, slab: Array) -> None:
    """Fill a slab (2, n, 2, width) with S and D of some pixels of uint8 images (n, 3 M)."""
    real, start, three = slab.dtype.type, np.uint64(3 * first), np.uint64(3)
    for n in range(images.shape[0]):
        for m in range(np.uint64(count)):
            at = start + three * m
            r, g = real(images[n, at]), real(images[n, at + np.uint64(1)])
            b = real(images[n, at + np.uint64(2)])
            mean = (r + g + b) / real(765) * real(is_full)
            red, green, blue = r / real(255), g / real(255), b / real(255)
            slab[0, n, 0, m], slab[0, n, 1, m] = mean + green, red + blue
            slab[1, n, 0, m], slab[1, n, 1, m] = mean - green, red - blue


@kernel
def complete(
    data: Array, fit: Array, missing: Array, scale: float, moduli: Array
) -> tuple[float, float, float]:
    """Replace a slab of WH by WH + c·(X - WH); both are (2, n, 2, width).

    c is 0 where a pixel is ``missing`` (n, pixels), and elsewhere min(1, scale / |residual|).
    Gives RES², the loss, and the sum of c²·|residual|². A missing pixel's modulus is -1.
    """
    real = data.dtype.type
    zero, one, half, limit = real(0), real(1), real(0.5), real(scale)
    squares = loss = kept = 0.0
    for n in range(missing.shape[0]):
        row_squares = row_loss = row_kept = zero
        for m in range(missing.shape[1]):
            a, b = data[0, n, 0, m] - fit[0, n, 0, m], data[0, n, 1, m] - fit[0, n, 1, m]
            c, d = data[1, n, 0, m] - fit[1, n, 0, m], data[1, n, 1, m] - fit[1, n, 1, m]
            square = half * (a * a + b * b + c * c + d * d)
            modulus = np.sqrt(square)
            known = zero if missing[n, m] else one
            trust = known * (limit / modulus if modulus > limit else one)
            fit[0, n, 0, m] += trust * a
            fit[0, n, 1, m] += trust * b
            fit[1, n, 0, m] += trust * c
            fit[1, n, 1, m] += trust * d
            moduli[n, m] = known * modulus + known - one
            row_squares += known * square
            row_loss += (trust + trust - trust * trust) * square
            row_kept += trust * trust * square
        squares, loss, kept = squares + row_squares, loss + row_loss, kept + row_kept
    return squares, loss, kept
