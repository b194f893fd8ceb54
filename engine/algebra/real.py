"""Real products on four-channel data: a coefficient matrix a channel, or one shared by all."""

import numpy as np

from engine.algebra.least_squares import Encoder, projectors
from engine.common import Array


def multiply(W: Array, H: Array) -> Array:
    """Channel by channel for H (4, l, N); the same coefficients throughout for H (1, l, N)."""
    return W @ H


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
