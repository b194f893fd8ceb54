"""The compiled ``decouple_images`` and ``complete``; ``in_numpy`` says what they compute."""

from functools import partial

import numpy as np

from engine.common import Array
from engine.factorization.kernels.compiling import kernel


@partial(kernel, fastmath=False)  # so that it rounds as ``to_rb`` does
def decouple_images(images: Array, first: int, count: int, is_full: bool, slab: Array) -> None:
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
    data: Array, fit: Array, missing: Array, delta: float, moduli: Array
) -> tuple[float, float, float]:
    real = data.dtype.type
    zero, one, half, limit = real(0), real(1), real(0.5), real(delta)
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
