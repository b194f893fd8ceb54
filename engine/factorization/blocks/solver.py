"""Alternating block updates with extrapolation that restarts when RES would rise."""

from collections.abc import Generator
from functools import reduce

import numpy as np

from engine.common import Array
from engine.factorization.blocks.columns import Columns, Request
from engine.factorization.blocks.kernels import update
from engine.factorization.blocks.products import aligned, inner
from engine.factorization.blocks.sharing import share_out
from engine.factorization.splitting import split_strongest

_SWEEPS = 3
_DEAD = 1e-10  # a component's share of ‖X‖²
_DRIFT = 1e6  # of the squared norm of a row of H, either way from 1

Step = Generator[None, None, bool]
"""Pauses in long passes, and gives whether the step was kept."""


class _Momentum:
    """The extrapolation weight: it creeps up while RES falls, and backs off when it would rise."""

    FIRST, GROW, RELAX, SHRINK = 0.5, 1.05, 1.01, 1.5

    def __init__(self) -> None:
        self.weight, self._ceiling = self.FIRST, 1.0

    def succeed(self) -> None:
        self.weight = min(self._ceiling, self.weight * self.GROW)
        self._ceiling = min(1.0, self._ceiling * self.RELAX)

    def fail(self) -> None:
        self._ceiling = self.weight
        self.weight /= self.SHRINK


class BlockSolver:
    """Holds the best W yet, in slabs, with its RES² in ``error``. ``columns`` holds its H."""

    def __init__(self, columns: Columns, W: Array, random: np.random.Generator) -> None:
        self.columns, self.W, self.error, self.data_square = columns, W, np.inf, 0.0
        self._random, self._momentum = random, _Momentum()
        # The next W is made in the spare, so that a failed step loses nothing.
        self._ahead, self._spare = aligned(W.shape, W.dtype), aligned(W.shape, W.dtype)
        self._ahead_gram: Array | None = None  # None: the next step starts from W, with no push

    def advance(self) -> Step:
        """Update H and then W once."""
        kept = yield from self._step(0.0 if self._ahead_gram is None else self._momentum.weight)
        if kept:
            self._momentum.succeed()
        else:
            self._momentum.fail()
        return kept

    def jump(self, W: Array, H: Array | None) -> Step:
        """Take a step from factors that were found elsewhere, or from such a basis alone."""
        self._ahead_gram = self._start_at(W)
        if H is not None:
            self.columns.start_from(H)
        return (yield from self._step(0.0, afresh=H is None))

    def _step(self, push: float, afresh: bool = False) -> Step:
        ahead, spare, dtype = self._ahead, self._spare, self.W.dtype
        gram = self._start_at(self.W) if self._ahead_gram is None else self._ahead_gram
        self._ahead_gram = None
        sums = yield from self.columns.step(Request(ahead, gram, push, afresh))
        gram = sums.gram.astype(dtype)

        def work(slab: int) -> tuple[float, Array, Array]:
            W, pushed, cross = spare[slab], ahead[slab], sums.cross(slab)
            update((pushed, gram, cross, self.W[slab]), (W, pushed), _SWEEPS, push)
            own = W @ W.mT
            return inner(cross, W), own.astype(np.float64), pushed @ pushed.mT if push else own

        shares = share_out(work, range(len(ahead)))
        fit, basis_gram, ahead_gram = (reduce(np.add, each) for each in zip(*shares, strict=True))
        error = sums.square - fit + inner(sums.gram, basis_gram) / 2
        if error < 1e3 * np.finfo(dtype).eps * sums.square:  # rounding would swamp it
            error = self.columns.error(spare, proposed=True)
        if not error <= self.error:
            return False
        self.columns.accept()
        self.W, self._spare, self.error, self.data_square = spare, self.W, error, sums.square
        self._ahead_gram = ahead_gram
        self._repair(basis_gram[0].diagonal(), sums.gram[0].diagonal())
        return True

    def _start_at(self, W: Array) -> Array:
        """Put W ahead, and give its Gram matrix."""

        def work(slab: int) -> Array:
            self._ahead[slab] = W[slab]
            return W[slab] @ W[slab].mT

        return sum(share_out(work, range(len(W))))

    def _repair(self, basis_squares: Array, coefficient_squares: Array) -> None:
        """Undo scale drift and revive dead components. Neither changes WH."""
        energies = basis_squares * coefficient_squares
        dead = energies <= _DEAD * self.data_square
        drifted = ~dead & ((coefficient_squares > _DRIFT) | (coefficient_squares < 1 / _DRIFT))
        if dead.all() or not (dead.any() or drifted.any()):
            return
        scales = np.sqrt(np.where(drifted, coefficient_squares, 1))
        self.W *= scales[:, None].astype(self.W.dtype)
        mixing = np.diag(1 / scales)
        for k in np.flatnonzero(dead).tolist():
            mixing[k] = mixing[split_strongest(self.W, energies, k, self._random)]
        self.columns.mix(mixing.astype(self.W.dtype))
        self._ahead_gram = None
