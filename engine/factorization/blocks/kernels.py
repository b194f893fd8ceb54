"""The loops that NumPy cannot run quickly. They are few and plain, as each has to be compiled."""

import math
from functools import partial

import numpy as np

from engine.common import Array
from engine.factorization.blocks.products import aligned
from engine.factorization.compiled import kernel

_TILE = 128  # columns that are swept together, in cache
_GROUP = 8  # components whose gradients come from one matrix product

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
    """
    _, rank, count = given[0].shape
    first, last, _ = columns.indices(count)
    width = 16 * math.ceil((last - first) / math.ceil((last - first) / _TILE) / 16)
    room = aligned((2 * rank + 4 * _GROUP, width), given[0].dtype)
    room.fill(0)
    parts = room[: 2 * rank].reshape(2, rank, width), *room[2 * rank :].reshape(2, 2, _GROUP, width)
    _update(given, made, parts, sweeps, push, (first, last))


@kernel
def _update(
    given: Given,
    made: tuple[Array, Array],
    room: tuple[Array, ...],
    sweeps: int,
    push: float,
    columns: tuple[int, int],
) -> None:
    start, gram, cross, anchor = given
    solved, pushed = made
    real, rank = start.dtype.type, start.shape[1]
    zero, one, half, weight = real(0), real(1), real(0.5), real(push)
    eps = real(np.finfo(start.dtype).eps)
    tile, fitted, change = room
    for left in range(columns[0], columns[1], tile.shape[2]):
        width = min(tile.shape[2], columns[1] - left)
        at = np.uint64(left)  # a signed index might wrap around, which stops vectorisation
        for k in range(rank):
            for n in range(np.uint64(width)):
                p, r = start[0, k, at + n], start[1, k, at + n]
                first, second = max(zero, p + r), max(zero, p - r)
                tile[0, k, n], tile[1, k, n] = half * (first + second), half * (first - second)
        for step in range(sweeps * rank):
            k = step % rank
            i = k % _GROUP
            for part in range(2):
                if i == 0:
                    count = min(_GROUP, rank - k)
                    np.dot(gram[part, k : k + count], tile[part], fitted[part, :count])
                for j in range(i):  # the group's earlier components have moved since
                    overlap = gram[part, k, k - i + j]
                    for n in range(tile.shape[2]):
                        fitted[part, i, n] += overlap * change[part, j, n]
            # Minimise a(p - p*)² + b(r - r*)² on |r| <= p.
            a, b = gram[0, k, k], gram[1, k, k]
            over_a = one / a if a > 0 else zero
            over_b = one / b if b > real(1e-12) * a else zero
            share = b / (a + b) if a > 0 else zero
            for n in range(np.uint64(width)):
                old_p, old_r = tile[0, k, n], tile[1, k, n]
                free_p = old_p + (cross[0, k, at + n] - fitted[0, i, n]) * over_a
                free_r = old_r + (cross[1, k, at + n] - fitted[1, i, n]) * over_b
                p = max(zero, max(free_p, free_p + share * (abs(free_r) - free_p)))
                r = max(-p, min(p, free_r))
                r = r if abs(r) > eps * p else zero  # grey data would drive r through denormals
                tile[0, k, n], tile[1, k, n] = p, r
                change[0, i, n], change[1, i, n] = p - old_p, r - old_r
        for k in range(rank):
            for n in range(np.uint64(width)):
                p = tile[0, k, n] + weight * (tile[0, k, n] - anchor[0, k, at + n])
                r = tile[1, k, n] + weight * (tile[1, k, n] - anchor[1, k, at + n])
                first, second = max(zero, p + r), max(zero, p - r)
                change[0, 0, n], change[1, 0, n] = half * (first + second), half * (first - second)
            for part in range(2):
                for n in range(np.uint64(width)):
                    solved[part, k, at + n] = tile[part, k, n]
                for n in range(np.uint64(width)):
                    pushed[part, k, at + n] = change[part, 0, n]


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
