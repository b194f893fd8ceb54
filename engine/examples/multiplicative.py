"""A method of your own, to start from. Edit it, and try it beside the paper's solver:

nrbmf compare demo --methods multiplicative.py:mu,rbipg --ranks 10 --seeds 1 --set steps=20,200
"""

from collections.abc import Iterator

import numpy as np

import engine


@engine.method(algebra="real")
def mu(
    X: np.ndarray, rank: int, seed: int, *, steps: int = 200
) -> Iterator[tuple[np.ndarray, ...]]:
    """Lee and Seung's multiplicative updates, on the stacked channels."""
    V = X.reshape(-1, X.shape[2])  # (4·M, N)
    random = np.random.default_rng(seed)
    W = random.random((len(V), rank))
    H = random.random((rank, V.shape[1]))
    for _ in range(steps):
        H *= (W.T @ V) / (W.T @ W @ H + 1e-12)
        W *= (V @ H.T) / (W @ (H @ H.T) + 1e-12)
        yield W.reshape(4, -1, rank), H[None]  # (4, M, l) and (1, l, N)
