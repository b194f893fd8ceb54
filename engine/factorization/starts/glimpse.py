"""A first, coarse iterate, for the price of one product with X.

A few steps on the glimpse (see ``sketching``) give an H, and W is fitted to it on all the pixels.
So there is a basis to look at early, and the sketch goes on from that H.
"""

import math
from collections.abc import Generator
from functools import partial
from typing import NamedTuple

from engine.algebra import inner, rb
from engine.common import Array
from engine.factorization.blocks.coefficients import LocalCoefficients
from engine.factorization.blocks.data import CurrentFactors, DataBlocks, add_to
from engine.factorization.blocks.products import gram_of
from engine.factorization.blocks.solver import BlockSolver, is_clear_of_rounding
from engine.factorization.blocks.sparsity_penalty import SparsityPenalty
from engine.factorization.blocks.state import SolveState, normalised
from engine.factorization.blocks.threads import share_out, summed
from engine.factorization.factors import Factors
from engine.factorization.iterates import Estimate, Iterate
from engine.factorization.starts.sketching import Sketch, fitted_basis

# Chosen by RES and time on three face sets.
_STEPS = 13
_SWEEPS = 4  # over the glimpse's W
_FIT_SWEEPS = 7  # over the W of all the pixels


class CoarseFit(NamedTuple):
    W: Array  # in slabs
    H: Array  # Q and T
    res_squared: float


def glimpse_start(
    state: SolveState, glimpse: Sketch, H: Array
) -> Generator[Iterate | None, None, CoarseFit]:
    """From a random H. The state's own solver does not take the result over."""
    data, penalty = state.data, state.solver.penalty
    W, coefficients = glimpse.basis_for(H, penalty), LocalCoefficients(glimpse, H)
    solver = BlockSolver(coefficients, W, glimpse.pixels, penalty, state.random, _SWEEPS)
    for _ in range(_STEPS):
        yield None
        if (yield from solver.advance()):
            factors = partial(_factors_for, data, coefficients.best())
            state.problem.on_estimate(Estimate(math.sqrt(solver.res_squared), factors))

    fit = _fitted(data, coefficients.best())
    res = math.sqrt(fit.res_squared)
    yield Iterate(res, False, lambda: normalised(data.slabs.join(fit.W), fit.H), lambda: res)
    return fit


def _factors_for(data: DataBlocks, H: Array) -> Factors:
    return Factors(data.slabs.join(_fitted(data, H).W), rb.couple(H, channels=2))


def _fitted(data: DataBlocks, H: Array) -> CoarseFit:
    """The W that fits all the pixels with these coefficients, and its RES²."""
    slabs, by_block = range(len(data.slabs)), [H[:, :, images].copy() for images in data.spans]
    cross = share_out(data.coefficients_times_data(0, by_block[0]), slabs)
    for block in range(1, len(by_block)):
        add_to(cross, data.coefficients_times_data(block, by_block[block]))
    W = fitted_basis(cross.__getitem__, len(slabs), H, SparsityPenalty(None), _FIT_SWEEPS)

    gram, squared_norm = H.astype(float) @ H.mT, data.loss_terms().constant
    res_squared = squared_norm + summed(
        lambda slab: inner(gram, gram_of(W[slab])) / 2 - inner(cross[slab], W[slab]), slabs
    )
    if not is_clear_of_rounding(res_squared, squared_norm):
        res_squared = data.evaluate_loss(CurrentFactors(W, by_block, None)).res_squared
    return CoarseFit(W, H, res_squared)
