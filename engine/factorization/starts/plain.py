"""The two plain starts: from factors that the caller gave, and from a random H."""

from engine.algebra import rb
from engine.common import Array
from engine.factorization.blocks.state import SolveState
from engine.factorization.iterates import Iterates

_J_DIVISOR = 10  # multiplying by j exchanges channels, so a large j part mixes up the colours
_MEAN_OF_Q = 0.55  # of H0 + H2, as they are drawn


def given_start(state: SolveState) -> Iterates:
    """One step from them, so that whatever follows has to improve on them to be kept."""
    problem, solver = state.problem, state.solver
    if problem.sparsity is not None or problem.loss.next_delta is not None:
        solver.evaluate_objective()  # λ and δ are not stored with factors
        if state.update_huber_delta():
            solver.evaluate_objective()
    yield from solver.advance()
    yield state.report()


def random_start(state: SolveState) -> Iterates:
    """Every component begins as a share of the mean image, so that WH is near that."""
    W = state.solver.W / _MEAN_OF_Q
    yield from state.solver.step_from(W, random_coefficients(state))
    yield state.report()


def random_coefficients(state: SolveState) -> Array:
    """Q and T, (2, l, N), of an H that is uniform in 0..1 and whose j part is a tenth of that.

    The start from a sketch begins with the same H.
    """
    shape = 2, state.problem.rank, state.problem.X.shape[2]
    H = state.random.random(shape).astype(state.data.dtype)
    H[1] /= _J_DIVISOR
    return rb.decouple(H)
