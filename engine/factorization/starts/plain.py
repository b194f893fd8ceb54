"""Starts from given factors, from a random H, and from the solve of an easier problem.

That is a sample of the images, or a blurred picture. Those two take ``iterate``, the main loop,
which solves that problem from a start of its own.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from itertools import islice

import numpy as np

from engine.algebra import ImageMatrix, Matrix, columns_of, rb
from engine.common import Array
from engine.factorization.blocks.completion import SQUARES
from engine.factorization.blocks.solver import BlockSolver
from engine.factorization.blocks.state import Problem, SolveState
from engine.factorization.iterates import Estimate, Iterates
from engine.images import blurred_over

_J_DIVISOR = 10  # multiplying by j exchanges channels, so a large j part mixes up the colours
_MEAN_OF_Q = 0.55  # of H0 + H2, as they are drawn

_FEWEST_IMAGES = 1024  # of a sample
_IMAGES_A_COMPONENT = 24  # of a sample at a high rank, so that the basis does not overfit it
_SAMPLE_TOL = (
    3e-5  # tighter than the default, as its steps are cheap beside those on all the images
)
_MOST_SAMPLE_STEPS = 2000  # pauses included; only a guard, as the stop rule ends it far sooner
_BLURRED_TOL = 1e-2  # loose, as the gaps hold only a guess
_MOST_BLURRED_STEPS = 200  # pauses included; only a guard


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


def sample_size(rank: int) -> int:
    return max(_FEWEST_IMAGES, _IMAGES_A_COMPONENT * rank)


def sample_start(state: SolveState, iterate: Callable[[SolveState], Iterates]) -> Iterates:
    """For very many images: the basis of a whole solve on a random sample of them."""
    problem = state.problem
    chosen = state.random.choice(problem.X.shape[2], sample_size(problem.rank), replace=False)
    chosen = np.sort(chosen)
    mask = None if problem.mask is None else problem.mask[:, chosen]
    X = columns_of(problem.X, chosen)
    scale = math.sqrt(problem.X.shape[2] / len(chosen))  # from the sample's RES to that of all

    found = yield from _solve_stand_in(
        state, replace(problem, X=X, mask=mask, tol=_SAMPLE_TOL), iterate, _MOST_SAMPLE_STEPS, scale
    )
    state.solver.penalty = found.penalty
    W = found.W * found.row_norms[:, None].astype(found.W.dtype)
    yield from state.solver.step_from(W, None)
    yield state.report()


def blurred_start(state: SolveState, iterate: Callable[[SolveState], Iterates]) -> Iterates:
    """For one picture: a plain solve of it, with any gaps filled by a blur."""
    problem = state.problem
    X = problem.X if problem.mask is None else _filled(problem.X, problem.mask)
    known_share = 1 if problem.mask is None else 1 - problem.mask.mean()
    stand_in = replace(problem, X=X, mask=None, tol=_BLURRED_TOL, loss=SQUARES)
    found = yield from _solve_stand_in(
        state, stand_in, iterate, _MOST_BLURRED_STEPS, known_share**0.5
    )
    H = found.coefficients.best()
    state.begin_at(found.W, H, found.penalty)  # so that the gaps are refilled from these factors
    yield from state.solver.step_from(found.W, H)
    yield state.report()


def _filled(X: Matrix, missing: Array) -> Matrix:
    assert isinstance(X, ImageMatrix)  # a picture always comes as its columns
    return replace(X, images=blurred_over(X.images[:, :, 0], missing.T)[:, :, None])


def _solve_stand_in(
    state: SolveState,
    stand_in: Problem,
    iterate: Callable[[SolveState], Iterates],
    most_steps: int,
    scale: float,
) -> Generator[None, None, BlockSolver]:
    """Solve an easier problem, here and with no graph. Its RES, scaled, gives the estimates."""

    def pass_on(estimate: Estimate) -> None:
        objective = None if problem.minimises_res else scale * (estimate.objective or estimate.res)
        problem.on_estimate(estimate._replace(res=scale * estimate.res, objective=objective))

    problem = state.problem
    easier = SolveState(replace(stand_in, laplacians=None, dask=None, on_estimate=pass_on))
    for latest in islice(iterate(easier), most_steps):
        if latest and latest.res is not None:
            pass_on(Estimate(latest.res, latest.factors, latest.objective, is_lasting=False))
        yield None
        if latest and latest.converged:
            break
    return easier.solver
