"""The block update, on tiles small enough to stay in cache.

A factor is a pair (2, l, columns) of sum and difference parts: (Q, T), or (P, R) transposed.
W is cut into tiles of ``TILE`` pixels of one channel pair, held as (tiles, 2, l, TILE).
A tile's rows of S and D are made as needed, and cut across the images into panels.
"""

import numpy as np

from engine.common import Array
from engine.factorization.compiled import kernel

TILE = 192
_GROUP = 8  # components whose gradients come from one matrix product


@kernel
def sweep(factor: Array, gram: Array, cross: Array, sweeps: int) -> None:
    """Minimise ½⟨F, gram F⟩ - ⟨F, cross⟩ over each component in turn, exactly and in place."""
    _, rank, width = factor.shape
    fitted = np.empty((2, _GROUP, width), factor.dtype)
    change = np.empty((2, _GROUP, width), factor.dtype)
    for _ in range(sweeps):
        for first in range(0, rank, _GROUP):
            count = min(_GROUP, rank - first)
            for half in range(2):
                np.dot(gram[half, first : first + count], factor[half], fitted[half, :count])
            for i in range(count):
                k = first + i
                for j in range(i):  # the group's earlier components have moved since
                    a, b = gram[0, k, first + j], gram[1, k, first + j]
                    for n in range(width):
                        fitted[0, i, n] += a * change[0, j, n]
                    for n in range(width):
                        fitted[1, i, n] += b * change[1, j, n]
                _update_component(factor, k, gram, cross, fitted, change, i)


@kernel
def _update_component(
    factor: Array, k: int, gram: Array, cross: Array, fitted: Array, change: Array, i: int
) -> None:
    """Minimise a(p - p*)² + b(r - r*)² on |r| <= p, for every entry pair of component k."""
    real = factor.dtype.type
    zero, one, eps = real(0), real(1), real(np.finfo(factor.dtype).eps)
    a, b = gram[0, k, k], gram[1, k, k]
    over_a = one / a if a > 0 else zero
    over_b = one / b if b > real(1e-12) * a else zero
    share = b / (a + b) if a > 0 else zero
    for n in range(factor.shape[2]):
        old_p, old_r = factor[0, k, n], factor[1, k, n]
        free_p = old_p + (cross[0, k, n] - fitted[0, i, n]) * over_a
        free_r = old_r + (cross[1, k, n] - fitted[1, i, n]) * over_b
        p = max(zero, max(free_p, free_p + share * (abs(free_r) - free_p)))
        r = max(-p, min(p, free_r))
        r = r if abs(r) > eps * p else zero  # grey data drive r to zero through slow denormals
        factor[0, k, n], factor[1, k, n] = p, r
        change[0, i, n], change[1, i, n] = p - old_p, r - old_r


@kernel
def extrapolate(factor: Array, anchor: Array, momentum: float) -> None:
    """Push the factor away from the anchor, within the cone; the anchor takes its place."""
    real = factor.dtype.type
    push, zero, half = real(momentum), real(0), real(0.5)
    sums, differences = factor[0].ravel(), factor[1].ravel()
    old_sums, old_differences = anchor[0].ravel(), anchor[1].ravel()
    for n in range(sums.size):
        p = sums[n] + push * (sums[n] - old_sums[n])
        r = differences[n] + push * (differences[n] - old_differences[n])
        old_sums[n], old_differences[n] = sums[n], differences[n]
        first, second = max(zero, p + r), max(zero, p - r)
        sums[n], differences[n] = half * (first + second), half * (first - second)


@kernel
def load_tile(X: Array, tile: int, data: Array) -> None:
    """Fill data (2, panels, TILE, width) with a tile's rows of S and D, padded with zeros."""
    pair, first = tile % 2, tile // 2 * TILE
    rows, (_, panels, _, width) = min(TILE, X.shape[1] - first), data.shape
    for row in range(TILE):
        for panel in range(panels):
            sums, differences = data[0, panel, row], data[1, panel, row]
            filled = 0
            if row < rows:
                columns = slice(panel * width, (panel + 1) * width)
                a, b = X[pair, first + row, columns], X[pair + 2, first + row, columns]
                filled = a.size
                for n in range(filled):
                    sums[n], differences[n] = a[n] + b[n], a[n] - b[n]
            for n in range(filled, width):
                sums[n] = differences[n] = 0


@kernel
def _aligned(size: int, like: Array) -> Array:
    """Uninitialised room that starts on a cache line."""
    room = np.empty(size + 64, like.dtype)
    skip = (64 - np.int64(room.ctypes.data % 64)) // room.itemsize
    return room[skip : skip + size]


@kernel
def add_into(total: Array, part: Array) -> None:
    totals, parts = total.ravel(), part.ravel()
    for n in range(parts.size):
        totals[n] += parts[n]


@kernel
def update_basis(
    X: Array,
    H: Array,
    grams: tuple[Array, Array],
    buffers: tuple[Array, Array, Array],
    momentum: float,
    sweeps: int,
    tiles: tuple[int, int],
    sums: tuple[Array, Array],
) -> None:
    """Update a range of W's tiles, and sum their float64 shares of H's gram and cross terms.

    All four data products of a tile run while it is in cache, so X is read once an iteration.
    H comes transposed and in panels (2, panels, width, l), and the cross term leaves as
    (2, panels, l, width). If the gram term's inverse is not empty, the sweeps start from the
    clipped least-squares fit instead of the old basis.
    """
    _, panels, width, rank = H.shape
    gram, inverse = grams
    basis, anchor, updated = buffers
    next_gram, next_cross = sums
    next_gram.fill(0)
    next_cross.fill(0)
    data = _aligned(2 * panels * TILE * width, H).reshape(2, panels, TILE, width)
    cross = np.empty((2, rank, TILE), X.dtype)
    cross_rows, rows_share = np.empty((TILE, rank), X.dtype), np.empty((TILE, rank), X.dtype)
    gram_share, cross_share = np.empty((rank, rank), X.dtype), np.empty((rank, width), X.dtype)
    for tile in range(*tiles):
        load_tile(X, tile, data)
        for half in range(2):
            np.dot(data[half, 0], H[half, 0], cross_rows)
            for panel in range(1, panels):
                np.dot(data[half, panel], H[half, panel], rows_share)
                add_into(cross_rows, rows_share)
            for k in range(rank):
                for n in range(TILE):
                    cross[half, k, n] = cross_rows[n, k]
        factor = updated[tile]
        if inverse.size:
            for half in range(2):
                np.dot(inverse[half], cross[half], factor[half])
            extrapolate(factor, anchor[tile], 0.0)
        else:
            flat, source = factor.ravel(), basis[tile].ravel()
            for n in range(flat.size):
                flat[n] = source[n]
        sweep(factor, gram, cross, sweeps)
        extrapolate(factor, anchor[tile], momentum)
        for half in (1, 0):
            for panel in range(panels):
                np.dot(factor[half], data[half, panel], cross_share)
                add_into(next_cross[half, panel], cross_share)
            np.dot(factor[half], factor[half].T, gram_share)
            add_into(next_gram[half], gram_share)
