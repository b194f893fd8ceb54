"""RBIPG: the paper's solver for NRBMF (Miao, Pan and Ng, Algorithm 1 with its improved steps)."""

import math
from collections.abc import Iterator

from engine.algebra import rb
from engine.common import Array
from engine.factorization.descent.alternate import Descent, uniform_start
from engine.factorization.descent.problem import RealProblem
from engine.factorization.kernels.gradient_steps import step_in_cone
from engine.factorization.result import Factors, Iterate
from engine.factorization.settings import SolveSettings


class _ConeProblem(RealProblem):
    """S ≈ PQ and D ≈ RT, tied only by |R| <= P and |T| <= Q.

    The change of variables is a rotation times √2, so steps of the same size give the paper's
    iterates, while every squared norm doubles.
    """

    def step(
        self, point: Array, gradient: Array, size: float, moved: Array, change: Array
    ) -> float:
        return step_in_cone(point, gradient, size, moved, change)


def iterate(
    X: Array, settings: SolveSettings, start: Factors | None, keep_step: bool = True
) -> Iterator[Iterate]:
    W, H, _ = start or uniform_start(X, settings)
    problem = _ConeProblem(rb.decouple(X))
    descent = Descent(problem, rb.decouple(W).mT, rb.decouple(H), settings.tolerance, keep_step)

    def factors() -> Factors:
        return Factors(rb.couple(descent.W.mT, channels=4), rb.couple(descent.H, channels=2))

    while True:
        descent.advance()
        yield Iterate(descent.res / math.sqrt(2), descent.converged, factors)
