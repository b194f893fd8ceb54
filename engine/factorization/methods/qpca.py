"""Quaternion singular vectors: QPCA of the centred images, and the truncated SVD, QSVD.

The leading ones of a matrix C are C V Σ⁻¹, where V holds the leading eigenvectors of the Gram
matrix CᴴC. With fewer pixels than images, they are those of CCᴴ.
"""

import math

import numpy as np

from engine.algebra import QUATERNION, quaternion
from engine.common import Array, Progress, ignore_progress
from engine.factorization.contract import built_in
from engine.factorization.descent.products import times_wide, wide_times
from engine.factorization.descent.refilling import refilled
from engine.factorization.factors import Factors
from engine.factorization.iterates import Iterate
from engine.factorization.methods.pca import leading_eigenvectors


@built_in("QPCA", QUATERNION, place=7, in_paper=True, memory=(3, 10), centres=True, is_nested=True)
def qpca(X: Array, rank: int, seed: int) -> Iterate:
    """The leading quaternion principal components of the centred images."""
    mean = X.mean(axis=2, keepdims=True)
    W, H, res = truncated_svd(X - mean, rank)
    return Iterate(res, True, lambda: Factors(W, H, mean))


def truncated_svd(C: Array, rank: int) -> tuple[Array, Array, float]:
    """W with orthonormal columns and H = WᴴC that fit C (4, M, N) best, and ‖C - WH‖."""
    is_tall = C.shape[1] >= C.shape[2]
    gram = _gram(C if is_tall else quaternion.conjugate_transpose(C))
    # In the complex adjoint of A + Bj, every quaternion eigenvector appears as a pair.
    A, B = gram[0] + 1j * gram[1], gram[2] + 1j * gram[3]
    squares, pairs, tail = leading_eigenvectors(np.block([[A, B], [-B.conj(), A.conj()]]), 2 * rank)
    top, bottom = np.split(_one_of_each_pair(pairs), 2)
    V = np.stack([top.real, top.imag, -bottom.real, bottom.imag])
    if is_tall:
        lengths = np.sqrt(squares[::2])
        W = _times(C, V / np.where(lengths > 0, lengths, 1))
        H = quaternion.conjugate_transpose(V * lengths)
    else:
        W, H = V, quaternion.multiply(quaternion.conjugate_transpose(V), C)
    _make_sums_real(W, H)
    return W, H, tail / math.sqrt(2)


def _gram(C: Array) -> Array:
    """CᴴC, (4, N, N). Its imaginary parts are antisymmetric, which saves half of their products."""
    gram = np.zeros((4, C.shape[2], C.shape[2]), C.dtype)
    parts = [a for a in range(4) if C[a].any()]
    for a in parts:
        gram[0] += wide_times(C[a].T, C[a])
        for b in parts[parts.index(a) + 1 :]:
            product = quaternion.SIGNS[a, b] * wide_times(C[a].T, C[b])
            gram[a ^ b] += product.T - product if a else product - product.T
    return gram


def _times(C: Array, V: Array) -> Array:
    """C V, for a tall C and a small V."""
    product = np.zeros((4, V.shape[2], C.shape[1]), C.dtype)
    for a in range(4):
        rows = np.vstack([quaternion.SIGNS[a, a ^ c] * V[a ^ c].T for c in range(4)])
        product += times_wide(rows, C[a].T).reshape(product.shape)
    return product.mT.copy()


def _one_of_each_pair(pairs: Array) -> Array:
    """Half of the columns, orthonormal as quaternions.

    Taking every second column fails where singular values repeat, as the pairs then mix. So each
    choice is removed from the other columns, with its partner, before the next is made.
    """
    rest = pairs.T.copy()
    chosen = np.zeros_like(rest[::2])
    for index in range(len(chosen)):
        lengths = np.linalg.norm(rest[: 2 * index + 2], axis=1)
        if lengths.max() > 1e-3:
            chosen[index] = rest[lengths.argmax()] / lengths.max()
            top, bottom = np.split(chosen[index], 2)
            pair = np.stack([chosen[index], np.concatenate([-bottom, top]).conj()])
            rest -= (rest @ pair.conj().T) @ pair
    return chosen.T


def _make_sums_real(W: Array, H: Array) -> None:
    """Fix each column's arbitrary unit-quaternion factor, by making its sum real and positive."""
    sums = W.sum(axis=1, keepdims=True)
    lengths = np.linalg.norm(sums, axis=0)[0]
    for k in np.flatnonzero(lengths):
        unit = sums[:, :, k, None] / lengths[k]
        inverse = quaternion.conjugate_transpose(unit)[:, 0, 0]
        on_the_right = np.einsum("cab,b->ca", QUATERNION.table, inverse)
        W[:, :, k] = on_the_right @ W[:, :, k]
        H[:, k, None] = quaternion.multiply(unit, H[:, k, None])


@built_in("QSVD", QUATERNION, place=9, in_all=False, memory=(3, 10), is_nested=True)
def qsvd(
    X: Array,
    rank: int,
    seed: int,
    *,
    mask: Array | None = None,
    progress: Progress = ignore_progress,
) -> Iterate:
    """The truncated quaternion SVD, with no constraint on signs."""
    return refilled(truncated_svd, QUATERNION, X, rank, mask, progress)
