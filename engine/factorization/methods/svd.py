"""The truncated SVD of each channel by itself."""

import math

import numpy as np

from engine.algebra import REAL_CHANNELS
from engine.common import Array
from engine.factorization.contract import Ability, built_in
from engine.factorization.iterates import Factors, Iterate
from engine.factorization.methods.pca import leading_directions


@built_in(
    "SVD", REAL_CHANNELS, place=10, for_pictures=True, memory=(2, 4), abilities=(Ability.NESTED,)
)
def svd(X: Array, rank: int, seed: int) -> Iterate:
    """The truncated SVD of each channel on its own."""
    directions, tails = zip(*(leading_directions(channel, rank) for channel in X), strict=True)
    W = np.array(directions)
    W *= np.where(W.sum(axis=1, keepdims=True) < 0, -1, 1)  # the sign is arbitrary: fix it
    H = W.mT @ X
    return Iterate(math.hypot(*tails), True, lambda: Factors(W, H))
