"""The columns of H, kept and updated beside their images."""

from collections.abc import Generator
from functools import partial
from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.factorization.blocks.products import damped_inverse, gram_of
from engine.factorization.blocks.reading import BySlab, Measure, Point, Products, add_up
from engine.factorization.blocks.sharing import MOST_SHARES, spans, summed
from engine.factorization.kernels.blocks import COLUMNS_AT_ONCE, Given, update

_SWEEPS = 10  # H is small, so its sweeps are cheap
_FRESH_SWEEPS = 16
_IMAGES_A_SHARE = 256


class Request(NamedTuple):
    W: Array  # in slabs
    gram: Array  # of W
    push: float
    afresh: bool  # start from the clipped least-squares fit
    best: Array  # the W of the best H, at which data are completed
    scale: float | None


class Sums(NamedTuple):
    """What an update of W needs, for the proposed H."""

    cross: BySlab
    gram: Array
    measure: Measure


class Columns:
    """Holds the best H yet, and a proposed one, so that a failed or broken step loses nothing."""

    def __init__(self, data: Products, H: Array) -> None:
        self.data = data
        self._best = [H[:, :, span].copy() for span in data.spans]
        self._proposed, self._anchor = ([np.zeros_like(H) for H in self._best] for _ in range(2))
        self._start = self._best

    def coefficients(self) -> Array:
        return np.concatenate(self._best, axis=2)

    def start_from(self, H: Array) -> None:
        """For the next step alone."""
        self._start = [H[:, :, span].copy() for span in self.data.spans]

    def step(self, request: Request) -> Generator[None, None, Sums]:
        """Propose an H for the request's W, in one pass over the data. It pauses between blocks."""
        starts, self._start = self._start, self._best
        self.data.stand_at(Point(request.best, self._best, request.scale))
        gram = np.zeros(request.gram.shape)
        total = np.zeros_like(request.W) if len(starts) > 1 else None
        inverse = damped_inverse(request.gram) if request.afresh else None
        sweeps = _FRESH_SWEEPS if request.afresh else _SWEEPS
        for block, (H, anchor) in enumerate(zip(self._proposed, self._anchor, strict=True)):
            if block:
                yield
            cross = self.data.over_pixels(block, request.W)
            start = starts[block] if inverse is None else inverse @ cross
            given, count = (start, request.gram, cross, anchor), H.shape[2]
            parts = min(MOST_SHARES, 2 * -(-count // (2 * _IMAGES_A_SHARE)))
            shares = spans(count, parts, COLUMNS_AT_ONCE)
            gram += summed(partial(_propose, given, H, sweeps, request.push), shares)
            product = self.data.over_images(block, H)
            if total is not None:
                add_up(product, total)
        return Sums(product if total is None else total.__getitem__, gram, self.data.measured())

    def accept(self, W: Array | None) -> None:
        """The proposed H is the best now. Its W matters only where H can be lost."""
        self._best, self._proposed = self._proposed, self._best
        self._start = self._best

    def mix(self, matrix: Array) -> None:
        """Replace H by matrix · H."""
        for H in self._best:
            H[:] = matrix @ H

    def measure(self, W: Array, scale: float | None, proposed: bool = False) -> Measure:
        return self.data.measure(Point(W, self._proposed if proposed else self._best, scale))


def _propose(given: Given, H: Array, sweeps: int, push: float, images: slice) -> Array:
    """Fill some columns of H, and give their Gram matrix."""
    update(given, (given[3], H), sweeps, push, images)
    return gram_of(H[:, :, images]).astype(np.float64)
