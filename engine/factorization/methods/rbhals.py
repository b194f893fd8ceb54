"""RBHALS: NRBMF by exact block updates with extrapolation.

The first iterations do most of their work on a sketch, or on a sample of a large set, and each
ends with a pass over all of X. So every RES reported is that of factors which the caller can have.
"""

import math
from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from engine.algebra import Matrix, columns_of, rb
from engine.common import Array
from engine.factorization.blocks.columns import Columns
from engine.factorization.blocks.reading import Blocks
from engine.factorization.blocks.sharing import helpers
from engine.factorization.blocks.sketch import sampled_slabs, sketches
from engine.factorization.blocks.solver import BlockSolver
from engine.factorization.result import Factors, Iterate
from engine.factorization.settings import SolveSettings

_SKETCH_PASSES = (30, 35)
_PASSES_A_PAUSE = 12
# Steps over which the stop rule looks. A sketch has crossed the early plateaus already.
_WINDOW, _WINDOW_AFTER_SKETCH = 8, 2
_SAMPLED_IMAGES, _IMAGES_A_COMPONENT = 1024, 24


def iterate(X: Matrix, settings: SolveSettings, start: Factors | None) -> Iterator[Iterate | None]:
    iterates = _Run(X, settings, start).iterates()
    while True:
        with helpers():  # not kept between steps, as the caller may never come back
            latest = next(iterates)
        yield latest


class _Run:
    def __init__(self, X: Matrix, settings: SolveSettings, start: Factors | None) -> None:
        self.settings, self.is_warm = settings, start is not None
        self.random = np.random.default_rng(settings.seed)
        self.data = Blocks(X, settings.precision)
        W, H = self._random_start() if start is None else (self.data.slabs.cut(start.W), start.H)
        self.solver = BlockSolver(Columns(self.data, rb.decouple(H)), W, self.random)

    def iterates(self) -> Iterator[Iterate | None]:
        solver, tolerance = self.solver, self.settings.tolerance
        if self.is_warm:  # so that the result is never worse than the start
            yield from solver.advance()
            yield self._state()
        jumped = yield from self._shortcuts()
        window = _WINDOW_AFTER_SKETCH if jumped else _WINDOW
        recent, failures = deque([solver.error**0.5], window + 1), 0
        while True:
            failures = 0 if (yield from solver.advance()) else failures + 1
            res = math.sqrt(solver.error)
            if failures != 1:  # that was only the extrapolation's fault
                recent.append(res)
            stalled = len(recent) > window and recent[0] - res < _WINDOW * tolerance * res
            yield self._state(stalled)

    def _shortcuts(self) -> Generator[Iterate | None, None, bool]:
        """Iterations that start from the solution of a smaller problem. False if there is none."""
        (_, pixels, images), rank = self.data.X.shape, self.settings.rank
        count = max(_SAMPLED_IMAGES, _IMAGES_A_COMPONENT * rank)
        if images > 2 * count:
            if not self.is_warm:
                yield from self._from_sample(count)
            return True
        if pixels >= 2 * sampled_slabs(rank).pixels:
            yield from self._from_sketch()
            return True
        return False

    def _from_sample(self, count: int) -> Iterator[Iterate | None]:
        X = self.data.X
        chosen = np.sort(self.random.choice(X.shape[2], count, replace=False))
        sample = _Run(columns_of(X, chosen), replace(self.settings, tol=None), None)
        for latest in sample.iterates():
            yield None
            if latest and latest.converged:
                break
        yield from self.solver.jump(sample.solver.W, None)
        yield self._state()

    def _from_sketch(self) -> Iterator[Iterate | None]:
        whole, small = yield from sketches(self.data, self.settings.rank, self.random)
        H = self.solver.columns.coefficients()
        sketch = BlockSolver(Columns(small, H), small.basis_for(H), self.random)
        for passes in _SKETCH_PASSES:
            for done in range(passes):
                if done % _PASSES_A_PAUSE == 0:
                    yield None
                yield from sketch.advance()
            H = sketch.columns.coefficients()
            improved = yield from self.solver.jump(whole.basis_for(H), H)
            yield self._state()
            if not improved:
                break

    def _state(self, stalled: bool = False) -> Iterate:
        solver = self.solver
        is_exact = solver.error <= (10 * np.finfo(self.data.dtype).eps) ** 2 * solver.data_square
        converged = self.settings.tolerance > 0 and (stalled or bool(is_exact))
        return Iterate(math.sqrt(solver.error), converged, self._factors, self._direct_res)

    def _direct_res(self) -> float:
        with helpers():
            return math.sqrt(self.solver.columns.error(self.solver.W))

    def _factors(self) -> Factors:
        """Every row of H gets norm 1. The cosine matcher depends on this choice."""
        W = self.data.slabs.join(self.solver.W)
        H = rb.couple(self.solver.columns.coefficients(), channels=2)
        norms = np.sqrt(np.einsum("cln,cln->l", H, H, dtype=np.float64)).astype(H.dtype)
        W *= norms
        H /= np.where(norms > 0, norms, 1)[:, None]
        return Factors(W, H)

    def _random_start(self) -> tuple[Array, Array]:
        """Random coefficients, mostly real, on a basis whose every column is the same face."""
        X, rank, dtype = self.data.X, self.settings.rank, self.data.dtype
        H = self.random.random((2, rank, X.shape[2])).astype(dtype)
        H[1] /= 10
        face = X[:, :, :: max(1, X.shape[2] // 8)].mean(axis=2, keepdims=True).astype(dtype)
        return self.data.slabs.cut(face / (0.55 * rank)).repeat(rank, axis=2), H
