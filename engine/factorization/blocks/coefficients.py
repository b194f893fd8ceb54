"""The update of H, whose columns are kept beside their images.

One pass over the data updates each block's columns and, while the block is at hand, multiplies it
by them. So an iteration reads X once, and only W and small products pass to and from the solver.
"""

import math
from collections.abc import Generator
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from engine.common import Array
from engine.factorization import kernels
from engine.factorization.blocks.data import BySlab, CurrentFactors, DataProducts, LossTerms, add_to
from engine.factorization.blocks.products import damped_inverse, gram_of
from engine.factorization.blocks.smoothing import Smoother
from engine.factorization.blocks.threads import MOST_SHARES, spans, summed

SWEEPS = 10  # over H's components in an update; H is small, so they cost little beside WᵀX
_SWEEPS_FROM_SCRATCH = 16  # a clipped least-squares fit is further from the optimum
_IMAGES_A_SHARE = 256  # the least that is worth handing to another thread


class Request(NamedTuple):
    """What an update of H is given."""

    W: Array  # to fit H to: the extrapolated one
    gram: Array  # WᵀW (2, l, l), with any penalty added
    extrapolation: float  # β, by which the new H is pushed on
    from_scratch: bool  # start from the clipped least-squares fit, and not from the best H
    best_W: Array  # that of the best H, at which the data are completed
    huber_delta: float | None
    basis_squares: Array  # ‖P_k‖² and ‖R_k‖², (2, l), by which a graph penalty weighs H


class BasisTerms(NamedTuple):
    """What the update of W needs, for the proposed H."""

    cross: BySlab  # HXᵀ
    gram: Array  # HHᵀ (2, l, l), in float64
    loss_terms: LossTerms
    roughness: Array | None = None  # of H, (2, l), under a graph penalty


class Coefficients(Protocol):
    """The best H yet, and a proposed one, so that a failed or broken step loses nothing."""

    def best(self) -> Array:
        """A copy of the best H, (2, l, N)."""

    def start_from(self, H: Array) -> None:
        """Let the next ``propose`` alone start from this H."""

    def propose(self, request: Request) -> Generator[None, None, BasisTerms]:
        """Update H for the request's W, and extrapolate it. It pauses between blocks."""

    def accept(self, W: Array | None) -> None:
        """The proposed H is the best now. With its W, an H that gets lost can be fitted again."""

    def transform(self, matrix: Array) -> None:
        """Replace the best H by matrix · H."""

    def evaluate_loss(self, W: Array, delta: float | None, proposed: bool = False) -> LossTerms:
        """Directly, for W and the best or the proposed H."""


class LocalCoefficients:
    """``Coefficients`` in this process. Each H is a list, with an array for each block."""

    def __init__(self, data: DataProducts, H: Array, smoother: Smoother | None = None) -> None:
        self._data, self._smoother = data, smoother
        self._best = self._by_block(H)
        self._start = self._best
        self._proposed = [np.zeros_like(part) for part in self._best]
        self._unextrapolated = [np.zeros_like(part) for part in self._best]  # of the last update

    def best(self) -> Array:
        return np.concatenate(self._best, axis=2)

    def start_from(self, H: Array) -> None:
        self._start = self._by_block(H)

    def propose(self, request: Request) -> Generator[None, None, BasisTerms]:
        starts, self._start = self._start, self._best
        data = self._data
        data.set_current_factors(CurrentFactors(request.best_W, self._best, request.huber_delta))
        inverse = damped_inverse(request.gram) if request.from_scratch else None
        gram = np.zeros(request.gram.shape)
        # With one block, HXᵀ is left to the threads that update W.
        total = np.zeros_like(request.W) if len(starts) > 1 else None
        smoother = self._smoother
        if smoother:  # a graph reaches across the blocks
            by_column = np.concatenate([start.mT for start in starts], axis=1).copy()
        for block, H in enumerate(self._proposed):
            if block:
                yield
            cross = data.basis_times_data(block, request.W)
            start, sweeps = starts[block], SWEEPS
            if inverse is not None:
                start, sweeps = inverse @ cross, _SWEEPS_FROM_SCRATCH
            elif smoother:
                terms = request.gram, cross, request.basis_squares, data.spans[block]
                start, sweeps = smoother.updated(by_column, *terms), 0
            update = partial(self._update, request, block, start, cross, sweeps)
            gram += summed(update, _shares(H.shape[2]))
            product = data.coefficients_times_data(block, H)
            if total is not None:
                add_to(total, product)
        by_slab = product if total is None else total.__getitem__
        roughness = smoother.roughness(np.concatenate(self._proposed, axis=2)) if smoother else None
        return BasisTerms(by_slab, gram, data.loss_terms(), roughness)

    def accept(self, W: Array | None) -> None:
        self._best, self._proposed = self._proposed, self._best
        self._start = self._best

    def transform(self, matrix: Array) -> None:
        for H in self._best:
            H[:] = matrix @ H

    def evaluate_loss(self, W: Array, delta: float | None, proposed: bool = False) -> LossTerms:
        H = self._proposed if proposed else self._best
        return self._data.evaluate_loss(CurrentFactors(W, H, delta))

    def _by_block(self, H: Array) -> list[Array]:
        return [H[:, :, images].copy() for images in self._data.spans]

    def _update(
        self, request: Request, block: int, start: Array, cross: Array, sweeps: int, images: slice
    ) -> Array:
        """Fill some of a block's proposed columns, and give their Gram matrix."""
        H, unextrapolated = self._proposed[block], self._unextrapolated[block]
        kernels.hals_update(
            start,
            request.gram,
            cross,
            sweeps,
            solved=unextrapolated,
            extrapolated=H,
            before=unextrapolated,
            weight=request.extrapolation,
            columns=images,
        )
        return gram_of(H[:, :, images]).astype(np.float64)


def _shares(images: int) -> list[slice]:
    """An even number of them, which depends on the data alone and not on the cores."""
    count = min(MOST_SHARES, 2 * math.ceil(images / (2 * _IMAGES_A_SHARE)))
    return spans(images, count, kernels.COLUMNS_AT_ONCE)
