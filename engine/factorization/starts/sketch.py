"""A start for images of many pixels: dozens of cheap steps on a sketch of X (see ``sketching``).

A round takes steps on the small sketch, which give an H. W is fitted to that H on all the pixels,
and one step on X itself ends the round, which is reported as an iteration.
"""

from collections.abc import Generator

from engine.common import Array
from engine.factorization.blocks.coefficients import LocalCoefficients
from engine.factorization.blocks.data import CurrentFactors
from engine.factorization.blocks.solver import BlockSolver
from engine.factorization.blocks.state import SolveState
from engine.factorization.iterates import Iterates
from engine.factorization.starts.random import random_coefficients
from engine.factorization.starts.sketching import Sketch, sketches

# The first three were chosen by RES and time on four face sets.
_STEPS_A_ROUND = (22, 32)
_SWEEPS = 6  # over the sketch's W, which is small
_COMPLETED_STEPS_A_ROUND = (30, 35, 35, 35)  # each on a new sketch, as the gaps are filled anew
_STEERING_STEPS = 30  # more in the last round, in which a sparsity penalty finds its weight
_SETTLING_STEPS = 25  # after those, on the sketch of all the pixels, where the zeros are counted


def sketch_start(state: SolveState) -> Iterates:
    """From a random H, or from the best H if factors were given."""
    problem, solver = state.problem, state.solver
    is_sparse = problem.sparsity is not None
    H = random_coefficients(state) if problem.start is None else solver.coefficients.best()
    rounds = _COMPLETED_STEPS_A_ROUND if problem.is_completed else _STEPS_A_ROUND
    for number, steps in enumerate(rounds, start=1):
        state.update_huber_delta()
        if number == 1 or problem.is_completed:
            all_pixels, few_pixels = yield from _sketch_current_data(state)
            small_solver = _solver_on(state, few_pixels, H)

        if is_sparse and number == len(rounds):
            H = yield from _take_steps(small_solver, steps + _STEERING_STEPS)
            large_solver = _solver_on(state, all_pixels, H)
            H = yield from _take_steps(large_solver, _SETTLING_STEPS)
            W = large_solver.W
        else:
            H = yield from _take_steps(small_solver, steps)
            W = all_pixels.basis_for(H, solver.penalty)

        has_improved = yield from solver.step_from(W, H)
        yield state.report()
        if not (has_improved or is_sparse):  # the sketch has nothing more to give
            break


def _sketch_current_data(state: SolveState) -> Generator[None, None, tuple[Sketch, Sketch]]:
    """Of X or, if that is completed, of its stand-in at the best factors."""
    solver, data = state.solver, state.data
    H = solver.coefficients.best()
    by_block = [H[:, :, images] for images in data.spans]
    data.set_current_factors(CurrentFactors(solver.W, by_block, solver.huber_delta))
    # A penalty counts zeros in the sampled pixels, so those must be a fair sample.
    evenly = state.problem.sparsity is not None
    return (yield from sketches(data, state.problem.rank, evenly, state.random))


def _solver_on(state: SolveState, sketch: Sketch, H: Array) -> BlockSolver:
    penalty = state.solver.penalty
    W = sketch.basis_for(H, penalty)
    coefficients = LocalCoefficients(sketch, H)
    return BlockSolver(coefficients, W, sketch.pixels, penalty, state.random, _SWEEPS)


def _take_steps(solver: BlockSolver, count: int) -> Generator[None, None, Array]:
    """Gives the H that they lead to."""
    solver.penalty.restart_steering()
    for _ in range(count):
        yield None
        yield from solver.advance()
    solver.penalty.restart_steering()
    return solver.coefficients.best()
