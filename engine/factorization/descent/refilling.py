"""A truncated SVD with missing pixels: the gaps are filled from its own result, again and again."""

from collections.abc import Callable

import numpy as np

from engine.algebra import Algebra
from engine.common import Array, Progress
from engine.factorization.factors import Factors
from engine.factorization.iterates import Iterate

_RISING_ROUNDS = 20  # in which the rank rises from 1; at the full rank the first guess would stay
_ROUNDS = 30
_RELAXATION = 1.8


def refilled(
    truncate: Callable[[Array, int], tuple[Array, Array, float]],
    algebra: Algebra,
    X: Array,
    rank: int,
    mask: Array | None,
    progress: Progress,
) -> Iterate:
    """``truncate`` gives W, H and ‖X - WH‖. The gaps start as each channel's mean."""
    if mask is None:
        W, H, res = truncate(X, rank)
        return Iterate(res, True, lambda: Factors(W, H))
    known_means = X.mean(axis=(1, 2), where=~mask, keepdims=True)
    completed = np.where(mask, known_means, X)
    for done in range(_ROUNDS):
        progress(done, _ROUNDS)
        W, H, _ = truncate(completed, min(rank, 1 + done * rank // _RISING_ROUNDS))
        completed += _RELAXATION * mask * (algebra.multiply(W, H) - completed)
    return Iterate(None, True, lambda: Factors(W, H))
