"""The paper's solvers for NRBMF (Miao, Pan and Ng, Algorithm 1).

RBPG is that algorithm as printed, which tries the steps 1, 0.1, 0.01, ... every time. RBIPG has
the improved steps.
"""

import math

from engine.algebra import REDUCED_BIQUATERNION, rb
from engine.common import Array
from engine.factorization import kernels
from engine.factorization.contract import built_in
from engine.factorization.descent.alternate import Descent, RealProblem, uniform_start
from engine.factorization.factors import Factors
from engine.factorization.iterates import Iterate, Iterates


class _ConeProblem(RealProblem):
    """S ≈ PQ and D ≈ RT, tied only by |R| <= P and |T| <= Q.

    The change of variables is a rotation times √2, so steps of the same size give the paper's
    iterates, while every squared norm doubles.
    """

    def step(
        self, point: Array, gradient: Array, size: float, moved: Array, change: Array
    ) -> float:
        return kernels.step_in_cone(point, gradient, size, moved, change)


@built_in("RBIPG", REDUCED_BIQUATERNION, place=2, in_paper=True, memory=(1, 11))
def rbipg(
    X: Array, rank: int, seed: int, *, tol: float, start: Factors | None, dtype: str
) -> Iterates:
    """NRBMF by improved projected gradient: the paper's solver."""
    yield from projected_gradient(X, rank, seed, tol, start, dtype, keep_step=True)


def projected_gradient(
    X: Array, rank: int, seed: int, tol: float, start: Factors | None, dtype: str, keep_step: bool
) -> Iterates:
    """With ``keep_step``, each search for a step size begins at the last one, and not at 1."""
    W, H, _ = start or uniform_start(X, rank, seed, dtype, channels=2)
    problem = _ConeProblem(rb.decouple(X))
    descent = Descent(problem, rb.decouple(W).mT, rb.decouple(H), tol, keep_step)

    def factors() -> Factors:
        return Factors(rb.couple(descent.W.mT, channels=4), rb.couple(descent.H, channels=2))

    while True:
        descent.advance()
        yield Iterate(descent.res / math.sqrt(2), descent.converged, factors)


@built_in("RBPG", REDUCED_BIQUATERNION, place=3, memory=(1, 11))
def rbpg(
    X: Array, rank: int, seed: int, *, tol: float, start: Factors | None, dtype: str
) -> Iterates:
    """NRBMF by plain projected gradient: the paper's Algorithm 1."""
    yield from projected_gradient(X, rank, seed, tol, start, dtype, keep_step=False)
