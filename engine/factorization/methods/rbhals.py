"""RBHALS: NRBMF by exact block updates with extrapolation.

The first iterations do most of their work on a sketch, or on a sample of a large set, and each
ends with a pass over all of X. So every RES reported is that of factors which the caller can have.
"""

import math
import time
from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from engine.algebra import Matrix, columns_of, rb
from engine.common import Array
from engine.factorization.blocks.columns import Columns
from engine.factorization.blocks.completion import blocks_of
from engine.factorization.blocks.penalty import Penalty
from engine.factorization.blocks.reading import Point
from engine.factorization.blocks.sharing import helpers
from engine.factorization.blocks.sketch import LowRank, sampled_slabs, sketches
from engine.factorization.blocks.solver import BlockSolver
from engine.factorization.result import Factors, Iterate
from engine.factorization.settings import SolveSettings

_SKETCH_PASSES, _SKETCH_SWEEPS = (22, 32), 6
_COMPLETED_PASSES = (30, 35, 35, 35)  # each on a new sketch, as the gaps are filled anew
_STEERING_PASSES, _SETTLING_PASSES = 30, 25  # more, in which a penalty finds its weight
_SECONDS_A_PAUSE = 0.05  # each costs a millisecond, in starting threads
# Steps over which the stop rule looks. A shortcut has crossed the early plateaus already.
_WINDOW, _WINDOW_AFTER_SAMPLE, _WINDOW_AFTER_SKETCH = 8, 3, 2
_SAMPLED_IMAGES, _IMAGES_A_COMPONENT = 1024, 24
_SAMPLE_TOL = 3e-5  # its steps are cheap, beside those on all the images
_MOST_SAMPLE_STEPS = 2000


def iterate(
    X: Matrix,
    settings: SolveSettings,
    start: Factors | None,
    missing: Array | None = None,
    client: Any = None,
) -> Iterator[Iterate | None]:
    iterates = _Run(X, settings, start, missing, client).iterates()
    while True:
        with helpers():  # not kept between steps, as the caller may never come back
            due = time.monotonic() + _SECONDS_A_PAUSE
            while (latest := next(iterates)) is None and time.monotonic() < due:
                pass
        yield latest


class _Run:
    def __init__(
        self,
        X: Matrix,
        settings: SolveSettings,
        start: Factors | None,
        missing: Array | None,
        client: Any = None,
    ) -> None:
        self.settings, self.missing, self.is_warm = settings, missing, start is not None
        self.random = np.random.default_rng(settings.seed)
        self.is_completed = missing is not None or settings.loss == "huber"
        dtype = settings.precision
        self.data = blocks_of(X, dtype, missing, self.is_completed)
        if start is None:  # every image is the mean face, which is what fills the gaps at first
            face = self.data.slabs.cut(_mean_face(X, missing).astype(dtype) / settings.rank)
            W, H = (
                face.repeat(settings.rank, axis=2),
                np.ones((2, settings.rank, X.shape[2]), dtype),
            )
        else:
            W, H = self.data.slabs.cut(start.W), rb.decouple(start.H)
        penalty = Penalty(settings.sparsity)
        columns: Any
        if client is None:
            columns = Columns(self.data, H)
        else:
            from engine.factorization.blocks.remote import RemoteColumns  # asyncio is slow to load

            columns = RemoteColumns(client, self.data, H)
        self.solver = BlockSolver(columns, W, X.shape[1], penalty, self.random)

    def iterates(self) -> Iterator[Iterate | None]:
        solver, (_, pixels, images), rank = self.solver, self.data.X.shape, self.settings.rank
        count = max(_SAMPLED_IMAGES, _IMAGES_A_COMPONENT * rank)
        is_large, is_wide = images > 2 * count, pixels >= 2 * sampled_slabs(rank, images).pixels
        if self.is_warm:  # so that the result is never worse than the start
            yield from self._from_given()
        if is_wide and not is_large:
            yield from self._from_sketch()
        elif not self.is_warm:
            yield from self._from_sample(count) if is_large else self._from_chance()
        window = _WINDOW_AFTER_SAMPLE if is_large else _WINDOW_AFTER_SKETCH if is_wide else _WINDOW
        # With masks or sparsity, small gains never end.
        creeps = self.missing is not None or self.settings.sparsity is not None
        gains: deque[float] = deque(maxlen=window // 2 if creeps else window)
        failures = 0
        while True:
            is_steady = not self._rescale()
            failures = 0 if (yield from solver.advance()) else failures + 1
            if failures != 1:  # that was only the extrapolation's fault
                gains.append(solver.gain)
            stalled = len(gains) == gains.maxlen and sum(gains) < _WINDOW * self.settings.tolerance
            yield self._state(stalled and is_steady and solver.penalty.is_settled)

    def _from_given(self) -> Iterator[Iterate | None]:
        if not self.settings.lowers_res:
            self.solver.take_stock(self.solver.columns.coefficients())
            if self._rescale():
                self.solver.take_stock(self.solver.columns.coefficients())
        yield from self.solver.advance()
        yield self._state()

    def _from_chance(self) -> Iterator[Iterate | None]:
        W = self.solver.W / 0.55  # the mean of the random Q, so that WH stays near the mean face
        yield from self.solver.jump(W, self._random_coefficients())
        yield self._state()

    def _from_sample(self, count: int) -> Iterator[Iterate | None]:
        X, missing = self.data.X, self.missing
        chosen = np.sort(self.random.choice(X.shape[2], count, replace=False))
        missing = None if missing is None else missing[:, chosen]
        sample = _Run(columns_of(X, chosen), replace(self.settings, tol=_SAMPLE_TOL), None, missing)
        for latest in islice(sample.iterates(), _MOST_SAMPLE_STEPS):
            yield None
            if latest and latest.converged:
                break
        found, self.solver.penalty = sample.solver, sample.solver.penalty
        yield from self.solver.jump(found.W * found.sizes[:, None].astype(found.W.dtype), None)
        yield self._state()

    def _from_sketch(self) -> Iterator[Iterate | None]:
        solver, penalty, rank = self.solver, self.solver.penalty, self.settings.rank
        is_sparse, sketch = penalty.wanted is not None, None
        H = solver.columns.coefficients() if self.is_warm else self._random_coefficients()
        rounds = _COMPLETED_PASSES if self.is_completed else _SKETCH_PASSES
        for number, passes in enumerate(rounds, start=1):
            self._rescale()
            if sketch is None or self.is_completed:
                best = solver.columns.coefficients()
                blocks = [best[:, :, images] for images in self.data.spans]
                self.data.stand_at(Point(solver.W, blocks, solver.scale))
                whole, small = yield from sketches(self.data, rank, is_sparse, self.random)
                sketch = self._solver_of(small, H, small.directions[:, 0, 0].size // 2)
            steers = is_sparse and number == len(rounds)
            H = yield from _passes(sketch, passes + _STEERING_PASSES * steers)
            if steers:  # the zeros have to settle on all the pixels
                closer = self._solver_of(whole, H, self.data.X.shape[1])
                H = yield from _passes(closer, _SETTLING_PASSES)
            improved = yield from solver.jump(
                closer.W if steers else whole.basis_for(H, penalty), H
            )
            yield self._state()
            if not (improved or is_sparse):
                break

    def _solver_of(self, sketch: LowRank, H: Array, pixels: int) -> BlockSolver:
        penalty = self.solver.penalty
        W = sketch.basis_for(H, penalty)
        return BlockSolver(Columns(sketch, H), W, pixels, penalty, self.random, _SKETCH_SWEEPS)

    def _random_coefficients(self) -> Array:
        """Mostly real."""
        H = self.random.random((2, self.settings.rank, self.data.X.shape[2]))
        H = H.astype(self.data.dtype)
        H[1] /= 10
        return rb.decouple(H)

    def _rescale(self) -> bool:
        """Huber's δ follows twice the median residual down. As it falls, so does the loss."""
        solver, (_, pixels, images) = self.solver, self.data.X.shape
        if self.settings.loss != "huber" or not len(solver.latest.moduli):
            return False
        least = 0.01 * math.sqrt(solver.latest.square / (pixels * images))
        scale = max(2 * float(np.median(solver.latest.moduli)), least)
        if changes := 0 < scale < 0.95 * (solver.scale or math.inf):
            solver.scale = scale
        return changes

    def _state(self, stalled: bool = False) -> Iterate:
        solver = self.solver
        rounding = (10 * np.finfo(self.data.dtype).eps) ** 2 * solver.latest.square
        is_exact = solver.squares <= rounding and solver.penalty.is_settled
        converged = self.settings.tolerance > 0 and (stalled or bool(is_exact))
        return Iterate(
            math.sqrt(solver.squares), converged, self._factors, self._direct_res, solver.scale
        )

    def _direct_res(self) -> float:
        with helpers():
            return math.sqrt(self.solver.columns.measure(self.solver.W, None).squares)

    def _factors(self) -> Factors:
        """Every row of H gets norm 1. The cosine matcher depends on this choice."""
        W = self.data.slabs.join(self.solver.W)
        H = rb.couple(self.solver.columns.coefficients(), channels=2)
        norms = np.sqrt(np.einsum("cln,cln->l", H, H, dtype=np.float64)).astype(H.dtype)
        W *= norms
        H /= np.where(norms > 0, norms, 1)[:, None]
        return Factors(W, H)


def _passes(sketch: BlockSolver, count: int) -> Generator[None, None, Array]:
    """Gives the H that they lead to."""
    sketch.penalty.begin_again()
    for _ in range(count):
        yield None
        yield from sketch.advance()
    sketch.penalty.begin_again()
    return sketch.columns.coefficients()


def _mean_face(X: Matrix, missing: Array | None) -> Array:
    """(4, M, 1), over some of the images: more of them where each shows only a part."""
    chosen = slice(None, None, max(1, X.shape[2] // (8 if missing is None else 256)))
    faces = X[:, :, chosen]
    known = np.ones(faces.shape[1:], bool) if missing is None else ~missing[:, chosen]
    return (faces.sum(axis=2, where=known) / np.maximum(known.sum(axis=1), 1))[..., None]
