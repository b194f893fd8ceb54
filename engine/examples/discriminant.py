"""A supervised method: NRBMF whose basis keeps to what the images of one class have in common.

With C holding, for each image, the mean of its class, it minimises

    (1 - pull) ‖X - WH‖² + pull ‖C - WH‖²

But for a constant, that is plain NRBMF of X + pull (C - X). Try it:

nrbmf compare demo --methods discriminant.py,rbhals --ranks 20 --set pull=0.25,0.5,0.75
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import engine


@engine.method(algebra="rb", supervised=True)
def discriminant(
    X: np.ndarray, rank: int, seed: int, labels: np.ndarray, *, pull: float = 0.5, rounds: int = 20
) -> Iterator[tuple[Any, ...]]:
    """NRBMF of the images, each drawn part of the way to the mean of its class."""
    means = X.copy()  # an image with no label is its own mean
    for label in np.unique(labels[labels >= 0]):
        means[..., labels == label] = X[..., labels == label].mean(axis=2, keepdims=True)
    drawn, factors = (1 - pull) * X + pull * means, None
    for _ in range(rounds):
        result = engine.factorize(drawn, rank, seed=seed, init=factors, max_iter=5)
        factors, WH = (result.W, result.H), result.reconstruct()
        objective = (1 - pull) * np.sum((X - WH) ** 2) + pull * np.sum((means - WH) ** 2)
        yield *factors, {"objective": objective}
        if result.stop_reason == "converged":
            return
