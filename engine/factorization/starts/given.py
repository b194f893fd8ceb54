"""A start from factors that the caller gave, such as those of an earlier solve."""

from engine.factorization.blocks.state import SolveState
from engine.factorization.iterates import Iterates


def given_start(state: SolveState) -> Iterates:
    """One step from them, so that whatever follows has to improve on them to be kept."""
    problem, solver = state.problem, state.solver
    if problem.sparsity is not None or problem.loss == "huber":
        solver.evaluate_objective()  # λ and δ are not stored with factors
        if state.update_huber_delta():
            solver.evaluate_objective()
    yield from solver.advance()
    yield state.report()
