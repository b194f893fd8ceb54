"""One solve by ``rbhals``: its problem, its solver, and what it reports after an iteration."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.algebra import REDUCED_BIQUATERNION, Matrix, inner, rb
from engine.common import Array, Connection
from engine.factorization.blocks.coefficients import Coefficients, LocalCoefficients
from engine.factorization.blocks.completion import SQUARES, Loss, data_blocks
from engine.factorization.blocks.smoothing import Smoothing
from engine.factorization.blocks.solver import BlockSolver, is_clear_of_rounding
from engine.factorization.blocks.sparsity_penalty import SparsityPenalty
from engine.factorization.blocks.threads import helper_threads
from engine.factorization.factors import Factors, to_unit_rows
from engine.factorization.graphs import Laplacians
from engine.factorization.iterates import Estimate, Iterate

_EXACT = 10  # a RES below so many rounding errors of ‖X‖ is an exact fit
_MEAN_IMAGES = 8  # about so many make the mean image, which is soon replaced
_MASKED_MEAN_IMAGES = 256  # more, where each shows only a part
# The part of X on which the first RES is estimated. Round figures, which keep it cheap.
_GLANCED_IMAGES = 199
_GLANCED_PIXELS = 131


@dataclass(frozen=True, eq=False)
class Problem:
    """The arguments of ``rbhals``."""

    X: Matrix
    rank: int
    seed: int
    tol: float
    start: Factors | None
    mask: Array | None
    sparsity: float | None
    loss: Loss
    laplacians: Laplacians | None
    dask: Connection | None
    on_estimate: Callable[[Estimate], None]

    @property
    def minimises_res(self) -> bool:
        return self.sparsity is None and self.loss is SQUARES and self.laplacians is None

    @property
    def is_completed(self) -> bool:
        """Whether each step replaces X by a stand-in; see ``completion``."""
        return self.mask is not None or self.loss is not SQUARES


class SolveState:
    """Until a start has taken its first step, the solver holds the given factors or a placeholder.

    In the placeholder every image is the mean image, which is what fills missing pixels at first.
    """

    def __init__(self, problem: Problem) -> None:
        X, rank = problem.X, problem.rank
        self.problem = problem
        self.random = np.random.default_rng(problem.seed)
        self.data = data_blocks(X, problem.mask, problem.is_completed)
        if problem.start is None:
            share = _mean_image(X, problem.mask).astype(self.data.dtype) / rank
            W = self.data.slabs.cut(share).repeat(rank, axis=2)
            H = np.ones((2, rank, X.shape[2]), self.data.dtype)
            self._first = Factors(np.broadcast_to(share, (4, X.shape[1], rank)), rb.couple(H, 2))
        else:
            W, H = self.data.slabs.cut(problem.start.W), rb.decouple(problem.start.H)
            self._first = problem.start
        self.smoothing = Smoothing.of(problem.laplacians, self.data.slabs, self.data.dtype)
        self.begin_at(W, H, SparsityPenalty(problem.sparsity))

    def begin_at(self, W: Array, H: Array, penalty: SparsityPenalty) -> None:
        """With a new solver, whose best factors are these."""
        pixels, smoother = self.problem.X.shape[1], self.smoothing.of_W
        self.solver = BlockSolver(
            self._coefficients(H), W, pixels, penalty, self.random, smoother=smoother
        )

    def report_first_estimate(self) -> None:
        """For as long as the solver holds the given factors or the placeholder."""
        if self.solver.loss == math.inf:
            self.problem.on_estimate(self._first_estimate)

    @cached_property
    def _first_estimate(self) -> Estimate:
        """From an even grid of pixels and images."""
        X, mask, first = self.problem.X, self.problem.mask, self._first
        _, pixels, images = X.shape
        rows = slice(None, None, pixels // _GLANCED_PIXELS | 1)  # odd, unlike most widths
        columns = slice(None, None, images // _GLANCED_IMAGES | 1)
        fit = REDUCED_BIQUATERNION.multiply(first.W[:, rows], first.H[:, :, columns])
        error = X[:, rows, columns] - fit
        if mask is not None:
            error *= ~mask[rows, columns]
        res = math.sqrt(inner(error, error) * pixels * images / error[0].size)
        # Until a step has set λ and δ, the objective is RES.
        objective = None if self.problem.minimises_res else res
        return Estimate(res, lambda: first, objective)

    def update_huber_delta(self) -> bool:
        """Under Huber's loss, let δ follow the residuals. Gives whether it has changed."""
        solver, (_, pixels, images) = self.solver, self.problem.X.shape
        if (next_delta := self.problem.loss.next_delta) is None:
            return False
        before = solver.huber_delta
        solver.huber_delta = next_delta(before, solver.loss_terms, pixels * images)
        return solver.huber_delta != before

    def report(self, has_converged: bool = False) -> Iterate:
        """The end of an iteration. An exact fit has converged whatever the stop rule says."""
        solver = self.solver
        rounding = (_EXACT * np.finfo(self.data.dtype).eps) ** 2 * solver.loss_terms.constant
        is_exact = bool(solver.res_squared <= rounding) and solver.penalty.is_settled
        return Iterate(
            res=math.sqrt(solver.res_squared),
            converged=self.problem.tol > 0 and (has_converged or is_exact),
            factors=self._factors,
            direct_res=self._direct_res,
            huber_scale=solver.huber_delta,
            objective=None if self.problem.minimises_res else math.sqrt(solver.objective),
        )

    def _coefficients(self, H: Array) -> Coefficients:
        if self.problem.dask is None:
            return LocalCoefficients(self.data, H, self.smoothing.of_H)
        # Imported here, as asyncio is slow to load.
        from engine.factorization.blocks.remote_coefficients import RemoteCoefficients

        return RemoteCoefficients(self.problem.dask, self.data, H)

    def _direct_res(self) -> float:
        solver = self.solver
        is_clear = is_clear_of_rounding(solver.res_squared, solver.loss_terms.constant)
        if is_clear and not self.problem.is_completed:
            return math.sqrt(solver.res_squared)
        with helper_threads():
            return math.sqrt(solver.coefficients.evaluate_loss(solver.W, None).res_squared)

    def _factors(self) -> Factors:
        return normalised(self.data.slabs.join(self.solver.W), self.solver.coefficients.best())


def normalised(W: Array, decoupled_H: Array) -> Factors:
    """W is scaled in place."""
    return to_unit_rows(Factors(W, rb.couple(decoupled_H, channels=2)))


def _mean_image(X: Matrix, missing: Array | None) -> Array:
    """(4, M, 1): the mean of each pixel where it is known, over some of the images."""
    count = _MEAN_IMAGES if missing is None else _MASKED_MEAN_IMAGES
    chosen = slice(None, None, max(1, X.shape[2] // count))
    images = X[:, :, chosen]
    known = np.ones(images.shape[1:], bool) if missing is None else ~missing[:, chosen]
    return (images.sum(axis=2, where=known) / np.maximum(known.sum(axis=1), 1))[..., None]
