"""A start for one picture: a plain solve of it, with any gaps filled by a blur."""

from collections.abc import Callable
from dataclasses import replace

from engine.algebra import ImageMatrix, Matrix
from engine.common import Array
from engine.factorization.blocks.state import SolveState
from engine.factorization.iterates import Iterates
from engine.factorization.starts.sample import solve_stand_in
from engine.images import blurred_over

_TOL = 1e-2  # loose, as the gaps hold only a guess
_MOST_STEPS = 200  # pauses included; only a guard


def blurred_start(state: SolveState, iterate: Callable[[SolveState], Iterates]) -> Iterates:
    """``iterate`` is the main loop, which solves the blurred picture from a start of its own."""
    problem = state.problem
    X = problem.X if problem.mask is None else _filled(problem.X, problem.mask)
    known_share = 1 if problem.mask is None else 1 - problem.mask.mean()
    stand_in = replace(problem, X=X, mask=None, tol=_TOL, loss="squares")
    found = yield from solve_stand_in(state, stand_in, iterate, _MOST_STEPS, known_share**0.5)
    H = found.coefficients.best()
    state.begin_at(found.W, H, found.penalty)  # so that the gaps are refilled from these factors
    yield from state.solver.step_from(found.W, H)
    yield state.report()


def _filled(X: Matrix, missing: Array) -> Matrix:
    assert isinstance(X, ImageMatrix)  # a picture always comes as its columns
    return replace(X, images=blurred_over(X.images[:, :, 0], missing.T)[:, :, None])
