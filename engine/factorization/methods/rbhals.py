"""RBHALS (provisional)."""

import numpy as np

from engine.algebra import rb
from engine.factorization.blocks.kernels import extrapolate, sweep, update_basis
from engine.factorization.blocks.tiles import from_tiles, to_tiles
from engine.factorization.result import Factors, Iterate


def iterate(X, settings, start):
    f, rank = X.dtype, settings.rank
    random = np.random.default_rng(settings.seed)
    W = to_tiles((random.random((4, X.shape[1], rank)) * X.mean() * 2 / rank).astype(f))
    H = rb.decouple(random.random((2, rank, X.shape[2])).astype(f))
    anchor, spare, ahead = W.copy(), W.copy(), H.copy()
    total, best, beta, cap, fresh = rb.norm(X) ** 2, np.inf, 0.5, 1.0, True

    def factors():
        basis = from_tiles(W, X.shape[1])
        norms = np.sqrt((basis**2).sum(axis=(0, 1))).clip(1e-12)
        return Factors(basis / norms, rb.couple(H, 2) * norms[:, None])

    for iteration in range(10**9):
        gram, cross = np.zeros((2, rank, rank)), np.zeros(H.shape)
        push = 0.0 if fresh else beta
        update_basis(
            X, ahead, ahead @ ahead.mT, W, anchor, spare, push, 2, (0, len(W)), gram, cross
        )
        sweep(ahead, gram.astype(f), cross.astype(f), 5)
        error = total + ((gram @ ahead - 2 * cross) * ahead).sum() / 2
        fresh = error > best
        if fresh:
            anchor[:], ahead, cap, beta = W, H.copy(), beta, beta / 1.5
        else:
            best, W, spare = error, spare, W
            extrapolate(ahead, H, push)
            beta, cap = min(cap, beta * 1.05), min(1, cap * 1.01)
        yield Iterate(float(np.sqrt(max(best, 0))), iteration > 100, factors)
