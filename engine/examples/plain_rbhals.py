"""RBHALS, the default solver, in plain NumPy: the same steps, with none of the tuning for speed.

The model is X ≈ WH in reduced biquaternions, with W >= 0 and H = H0 + H2·j >= 0. As j² = 1, sums
and differences of the channels turn it into two real problems:

    S = [X0+X2; X1+X3] ≈ P Q        P = [W0+W2; W1+W3]    Q = H0+H2
    D = [X0-X2; X1-X3] ≈ R T        R = [W0-W2; W1-W3]    T = H0-H2

Then 2·RES² = ‖S - PQ‖² + ‖D - RT‖², and non-negativity becomes |R| <= P and |T| <= Q. Below, each
array holds such a pair on its first axis, and both factors have their components in the rows.
"""

from collections.abc import Iterator

import numpy as np

import engine


@engine.method(algebra="rb")
def plain_rbhals(
    X: np.ndarray, rank: int, seed: int, *, steps: int = 100, beta: float = 0.5
) -> Iterator[tuple[np.ndarray, ...]]:
    """NRBMF by exact updates of one component at a time, with extrapolation by the weight beta."""
    data = butterfly(X.reshape(2, -1, X.shape[2]))  # S and D: (2, 2·M, N)
    random = np.random.default_rng(seed)
    H = butterfly(random.random((2, rank, X.shape[2])) * [[[1]], [[0.1]]])  # Q and T
    W = data.mean(axis=2)[:, None].repeat(rank, axis=1) / (0.55 * rank)  # Pᵀ and Rᵀ
    W_ahead, H_solved, weight, best = W, H, 0.0, np.inf
    for _ in range(steps):
        H_before, H_solved = H_solved, update(H, W_ahead @ W_ahead.mT, W_ahead @ data, sweeps=10)
        H_new = extrapolated(H_solved, H_before, weight)
        W_new = update(W_ahead, H_new @ H_new.mT, H_new @ data.mT, sweeps=3)
        if (error := np.sum((data - W_new.mT @ H_new) ** 2)) <= best:
            W_ahead = extrapolated(W_new, W, weight)
            W, H, weight, best = W_new, H_new, beta, error
        else:  # the extrapolation went too far: discard the step, and take a plain one
            W_ahead, weight = W, 0.0
        yield butterfly(W.mT).reshape(4, -1, rank) / 2, butterfly(H) / 2


def update(F: np.ndarray, gram: np.ndarray, cross: np.ndarray, sweeps: int) -> np.ndarray:
    """Lower ½⟨F, gram F⟩ - ⟨F, cross⟩ for a factor F = (p, r), by solving for each row in turn.

    With the other rows fixed, each entry of row k costs a(p - p*)² + b(r - r*)², where a and b are
    gram[:, k, k], and p* and r* are the unconstrained optima. On |r| <= p, its minimum is at

        p = max(0, p*, (a p* + b |r*|) / (a + b))        r = r* clipped to [-p, p]
    """
    F = F.copy()
    for _ in range(sweeps):
        for k in range(F.shape[1]):
            a, b = curvatures = np.maximum(gram[:, k, k], 1e-30)
            p, r = F[:, k] + (cross[:, k] - (gram[:, k, None] @ F)[:, 0]) / curvatures[:, None]
            F[0, k] = np.maximum(0, np.maximum(p, (a * p + b * np.abs(r)) / (a + b)))
            F[1, k] = np.clip(r, -F[0, k], F[0, k])
    return F


def extrapolated(F: np.ndarray, before: np.ndarray, weight: float) -> np.ndarray:
    """F pushed on along its last move, with its original channels clipped at zero."""
    return butterfly(butterfly(F + weight * (F - before)).clip(0)) / 2


def butterfly(pair: np.ndarray) -> np.ndarray:
    """The sum and the difference of two arrays. Done twice, it doubles them."""
    return np.array([pair[0] + pair[1], pair[0] - pair[1]])
