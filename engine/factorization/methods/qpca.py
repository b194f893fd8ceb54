"""QPCA: the leading quaternion principal components of the centred images."""

import math

import numpy as np

from engine.algebra import QUATERNION, quaternion
from engine.common import Array
from engine.factorization.contract import Ability, built_in
from engine.factorization.iterates import Factors, Iterate
from engine.factorization.methods.pca import leading_directions


@built_in("QPCA", QUATERNION, place=7, in_paper=True, memory=(9, 10), abilities=(Ability.MEAN,))
def qpca(X: Array, rank: int, seed: int) -> Iterate:
    """The leading quaternion principal components of the centred images."""
    mean = X.mean(axis=2, keepdims=True)
    centred = X - mean
    # In the complex adjoint of A + Bj, every quaternion singular vector appears as a pair.
    A, B = centred[0] + 1j * centred[1], centred[2] + 1j * centred[3]
    pairs, tail = leading_directions(np.block([[A, B], [-B.conj(), A.conj()]]), 2 * rank)
    top, bottom = np.split(_one_of_each_pair(pairs), 2)
    W = _with_real_sums(np.stack([top.real, top.imag, -bottom.real, bottom.imag]))
    H = quaternion.multiply(quaternion.conjugate_transpose(W), centred)
    return Iterate(tail / math.sqrt(2), True, lambda: Factors(W, H, mean))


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


def _with_real_sums(W: Array) -> Array:
    """Fix each column's arbitrary unit-quaternion factor, by making its sum real and positive."""
    sums = W.sum(axis=1, keepdims=True)
    lengths = np.linalg.norm(sums, axis=0)[0]
    for k in np.flatnonzero(lengths):
        turn = quaternion.conjugate_transpose(sums[:, :, k, None] / lengths[k])
        W[:, :, k, None] = quaternion.multiply(W[:, :, k, None], turn)
    return W
