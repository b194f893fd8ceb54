"""Reduced biquaternion matrices: arrays (4, m, n) of the 1, i, j and k parts.

With i² = k² = -1 and j² = 1, the maps A -> (A0 ± A2) + i(A1 ± A3) turn one RB product into two
complex ones. A matrix with only real and j parts, such as H, may be given as (2, m, n).
"""

import numpy as np

from engine.algebra.least_squares import Encoder, projectors
from engine.common import Array


def multiply(A: Array, B: Array) -> Array:
    """The product AB, as (4, m, n)."""
    if len(B) == 2:
        return couple(decouple(A) @ decouple(B), channels=4)
    return _from_complex(_to_complex(A) @ _to_complex(B))


def conjugate_transpose(A: Array) -> Array:
    """Aᴴ: the transpose, with the i and k parts negated."""
    adjoint = A.swapaxes(1, 2).copy()
    if len(A) == 4:
        adjoint[1::2] *= -1
    return adjoint


def norm(A: Array) -> float:
    """The Frobenius norm, the root of Re⟨A, A⟩."""
    return float(np.sqrt(np.einsum("cmn,cmn->", A, A, dtype=np.float64)))


def encoder(W: Array) -> Encoder:
    """Least squares on W: X -> (WᴴW)⁻¹WᴴX, which has all four parts and may be negative."""
    solve = projectors(_to_complex(W.astype(np.float64)))
    return lambda X: _from_complex(solve @ _to_complex(X))


def decouple(A: Array) -> Array:
    """The sum and difference forms, stacked: X -> (S, D), W -> (P, R) and H -> (Q, T)."""
    first, second = A.reshape(2, -1, A.shape[2])
    pair = np.empty((2, *first.shape), A.dtype)
    np.add(first, second, out=pair[0])
    np.subtract(first, second, out=pair[1])
    return pair


def couple(pair: Array, channels: int) -> Array:
    """Undo ``decouple``, into 4 channels (X, W) or 2 (H)."""
    return (decouple(pair) / 2).reshape(channels, -1, pair.shape[2])


def _to_complex(A: Array) -> Array:
    if len(A) == 2:
        return decouple(A)
    pair = np.empty((2, *A.shape[1:]), np.result_type(A.dtype, np.complex64))
    for part, first, second in ((pair.real, A[0], A[2]), (pair.imag, A[1], A[3])):
        np.add(first, second, out=part[0])
        np.subtract(first, second, out=part[1])
    return pair


def _from_complex(pair: Array) -> Array:
    even, odd = (pair[0] + pair[1]) / 2, (pair[0] - pair[1]) / 2
    return np.stack([even.real, even.imag, odd.real, odd.imag])
