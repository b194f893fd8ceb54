"""Least squares by the normal equations, with the paper's fallback for a singular basis."""

from collections.abc import Callable

import numpy as np

from engine.common import Array

_MOST_ADMM_STEPS = 2000
_ADMM_TOLERANCE = 1e-8

Encoder = Callable[[Array], Array]
"""Maps X (4, M, n) to its least-squares encodings (channels, l, n)."""

CONDITION_LIMIT = 1e15
# 2**32 steps resolve eigenvalues down to 1e-9 of the largest, and amplify rounding to 1e-6.
_DOUBLINGS = 32


def projectors(bases: Array) -> Array:
    """For real or complex A (b, m, l), the matrices (b, l, m) that map x to argmin ‖x - Ah‖."""
    adjoints = bases.conj().swapaxes(1, 2)
    return gram_inverses(adjoints @ bases) @ adjoints


def gram_inverses(grams: Array) -> Array:
    """For Gram matrices AᴴA (b, l, l), the matrices that take Aᴴx to argmin ‖x - Ah‖.

    They are the inverses, or stand for gradient descent once a condition number passes 1e15.
    """
    spectra = np.linalg.eigvalsh(grams)
    if np.all(spectra[:, 0] * CONDITION_LIMIT > spectra[:, -1]):
        return np.linalg.inv(grams)
    return _descent_operator(grams, spectra[:, -1])


def _descent_operator(grams: Array, largest: Array) -> Array:
    """The matrix that takes Aᴴx to the result of gradient descent from h = 0.

    With step t, n steps give Σ_{i<n} (I - tG)ⁱ t Aᴴx. Each doubling of n costs two small products.
    """
    step = 1 / np.where(largest > 0, largest, 1)[:, None, None]
    identity = np.eye(grams.shape[1])
    total, decay = step * identity, identity - step * grams
    for _ in range(_DOUBLINGS):
        total = total + decay @ total
        decay = decay @ decay
    return total


def inner(first: Array, second: Array) -> float:
    """⟨first, second⟩. Its rows add up in float64, as differences of such sums cancel badly."""
    return float(np.vecdot(first, second).sum(dtype=np.float64))


def channel_encoder(W: Array) -> Encoder:
    """Least squares in each channel apart. An empty channel encodes to zero."""
    solve = np.concatenate([projectors(channel[None]) for channel in W.astype(np.float64)])
    return lambda X: solve @ X


def stacked_encoder(W: Array) -> Encoder:
    """Least squares on the four channels stacked into one long column."""
    solve = projectors(W.astype(np.float64).reshape(1, -1, W.shape[2]))
    return lambda X: solve @ X.reshape(1, -1, X.shape[2])


def nonnegative_solver(gram: Array) -> Callable[[Array], Array]:
    """C -> the H >= 0 that minimises ½⟨H, gram H⟩ - ⟨H, C⟩, for all columns at once.

    It is ADMM (Boyd et al., 2011), in which one inverse serves every step and every column:

        F = (gram + ρI)⁻¹ (C + ρ(H - U)),   H = max(0, F + U),   U = U + F - H
    """
    # A non-negative basis has one huge eigenvalue, so their mean would be far too large a ρ.
    rho = max(float(np.median(np.linalg.eigvalsh(gram))), 1e-6 * gram.trace() / len(gram)) or 1
    inverse = np.linalg.inv(gram + rho * np.eye(len(gram)))

    def solve(cross: Array) -> Array:
        H, U = np.zeros_like(cross), np.zeros_like(cross)
        for _ in range(_MOST_ADMM_STEPS):
            F, before = inverse @ (cross + rho * (H - U)), H
            H = np.maximum(F + U, 0)
            U += F - H
            if np.linalg.norm([F - H, H - before]) <= _ADMM_TOLERANCE * np.linalg.norm(H):
                break
        return H

    return solve
