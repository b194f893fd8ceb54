"""RIPG-v: one real NMF of the channels stacked into long columns."""

from collections.abc import Iterator

import numpy as np

from engine.common import Array
from engine.factorization.descent.alternate import Descent, uniform_start
from engine.factorization.descent.problem import RealProblem
from engine.factorization.result import Factors, Iterate
from engine.factorization.settings import SolveSettings


def iterate(X: Array, settings: SolveSettings, start: Factors | None) -> Iterator[Iterate]:
    W, H, _ = start or uniform_start(X, settings)
    channels = slice(0 if X[0].any() else 1, 4)  # the pure form has no first channel
    problem = RealProblem(X[channels].reshape(1, -1, X.shape[2]))
    descent = Descent(problem, W[channels].reshape(1, -1, settings.rank).mT, H, settings.tolerance)

    def factors() -> Factors:
        current = np.zeros_like(W)
        current[channels] = descent.W.mT.reshape(-1, *W.shape[1:])
        return Factors(current, descent.H.copy())

    while True:
        descent.advance()
        yield Iterate(descent.res, descent.converged, factors)
