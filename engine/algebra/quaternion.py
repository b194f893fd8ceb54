"""Quaternion matrices: arrays (4, m, n) of the 1, i, j and k parts. Products do not commute."""

import numpy as np

from engine.algebra.least_squares import Encoder, gram_inverses
from engine.common import Array

# Unit a times unit b is SIGNS[a, b] times unit a ^ b.
SIGNS = np.array([[1, 1, 1, 1], [1, -1, 1, -1], [1, -1, -1, 1], [1, 1, -1, -1]], np.int8)


def multiply(A: Array, B: Array) -> Array:
    """The Hamilton product AB."""
    return (left_matrix(A) @ B.reshape(-1, B.shape[2])).reshape(4, -1, B.shape[2])


def conjugate_transpose(A: Array) -> Array:
    """Aᴴ: the transpose, with the imaginary parts negated."""
    adjoint = A.swapaxes(1, 2).copy()
    adjoint[1:] *= -1
    return adjoint


def left_matrix(A: Array) -> Array:
    """The real (4m, 4n) matrix that maps the stacked parts of B to those of AB."""
    return np.block([[SIGNS[c ^ b, b] * A[c ^ b] for b in range(4)] for c in range(4)])


def encoder(W: Array) -> Encoder:
    """Least squares on W: X -> (WᴴW)⁻¹WᴴX, with the coefficients on the right of W."""
    rank = W.shape[2]
    adjoint = conjugate_transpose(W.astype(np.float64, copy=False)).reshape(4 * rank, -1)

    def adjoint_times(X: Array) -> Array:
        """WᴴX, from the products of their parts: Wᴴ as a real matrix would be four times W."""
        products = (adjoint @ X).reshape(4, 4, rank, -1)  # by X's part, and then by W's
        return np.array(
            [sum(SIGNS[c ^ b, b] * products[b, c ^ b] for b in range(4)) for c in range(4)]
        )

    inverse = gram_inverses(left_matrix(adjoint_times(W))[None])[0]
    return lambda X: (inverse @ adjoint_times(X).reshape(4 * rank, -1)).reshape(4, rank, -1)
