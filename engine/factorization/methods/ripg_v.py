"""RIPG-v: one real NMF of the channels stacked into long columns."""

import numpy as np

from engine.algebra import REAL_STACKED
from engine.common import Array
from engine.factorization.contract import Ability, built_in
from engine.factorization.descent.alternate import Descent, uniform_start
from engine.factorization.descent.problem import RealProblem
from engine.factorization.iterates import Factors, Iterate, Iterates


@built_in(
    "RIPG-v",
    REAL_STACKED,
    place=6,
    in_paper=True,
    memory=(0, 11),
    abilities=(Ability.TOLERANCE, Ability.START, Ability.NARROW_DATA),
)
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
