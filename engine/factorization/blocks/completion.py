"""The stand-in WH + c·(X - WH) that replaces X under missing pixels or Huber's loss.

c is 0 at a missing pixel, and min(1, δ / |residual|) under Huber's loss. But for a constant, the
squared error against the stand-in lies above the loss and touches it at WH. So a step that lowers
the one lowers the other: this is majorisation-minimisation.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from engine.algebra import Matrix, inner
from engine.common import Array
from engine.factorization import kernels
from engine.factorization.blocks.data import CurrentFactors, DataBlocks, LossTerms
from engine.factorization.blocks.products import aligned
from engine.factorization.blocks.threads import share_out

_SAMPLED_RESIDUALS = 20_000  # enough for their median to within about a percent
_NO_DELTA = 1e30  # a δ that trusts every pixel; the kernels assume finite numbers
_DELTA_OVER_MEDIAN = 2  # of the residuals' moduli
_LEAST_DELTA = 0.01  # of a pixel's root mean square, so that δ cannot collapse on exact data
_LEAST_FALL = 0.95  # δ changes only by this factor or more, so that it comes to rest


class CompletedBlocks(DataBlocks):
    """``missing`` is bool (M, N), and X holds finite values there."""

    def __init__(self, X: Matrix, missing: Array | None) -> None:
        super().__init__(X)
        self.missing = np.broadcast_to(False, X.shape[1:]) if missing is None else missing
        self._stand_ins = aligned(self._buffers.shape, self.dtype)
        self._sample_stride = X.shape[1] * X.shape[2] // _SAMPLED_RESIDUALS | 1

    def set_current_factors(self, factors: CurrentFactors) -> None:
        self._factors = factors
        self._completed_block = [-1] * len(self.slabs)
        self._terms: dict[tuple[int, int], LossTerms] = {}  # by block and slab

    def loss_terms(self) -> LossTerms:
        return LossTerms.total([self._terms[place] for place in sorted(self._terms)])

    def evaluate_loss(self, factors: CurrentFactors) -> LossTerms:
        self.set_current_factors(factors)
        for block in range(len(self.spans)):
            share_out(partial(self.read, block), range(len(self.slabs)))
        return self.loss_terms()

    def read(self, block: int, slab: int) -> Array:
        """The stand-in, laid out as the data are."""
        data = super().read(block, slab)
        stand_in = self._stand_ins[slab, : data.size].reshape(data.shape)
        if self._completed_block[slab] != block:
            self._completed_block[slab] = block
            self._terms[block, slab] = self._complete(block, slab, data, stand_in)
        return stand_in

    def _complete(self, block: int, slab: int, data: Array, stand_in: Array) -> LossTerms:
        W, H, delta = self._factors
        np.matmul(H[block].mT, W[slab], stand_in)
        missing = self.missing[self.slabs.span(slab), self.spans[block]].T.copy()
        moduli = np.empty(missing.shape, self.dtype)
        by_channel = 2, len(missing), 2, -1
        res_squared, loss, error_of_stand_in = kernels.complete(
            data.reshape(by_channel),
            stand_in.reshape(by_channel),
            missing,
            delta or _NO_DELTA,
            moduli,
        )
        constant = inner(stand_in, stand_in) / 2 - error_of_stand_in + loss
        sample = moduli.ravel()[:: self._sample_stride]
        return LossTerms(constant, loss, res_squared, sample[sample >= 0])


def data_blocks(X: Matrix, missing: Array | None, is_completed: bool) -> DataBlocks:
    return CompletedBlocks(X, missing) if is_completed else DataBlocks(X)


def lowered_huber_delta(delta: float | None, terms: LossTerms, pixel_count: int) -> float | None:
    """δ follows twice the median residual down, and never up: as it falls, so does the loss."""
    if not len(terms.residual_sample):
        return delta
    least = _LEAST_DELTA * math.sqrt(terms.constant / pixel_count)
    wanted = max(_DELTA_OVER_MEDIAN * float(np.median(terms.residual_sample)), least)
    return wanted if 0 < wanted < _LEAST_FALL * (delta or math.inf) else delta


class Loss(NamedTuple):
    """How residuals count. The option ``loss`` offers just those that are in ``LOSSES``."""

    title: str
    next_delta: Callable[[float | None, LossTerms, int], float | None] | None
    """The δ for the next step, from the last one's. A loss that trusts every pixel has none."""


SQUARES = Loss("squares", None)
LOSSES = {"squares": SQUARES, "huber": Loss("Huber's loss", lowered_huber_delta)}
