"""Missing pixels and outliers, by one mechanism: X gives way to WH + c·(X - WH).

c is 0 at a missing pixel, and min(1, δ / |residual|) under Huber's loss. But for a constant, the
squared error against that stand-in lies above the loss and touches it at WH. So a step that lowers
the one lowers the other.
"""

from functools import partial

import numpy as np

from engine.algebra import Matrix
from engine.common import Array
from engine.factorization.blocks.products import aligned, inner
from engine.factorization.blocks.reading import Blocks, Measure, Point
from engine.factorization.blocks.sharing import share_out
from engine.factorization.kernels.blocks import complete

_SAMPLED_MODULI = 20_000
_NO_SCALE = 1e30  # the kernels assume finite numbers


class CompletedBlocks(Blocks):
    """``missing`` is bool (M, N), and X holds finite values there."""

    def __init__(self, X: Matrix, dtype: str, missing: Array | None) -> None:
        super().__init__(X, dtype)
        self.missing = np.broadcast_to(False, X.shape[1:]) if missing is None else missing
        self._fits = aligned(self._room.shape, dtype)
        self._stride = X.shape[1] * X.shape[2] // _SAMPLED_MODULI | 1

    def stand_at(self, point: Point) -> None:
        self._point, self._completed = point, [-1] * len(self.slabs)
        self._measures: dict[tuple[int, int], Measure] = {}

    def measured(self) -> Measure:
        return Measure.total([self._measures[place] for place in sorted(self._measures)])

    def measure(self, point: Point) -> Measure:
        self.stand_at(point)
        for block in range(len(self.spans)):
            share_out(partial(self.read, block), range(len(self.slabs)))
        return self.measured()

    def read(self, block: int, slab: int) -> Array:
        data = super().read(block, slab)
        fit = self._fits[slab, : data.size].reshape(data.shape)
        if self._completed[slab] != block:
            self._completed[slab] = block
            W, H, scale = self._point
            np.matmul(H[block].mT, W[slab], fit)
            missing = self.missing[self.slabs.span(slab), self.spans[block]].T.copy()
            moduli, shape = np.empty(missing.shape, self.dtype), (2, len(missing), 2, -1)
            parts = data.reshape(shape), fit.reshape(shape)
            squares, loss, kept = complete(*parts, missing, scale or _NO_SCALE, moduli)
            sample = moduli.ravel()[:: self._stride]
            square = inner(fit, fit) / 2 - kept + loss
            self._measures[block, slab] = Measure(square, loss, squares, sample[sample >= 0])
        return fit


def blocks_of(X: Matrix, dtype: str, missing: Array | None, is_completed: bool) -> Blocks:
    return CompletedBlocks(X, dtype, missing) if is_completed else Blocks(X, dtype)
