"""Real NMF by the paper's steps: RIPG of each channel, and RIPG-v of the stacked channels."""

import math

import numpy as np

from engine.algebra import REAL_CHANNELS, REAL_STACKED
from engine.common import Array
from engine.factorization.contract import built_in
from engine.factorization.descent.alternate import Descent, RealProblem, uniform_start
from engine.factorization.factors import Factors
from engine.factorization.iterates import Iterate, Iterates


@built_in("RIPG", REAL_CHANNELS, place=5, in_paper=True, memory=(0, 11))
def ripg(
    X: Array, rank: int, seed: int, *, tol: float, start: Factors | None, dtype: str
) -> Iterates:
    """A real NMF of each channel on its own."""
    W, H, _ = start or uniform_start(X, rank, seed, dtype, channels=4)
    descents = {
        c: Descent(RealProblem(X[c, None]), W[c, None].mT, H[c, None], tol)
        for c in range(4)
        if X[c].any()  # the pure form has no first channel
    }

    def factors() -> Factors:
        current = Factors(np.zeros_like(W), np.zeros_like(H))
        for channel, descent in descents.items():
            current.W[channel], current.H[channel] = descent.W[0].T, descent.H[0]
        return current

    while True:
        for descent in descents.values():
            if not descent.converged:
                descent.advance()
        res = math.hypot(*(descent.res for descent in descents.values()))
        yield Iterate(res, all(descent.converged for descent in descents.values()), factors)


@built_in("RIPG-v", REAL_STACKED, place=6, in_paper=True, memory=(0, 11))
def ripg_v(
    X: Array, rank: int, seed: int, *, tol: float, start: Factors | None, dtype: str
) -> Iterates:
    """One real NMF of the stacked channels."""
    W, H, _ = start or uniform_start(X, rank, seed, dtype, channels=1)
    channels = slice(0 if X[0].any() else 1, 4)  # the pure form has no first channel
    problem = RealProblem(X[channels].reshape(1, -1, X.shape[2]))
    descent = Descent(problem, W[channels].reshape(1, -1, rank).mT, H, tol)

    def factors() -> Factors:
        current = np.zeros_like(W)
        current[channels] = descent.W.mT.reshape(-1, *W.shape[1:])
        return Factors(current, descent.H.copy())

    while True:
        descent.advance()
        yield Iterate(descent.res, descent.converged, factors)
