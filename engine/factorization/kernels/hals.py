"""The compiled ``hals_update``; ``in_numpy`` says what it computes.

A tile of columns stays in cache for all its sweeps, and each of its rows in vector registers.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from engine.common import Array
from engine.factorization.blocks.products import aligned
from engine.factorization.kernels.compiling import kernel
from engine.factorization.kernels.lanes import BYTES, beyond, larger, load, smaller, store


def hals_update(
    start: Array,
    gram: Array,
    cross: Array,
    sweeps: int,
    *,
    solved: Array | None = None,
    extrapolated: Array | None = None,
    before: Array | None = None,
    weight: float = 0.0,
    columns: slice = slice(None),
    steps: Array | None = None,
) -> None:
    solved, extrapolated, before = (
        start if array is None else array for array in (solved, extrapolated, before)
    )
    tile = aligned((start.shape[1], 2, BYTES // start.itemsize), start.dtype)
    span = columns.indices(start.shape[2])
    steps = np.ones(start.shape[2], start.dtype) if steps is None else steps
    _update((start, gram, cross, before, steps), (solved, extrapolated), tile, sweeps, weight, span)


@kernel
def _update(
    inputs: tuple[Array, Array, Array, Array, Array],
    outputs: tuple[Array, Array],
    tile: Array,
    sweeps: int,
    weight: float,
    columns: tuple[int, ...],
) -> None:
    start, gram, cross, before, steps = inputs
    solved, extrapolated = outputs
    for left in range(columns[0], columns[1], tile.shape[2]):
        for k in range(len(tile)):
            p, r = _within_cone(load(start, (0, k, left)), load(start, (1, k, left)))
            store(tile, (k, 0), p)
            store(tile, (k, 1), r)
        for _ in range(sweeps):
            _sweep(tile, gram, cross, left, load(steps, (left,)))
        for k in range(len(tile)):
            p, r = load(tile, (k, 0)), load(tile, (k, 1))
            moved_p, moved_r = p - load(before, (0, k, left)), r - load(before, (1, k, left))
            store(solved, (0, k, left), p)
            store(solved, (1, k, left), r)
            p, r = _within_cone(p + weight * moved_p, r + weight * moved_r)
            store(extrapolated, (0, k, left), p)
            store(extrapolated, (1, k, left), r)


@register_jitable
def _within_cone(p: Any, r: Any) -> tuple[Any, Any]:
    first, second = larger(p + r, 0), larger(p - r, 0)
    return (first + second) * 0.5, (first - second) * 0.5


@register_jitable(error_model="numpy")
def _sweep(tile: Array, gram: Array, cross: Array, left: int, step: Any) -> None:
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
            free_p = old_p + slope_p * (step * (1 / a if a > 0 else 0.0))
            free_r = old_r + slope_r * (step * (1 / b if b > 1e-12 * a else 0.0))
            excess = larger(free_r, 0 - free_r) - free_p
            p = larger(free_p + larger(excess, 0) * (b / (a + b) if a > 0 else 0.0), 0)
            r = beyond(larger(smaller(free_r, p), 0 - p), eps * p)  # grey data bring denormals
            store(tile, (k, 0), p)
            store(tile, (k, 1), r)
            slope_p = next_p - gram[0, second, k] * (p - old_p)
            slope_r = next_r - gram[1, second, k] * (r - old_r)
