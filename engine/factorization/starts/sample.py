"""A start for very many images: the basis of a whole solve on a random sample of them."""

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from itertools import islice

import numpy as np

from engine.algebra import columns_of
from engine.factorization.blocks.solver import BlockSolver
from engine.factorization.blocks.state import Problem, SolveState
from engine.factorization.iterates import Estimate, Iterates

_FEWEST_IMAGES = 1024  # of a sample
_IMAGES_A_COMPONENT = 24  # of a sample at a high rank, so that the basis does not overfit it
_TOL = 3e-5  # tighter than the default, as its steps are cheap beside those on all the images
_MOST_STEPS = 2000  # pauses included; only a guard, as the stop rule ends it far sooner


def sample_size(rank: int) -> int:
    return max(_FEWEST_IMAGES, _IMAGES_A_COMPONENT * rank)


def sample_start(state: SolveState, iterate: Callable[[SolveState], Iterates]) -> Iterates:
    """``iterate`` is the main loop, which solves the sample from a start of its own."""
    problem = state.problem
    chosen = state.random.choice(problem.X.shape[2], sample_size(problem.rank), replace=False)
    chosen = np.sort(chosen)
    mask = None if problem.mask is None else problem.mask[:, chosen]
    X = columns_of(problem.X, chosen)
    scale = math.sqrt(problem.X.shape[2] / len(chosen))  # from the sample's RES to that of all

    found = yield from solve_stand_in(
        state, replace(problem, X=X, mask=mask, tol=_TOL), iterate, _MOST_STEPS, scale
    )
    state.solver.penalty = found.penalty
    W = found.W * found.row_norms[:, None].astype(found.W.dtype)
    yield from state.solver.step_from(W, None)
    yield state.report()


def solve_stand_in(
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
