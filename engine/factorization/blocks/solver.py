"""Alternating block updates with extrapolation that restarts when the objective would rise."""

import math
from collections.abc import Generator
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from engine.common import Array
from engine.factorization.blocks.columns import Columns, Request
from engine.factorization.blocks.penalty import Penalty, count_zeros, row_sizes
from engine.factorization.blocks.products import aligned, gram_of, inner
from engine.factorization.blocks.reading import Measure
from engine.factorization.blocks.sharing import share_out, summed
from engine.factorization.kernels.blocks import update
from engine.factorization.splitting import split_strongest

if TYPE_CHECKING:
    from engine.factorization.blocks.remote import RemoteColumns

_DEAD = 1e-10  # a component's share of ‖X‖²
_DRIFT = 1e6  # of the squared norm of a row of H, either way from 1

Step = Generator[None, None, bool]
"""Pauses in long passes, and gives whether the step was kept."""


class _Momentum:
    """The extrapolation weight: it creeps up while steps succeed, and backs off when one fails."""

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
    """Holds the best W yet, in slabs, and ``columns`` holds its H.

    The objective is ``loss`` plus the penalty. On plain data the loss is ``squares``, or RES².
    """

    def __init__(
        self,
        columns: "Columns | RemoteColumns",
        W: Array,
        pixels: int,
        penalty: Penalty,
        random: np.random.Generator,
        sweeps: int = 3,  # over W, in a step
    ) -> None:
        self.columns, self.W, self.penalty = columns, W, penalty
        self.loss = self.squares = math.inf
        self.scale: float | None = None  # δ, under Huber's loss
        self.gain = 0.0  # of the last step, in the root of the objective and relative to it
        self.latest = Measure(0.0)  # at the start of the last step
        self._pixels, self._random, self._momentum = pixels, random, _Momentum()
        self._sweeps = sweeps
        self._gram, self.sizes = np.zeros((2, *[W.shape[2]] * 2)), np.ones(W.shape[2])
        # The next W is made in the spare, so that a failed step loses nothing.
        self._ahead, self._spare = aligned(W.shape, W.dtype), aligned(W.shape, W.dtype)
        self._ahead_gram: Array | None = None  # None: the next step starts from W, with no push

    @property
    def objective(self) -> float:
        return self.loss + self.penalty.value(self._gram, self.sizes)

    def take_stock(self, H: Array) -> None:
        """Measure factors that were given, and take up the penalty that shaped them."""
        self.latest = at = self.columns.measure(self.W, self.scale)
        gram, self._gram = H @ H.mT, self._start_at(self.W).astype(np.float64)
        self.sizes = row_sizes(gram)
        if self.penalty.wanted is not None:
            gain = (at.square - at.loss - inner(gram, self._gram) / 2) / 2
            self.penalty.infer(gain, self._gram, self.sizes)

    def advance(self) -> Step:
        """Update H and then W once."""
        push = 0.0 if self._ahead_gram is None else self._momentum.weight
        kept = yield from self._step(push, self.sizes)
        if kept:
            self._momentum.succeed()
        else:
            self._momentum.fail()
        return kept

    def jump(self, W: Array, H: Array | None) -> Step:
        """Take a step from factors found elsewhere, or from a basis whose H had equal rows."""
        self._ahead_gram = self._start_at(W)
        if H is not None:
            self.columns.start_from(H)
        sizes = np.ones_like(self.sizes) if H is None else row_sizes(H @ H.mT)
        return (yield from self._step(0.0, sizes, afresh=H is None))

    def _step(self, push: float, sizes: Array, afresh: bool = False) -> Step:
        ahead, spare, penalty, dtype = self._ahead, self._spare, self.penalty, self.W.dtype
        gram = self._start_at(self.W) if self._ahead_gram is None else self._ahead_gram
        self._ahead_gram = None
        gram = penalty.on_coefficients(gram, sizes)
        sums = yield from self.columns.step(Request(ahead, gram, push, afresh, self.W, self.scale))
        gram = penalty.on_basis(sums.gram).astype(dtype)

        def work(slab: int) -> tuple[float, Array, Array, int]:
            W, pushed, cross = spare[slab], ahead[slab], sums.cross(slab)
            update((pushed, gram, cross, self.W[slab]), (W, pushed), self._sweeps, push)
            own, zeros = gram_of(W), 0 if penalty.wanted is None else count_zeros(W)
            return inner(cross, W), own.astype(float), gram_of(pushed) if push else own, zeros

        shares = zip(*share_out(work, range(len(ahead))), strict=True)
        fit, basis_gram, ahead_gram, zeros = (reduce(np.add, each) for each in shares)
        self.latest, before, reported = sums.measure, sums.measure, self.objective
        loss = squares = before.square - fit + inner(sums.gram, basis_gram) / 2
        if not math.isnan(before.loss):  # the loss is only bounded, until the next pass
            squares = max(0, loss + before.squares - before.loss)
            if self.loss < math.inf:
                self.loss, self.squares = before.loss, before.squares
        if loss < 1e3 * np.finfo(dtype).eps * before.square:  # rounding would swamp it
            _, loss, squares, _ = self.columns.measure(spare, self.scale, proposed=True)
        sizes = row_sizes(sums.gram)
        new = loss + penalty.value(basis_gram, sizes)
        self.gain = math.sqrt(reported / new) - 1 if reported > new > 0 else 0.0
        if kept := new <= self.objective:
            self.columns.accept(spare)
            self.W, self._spare, self.loss, self.squares = spare, self.W, loss, squares
            self._gram, self._ahead_gram, self.sizes = basis_gram, ahead_gram, sizes
            self._repair(sums.gram[0].diagonal())
        if penalty.wanted is not None and (kept or not push):
            entries = 4 * self._pixels * len(sizes)
            penalty.steer(1 - (spare.size - zeros) / entries)  # the padding is zero too
        return bool(kept)

    def _start_at(self, W: Array) -> Array:
        """Put W ahead, and give its Gram matrix."""

        def work(slab: int) -> Array:
            self._ahead[slab] = W[slab]
            return gram_of(W[slab])

        return summed(work, range(len(W)))

    def _repair(self, coefficient_squares: Array) -> None:
        """Undo scale drift and revive dead components. Neither changes WH."""
        energies = self._gram[0].diagonal() * coefficient_squares
        dead = energies <= _DEAD * self.latest.square
        drifted = ~dead & ((coefficient_squares > _DRIFT) | (coefficient_squares < 1 / _DRIFT))
        if dead.all() or not (dead.any() or drifted.any()):
            return
        scales = np.sqrt(np.where(drifted, coefficient_squares, 1))
        self.W *= scales[:, None].astype(self.W.dtype)
        mixing = np.diag(1 / scales)
        for k in np.flatnonzero(dead).tolist():
            mixing[k] = mixing[split_strongest(self.W, energies, k, self._random)]
        self.columns.mix(mixing.astype(self.W.dtype))
        self.sizes, self._gram = mixing @ self.sizes, self._start_at(self.W).astype(np.float64)
        self._ahead_gram = None
