"""PCA: the leading principal components of the centred images, their channels stacked."""

import math

import numpy as np

from engine.algebra import REAL_STACKED
from engine.common import Array
from engine.factorization.contract import Ability, built_in
from engine.factorization.iterates import Factors, Iterate


@built_in("PCA", REAL_STACKED, place=8, memory=(3, 4), abilities=(Ability.MEAN,))
def pca(X: Array, rank: int, seed: int) -> Iterate:
    """The leading principal components of the centred, stacked channels."""
    mean = X.mean(axis=2, keepdims=True)
    centred = (X - mean).reshape(-1, X.shape[2])
    directions, tail = leading_directions(centred, rank)
    directions *= np.where(directions.sum(axis=0) < 0, -1, 1)  # the sign is arbitrary: fix it
    W, H = directions.reshape(4, -1, rank), (directions.T @ centred)[None]
    return Iterate(tail, True, lambda: Factors(W, H, mean))


def leading_directions(matrix: Array, count: int) -> tuple[Array, float]:
    """The first left singular vectors of a real or complex matrix, and the norm that they miss.

    They come from the smaller Gram matrix. A direction in which the data do not vary is zero.
    """
    tall = matrix.shape[0] >= matrix.shape[1]
    adjoint = matrix.conj().T
    squares, vectors = np.linalg.eigh(adjoint @ matrix if tall else matrix @ adjoint)
    squares, vectors = squares[::-1].clip(0), vectors[:, ::-1][:, :count]
    varies = squares[:count] > 100 * np.finfo(matrix.dtype).eps * squares[0]
    if tall:
        vectors = matrix @ (vectors / np.sqrt(np.where(varies, squares[:count], 1)))
    return vectors * varies, math.sqrt(squares[count:].sum())
