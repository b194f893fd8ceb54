"""A start for images of many pixels: dozens of cheap steps on a sketch of X (see ``sketching``).

A round takes steps on the small sketch, which give an H. W is fitted to that H on all the pixels,
and one step on X itself ends the round, which is reported as an iteration. A plain solve has a
coarse iteration before those; see ``glimpse``.
"""

import math
from collections.abc import Callable, Generator
from copy import copy
from functools import partial

from engine.algebra import rb
from engine.common import Array
from engine.factorization.blocks.coefficients import LocalCoefficients
from engine.factorization.blocks.data import CurrentFactors, LossTerms
from engine.factorization.blocks.solver import BlockSolver
from engine.factorization.blocks.state import SolveState
from engine.factorization.factors import Factors
from engine.factorization.iterates import Estimate, Iterates
from engine.factorization.starts.glimpse import glimpse_start
from engine.factorization.starts.plain import random_coefficients
from engine.factorization.starts.sketching import Sketch, glimpse_of, sketches

# The first four were chosen by RES and time on four face sets.
_STEPS_A_ROUND = (22, 32)
_STEPS_A_ROUND_AFTER_A_GLIMPSE = (12, 30)
_SWEEPS = 6  # over the sketch's W, which is small
_COMPLETED_STEPS_A_ROUND = (30, 35, 35, 35)  # each on a new sketch, as the gaps are filled anew
_STEERING_STEPS = 30  # more in the last round, in which a sparsity penalty finds its weight
_SETTLING_STEPS = 25  # after those, on the sketch of all the pixels, where the zeros are counted


def sketch_start(state: SolveState) -> Iterates:
    """From a random H, or from the best H if factors were given."""
    problem, solver = state.problem, state.solver
    is_sparse = problem.sparsity is not None
    H = random_coefficients(state) if problem.start is None else solver.coefficients.best()
    rounds: tuple[int, ...] = _COMPLETED_STEPS_A_ROUND if problem.is_completed else _STEPS_A_ROUND
    glimpse, coarse = None, None
    if problem.start is None and problem.minimises_res and problem.mask is None:
        glimpse = _glimpse_of_current_data(state)
        coarse = yield from glimpse_start(state, glimpse, H)
        H, rounds = coarse.H, _STEPS_A_ROUND_AFTER_A_GLIMPSE

    for number, steps in enumerate(rounds, start=1):
        state.update_huber_delta()
        if number == 1 or problem.is_completed:
            all_pixels, few_pixels = yield from _sketch_current_data(state, glimpse)
            small_solver = _solver_on(state, few_pixels, H)
            report = partial(_report_estimate, state, all_pixels, state.data.loss_terms())

        if is_sparse and number == len(rounds):
            H = yield from _take_steps(small_solver, steps + _STEERING_STEPS, report)
            large_solver = _solver_on(state, all_pixels, H)
            H = yield from _take_steps(large_solver, _SETTLING_STEPS, report)
            W = large_solver.W
        else:
            H = yield from _take_steps(small_solver, steps, report)
            W = all_pixels.basis_for(H, solver.penalty, state.smoothing.of_H)

        has_improved = yield from solver.step_from(W, H)
        if coarse and coarse.res_squared < solver.res_squared:  # rare, but RES must never rise
            yield from solver.step_from(coarse.W, coarse.H)
        yield state.report()
        if not (has_improved or is_sparse):  # the sketch has nothing more to give
            break


def _glimpse_of_current_data(state: SolveState) -> Sketch:
    """Of X or, if that is completed, of its stand-in at the best factors."""
    solver, data = state.solver, state.data
    H = solver.coefficients.best()
    by_block = [H[:, :, images] for images in data.spans]
    data.set_current_factors(CurrentFactors(solver.W, by_block, solver.huber_delta))
    return glimpse_of(data, state.problem.rank, state.random)


def _sketch_current_data(
    state: SolveState, glimpse: Sketch | None
) -> Generator[None, None, tuple[Sketch, Sketch]]:
    """With the ``glimpse`` that a coarse iteration has used, if there was one."""
    vectors = (glimpse or _glimpse_of_current_data(state)).weights
    # A penalty counts zeros in the sampled pixels, so those must be a fair sample.
    evenly = state.problem.sparsity is not None
    passes = sketches(state.data, vectors, state.problem.rank, evenly, state.random)
    while True:
        try:
            yield next(passes)
        except StopIteration as end:
            return end.value
        if glimpse is None:
            state.report_first_estimate()  # the trace shows that RES stands still meanwhile


def _solver_on(state: SolveState, sketch: Sketch, H: Array) -> BlockSolver:
    penalty, smoother = state.solver.penalty, state.smoothing.of_H
    W = sketch.basis_for(H, penalty, smoother)
    coefficients = LocalCoefficients(sketch, H, smoother)
    return BlockSolver(coefficients, W, sketch.pixels, penalty, state.random, _SWEEPS)


def _take_steps(
    solver: BlockSolver, count: int, report: Callable[[BlockSolver], None]
) -> Generator[None, None, Array]:
    """Gives the H that they lead to."""
    solver.penalty.restart_steering()
    for _ in range(count):
        yield None
        if (yield from solver.advance()):
            report(solver)
    solver.penalty.restart_steering()
    return solver.coefficients.best()


def _report_estimate(
    state: SolveState, all_pixels: Sketch, data: LossTerms, solver: BlockSolver
) -> None:
    """RES of the solver's H, with the W that fits it on all the pixels.

    The sketch is a projection of X, so RES² is the error on it plus all that lies outside it.
    """
    outside = data.constant - all_pixels.squared_norm
    discounted = 0 if math.isnan(data.loss) else data.res_squared - data.loss  # by Huber's loss
    res = math.sqrt(max(0, outside + solver.res_squared + discounted))
    objective = math.sqrt(max(0, outside + solver.objective))
    H, penalty, slabs = solver.coefficients.best(), copy(solver.penalty), state.data.slabs
    smoother = state.smoothing.of_H

    def factors() -> Factors:
        return Factors(
            slabs.join(all_pixels.basis_for(H, penalty, smoother)), rb.couple(H, channels=2)
        )

    problem = state.problem
    problem.on_estimate(Estimate(res, factors, None if problem.minimises_res else objective))
