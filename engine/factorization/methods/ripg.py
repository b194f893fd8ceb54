"""RIPG: a real NMF of each channel, with its own step sizes and its own stop."""

import math
from collections.abc import Iterator

import numpy as np

from engine.common import Array
from engine.factorization.descent.alternate import Descent, uniform_start
from engine.factorization.descent.problem import RealProblem
from engine.factorization.result import Factors, Iterate
from engine.factorization.settings import SolveSettings


def iterate(X: Array, settings: SolveSettings, start: Factors | None) -> Iterator[Iterate]:
    W, H, _ = start or uniform_start(X, settings)
    descents = {
        c: Descent(RealProblem(X[c, None]), W[c, None].mT, H[c, None], settings.tolerance)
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
