"""What is measured on a factorization: RES, its floor, sparsity, energy and stationarity."""

import math
from itertools import product

import numpy as np

from engine.algebra import (
    QUATERNION,
    REAL_CHANNELS,
    REAL_STACKED,
    REDUCED_BIQUATERNION,
    Algebra,
    Matrix,
    inner,
    rb,
)
from engine.common import Array, Progress, ignore_progress, reported, serial_blas, slices
from engine.factorization.factors import Basis, Factors
from engine.factorization.result import Factorization

_NEGLIGIBLE = 1e-5  # the paper's bound in SEC
_ENTRIES_AT_ONCE = 2**16  # of one channel; keeps a block of WH in cache


@serial_blas()  # its products are small
def residual(X: Matrix, basis: Basis, H: Array, missing: Array | None = None) -> float:
    """RES = ‖X - WH‖ over the pixels that are not ``missing`` (M, N), without holding all of WH."""
    # The sum and difference form saves most passes.
    is_rb = basis.algebra is REDUCED_BIQUATERNION and basis.mean is None and missing is None
    coefficients = rb.decouple(H) if is_rb else H
    squares = 0.0
    for pixels in slices(X.shape[1], max(64, _ENTRIES_AT_ONCE // X.shape[2])):
        if is_rb:
            error = rb.decouple(basis.W[:, pixels]) @ coefficients
            error -= rb.decouple(X[:, pixels, :])
        else:
            error = basis.restricted(pixels).decode(coefficients)
            error -= X[:, pixels, :]
            if missing is not None:
                error[:, missing[pixels]] = 0
        squares += inner(error, error)
    return math.sqrt(squares / 2 if is_rb else squares)


def data_norm(
    X: Matrix, missing: Array | None = None, progress: Progress = ignore_progress
) -> float:
    """‖X‖ over the known pixels: the RES of factors that are zero."""
    _, pixels, images = X.shape
    squares, step = 0.0, 1 + 2**20 // pixels  # about a million pixels at a time
    for part in reported(slices(images, step), progress):
        known = X[:, :, part] if missing is None else X[:, :, part] * ~missing[:, part]
        squares += inner(known, known)
    return math.sqrt(squares)


@serial_blas()  # it runs beside a solve
def res_floors(X: Matrix, progress: Progress = ignore_progress) -> Array:
    """For each rank 0..min(M, N), the RES of the truncated SVDs of S and D: no NRBMF beats it."""
    _, pixels, images = X.shape
    tails = np.zeros(min(pixels, images) + 1)
    for half in range(2):
        squares = np.linalg.eigvalsh(_smaller_gram(X, half, progress)).clip(0)
        tail = np.append(np.cumsum(squares)[::-1], 0.0)
        tails += tail[: len(tails)]
    return np.sqrt(tails / 2)


def floors_are_affordable(pixels: int, images: int) -> bool:
    """Whether ``res_floors`` takes no more than about a minute and a gigabyte or two."""
    return min(2 * pixels, images) <= 5000 and pixels * images <= 10**8


def _smaller_gram(X: Matrix, half: int, progress: Progress) -> Array:
    """SᵀS or SSᵀ (D for half 1), whichever is smaller, summed over slabs in float64."""
    tall = 2 * X.shape[1] >= X.shape[2]
    length, width = X.shape[1 if tall else 2], 512
    size = min(2 * X.shape[1], X.shape[2])
    gram = np.zeros((size, size))
    for part in slices(length, width):
        progress(half * length + part.start, 2 * length)
        slab = rb.decouple((X[:, part, :] if tall else X[:, :, part]).astype(np.float64))[half]
        gram += slab.T @ slab if tall else slab @ slab.T
    return gram


def sec(result: Factorization) -> float:
    """The paper's sparsity of encoding coefficients: the percentage of H below 1e-5 in size."""
    return float(channel_secs(result).mean())


def channel_secs(result: Factorization) -> Array:
    """SEC for each of the ``used_channels``."""
    return 100 * np.mean(np.abs(result.H[used_channels(result)]) < _NEGLIGIBLE, axis=(1, 2))


def basis_sparsity(result: Factorization) -> float:
    """The percentage of W that is zero, over the channels that the method fits."""
    W = result.W
    if result.basis.algebra in (REAL_CHANNELS, REAL_STACKED) and W.any():
        W = W[W.any(axis=(1, 2))]
    return 100 * float(np.mean(W == 0))


def used_channels(result: Factorization) -> Array:
    """The indices of H's channels, less the one that a per-channel method skips in pure form."""
    if result.basis.algebra.independent_channels and result.W.any():
        return np.flatnonzero(result.W.any(axis=(1, 2)))
    return np.arange(len(result.H))


def component_energies(result: Factorization) -> Array:
    """‖W_k H_k‖² for each component k, which no choice of scale changes."""
    W, H, algebra = result.W.astype(np.float64), result.H.astype(np.float64), result.basis.algebra
    if algebra is REDUCED_BIQUATERNION:
        W, H = rb.decouple(W) / math.sqrt(2), rb.decouple(H)
    basis_squares, coefficient_squares = (W**2).sum(axis=1), (H**2).sum(axis=2)
    if algebra is QUATERNION:
        return basis_squares.sum(axis=0) * coefficient_squares.sum(axis=0)
    return (basis_squares * coefficient_squares).sum(axis=0)


def contributions(factors: Factors, algebra: Algebra) -> Array:
    """(4, M, l): what each component adds to the mean face, W_k times the mean of its row of H.

    Multiplying by j exchanges channels, so W alone has colours that no face has. A method that
    centres its data has rows of mean zero, and gets a typical real coefficient instead.
    """
    W, H, mean = factors
    typical = H.mean(axis=2)
    if mean is not None:
        typical[:] = 0
        typical[0] = np.linalg.norm(H, axis=(0, 2)) / math.sqrt(H.shape[2])
    return algebra.multiply(W, typical[:, :, None] * np.eye(H.shape[1], dtype=H.dtype))


def kkt_residual(X: Matrix, W: Array, H: Array, progress: Progress = ignore_progress) -> float:
    """‖min(W, ∇W)‖ and ‖min(H, ∇H)‖ of an NRBMF as one norm: zero exactly at a stationary point.

    Of the H gradient only the real and j parts count, as only they are variables.
    """
    basis_gradient, coefficient_gradient = gradients(X, W, H, progress)
    return math.hypot(
        rb.norm(np.minimum(W, basis_gradient)), rb.norm(np.minimum(H, coefficient_gradient))
    )


@serial_blas()
def gradients(
    X: Matrix, W: Array, H: Array, progress: Progress = ignore_progress
) -> tuple[Array, Array]:
    """The gradients of ½‖X - WH‖² in W (4, M, l) and H (2, l, N), in float64."""
    W, coefficients = W.astype(np.float64), rb.decouple(H.astype(np.float64))
    in_basis, in_coefficients = np.zeros_like(W), np.zeros_like(coefficients)
    blocks = list(product(slices(X.shape[1], 256), slices(X.shape[2], 2048)))
    for pixels, images in reported(blocks, progress):
        basis, own = rb.decouple(W[:, pixels]), coefficients[:, :, images]
        error = basis @ own - rb.decouple(X[:, pixels, images].astype(np.float64))
        in_basis[:, pixels] += rb.couple(error @ own.mT, channels=4)
        in_coefficients[:, :, images] += basis.mT @ error
    return in_basis, rb.couple(in_coefficients, channels=2)
