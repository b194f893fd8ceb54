"""Real singular vectors: PCA of the stacked channels, and the truncated SVD of each channel."""

import math

import numpy as np
from threadpoolctl import threadpool_limits

from engine.algebra import REAL_CHANNELS, REAL_STACKED
from engine.common import Array, Progress, ignore_progress
from engine.factorization.contract import built_in
from engine.factorization.descent.products import times_wide, wide_times
from engine.factorization.descent.refilling import refilled
from engine.factorization.factors import Factors
from engine.factorization.iterates import Iterate

_LEAST_TRUNCATED = 1000  # rows, from which leaving out vectors saves more than SciPy takes to load


@built_in("PCA", REAL_STACKED, place=8, memory=(3, 4), centres=True, is_nested=True)
def pca(X: Array, rank: int, seed: int) -> Iterate:
    """The leading principal components of the centred, stacked channels."""
    mean = X.mean(axis=2, keepdims=True)
    centred = (X - mean).reshape(-1, X.shape[2])
    directions, tail = leading_directions(centred, rank)
    directions *= np.where(directions.sum(axis=0) < 0, -1, 1)  # the sign is arbitrary: fix it
    W, H = directions.reshape(4, -1, rank), wide_times(directions.T, centred)[None]
    return Iterate(tail, True, lambda: Factors(W, H, mean))


def leading_directions(matrix: Array, count: int) -> tuple[Array, float]:
    """The first left singular vectors, by the smaller Gram matrix, and the norm that they miss."""
    is_tall = matrix.shape[0] >= matrix.shape[1]
    tall = matrix if is_tall else matrix.T
    squares, vectors, tail = leading_eigenvectors(wide_times(tall.T, tall), count)
    if is_tall:
        vectors = times_wide((vectors / np.sqrt(np.where(squares > 0, squares, 1))).T, matrix.T).T
    return vectors, tail


def leading_eigenvectors(gram: Array, count: int) -> tuple[Array, Array, float]:
    """The largest eigenvalues of a Gram matrix, their vectors, and the root of the others' sum.

    A direction in which the data do not vary has the value 0 and a vector of zeros.
    """
    if len(gram) < _LEAST_TRUNCATED:
        squares, vectors = np.linalg.eigh(gram)
    else:
        from scipy.linalg import eigh

        with threadpool_limits(1, "blas"):  # SciPy has its own BLAS, whose threads spin too
            squares, vectors = eigh(gram, subset_by_index=(len(gram) - count, len(gram) - 1))
    squares, vectors = squares[::-1][:count], vectors[:, ::-1][:, :count]
    varies = squares > 100 * np.finfo(gram.dtype).eps * squares[0]
    tail = math.sqrt(max(0, gram.trace().real - squares.sum()))
    return squares * varies, vectors * varies, tail


@built_in("SVD", REAL_CHANNELS, place=10, in_all=False, memory=(2, 4), is_nested=True)
def svd(
    X: Array,
    rank: int,
    seed: int,
    *,
    mask: Array | None = None,
    progress: Progress = ignore_progress,
) -> Iterate:
    """The truncated SVD of each channel on its own."""
    return refilled(_truncated_channels, REAL_CHANNELS, X, rank, mask, progress)


def _truncated_channels(X: Array, rank: int) -> tuple[Array, Array, float]:
    directions, tails = zip(*(leading_directions(channel, rank) for channel in X), strict=True)
    W = np.array(directions)
    W *= np.where(W.sum(axis=1, keepdims=True) < 0, -1, 1)  # the sign is arbitrary: fix it
    return W, W.mT @ X, math.hypot(*tails)
