"""The products of the factors with X, which is read as S and D one block of images at a time.

The pixels of W are cut into slabs, which threads share out.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from engine.algebra import ImageMatrix, Matrix, inner
from engine.common import Array
from engine.factorization import kernels
from engine.factorization.blocks.products import aligned, times, times_transposed
from engine.factorization.blocks.threads import MOST_SHARES, share_out, spans, summed

_ONE_BLOCK_PIXELS = 2**22  # data up to this (64 MB as float32) are converted once, and kept
_BLOCK_PIXELS = 2**20  # of each block of larger data: a bound on memory, 16 MB as float32
FEWEST_IMAGES = 128  # of a block, or its products would be inefficient

BySlab = Callable[[int], Array]
"""Gives a product for one slab, so that the thread which uses it finds it in cache."""

NARROWEST = 384  # pixels: about the fewest that are worth handing to another thread


class CurrentFactors(NamedTuple):
    """The point at which missing pixels are filled in and outliers are weighed."""

    W: Array  # in slabs
    H: list[Array]  # by block
    huber_delta: float | None  # None under the squared loss


class LossTerms(NamedTuple):
    """For any factors, loss <= ``constant`` - ⟨HXᵀ, W⟩ + ⟨HHᵀ, WWᵀ⟩ / 2.

    On plain data the two sides are equal, and the constant is ‖X‖². On completed data they are
    equal at the ``CurrentFactors``, to which the other fields refer; NaN is "not evaluated".
    """

    constant: float
    loss: float = math.nan
    res_squared: float = math.nan
    residual_sample: Array = np.empty(0)  # the moduli of some known pixels' residuals

    @classmethod
    def total(cls, parts: Sequence["LossTerms"]) -> "LossTerms":
        constants, losses, res_squares, samples = zip(*parts, strict=True)
        return cls(sum(constants), sum(losses), sum(res_squares), np.concatenate(samples))


class DataProducts(Protocol):
    """All that an update needs of the data. A sketch of X can offer the same."""

    @property
    def spans(self) -> list[slice]:
        """Each block's images."""

    def set_current_factors(self, factors: CurrentFactors) -> None:
        """Begin a pass over the data from these factors."""

    def loss_terms(self) -> LossTerms:
        """What that pass has found."""

    def basis_times_data(self, block: int, W: Array) -> Array:
        """PᵀS and RᵀD, (2, k, the block's images), for any k rows that are laid out as W is."""

    def coefficients_times_data(self, block: int, H: Array) -> BySlab:
        """QSᵀ and TDᵀ, laid out as W is. They must be taken before the next block is read."""

    def evaluate_loss(self, factors: CurrentFactors) -> LossTerms:
        """Directly, from X - WH, in a pass of its own."""


def images_a_block(pixels: int, images: int) -> int:
    """The most images that are held as floats at once."""
    if pixels * images <= _ONE_BLOCK_PIXELS:
        return images
    return min(images, max(FEWEST_IMAGES, _BLOCK_PIXELS // pixels))


class DataBlocks:
    """``DataProducts`` of X, or of uint8 images that stand for it."""

    def __init__(self, X: Matrix) -> None:
        _, pixels, images = X.shape
        self.X = X
        self.dtype: np.dtype[Any] = np.dtype(X.dtype)
        self.slabs = Slabs(pixels)
        self.spans = spans(images, math.ceil(images / images_a_block(pixels, images)))
        entries_a_slab = 4 * self.spans[0].stop * self.slabs.width
        self._buffers = aligned((len(self.slabs), entries_a_slab), self.dtype)
        self._buffered_block = [-1] * len(self.slabs)
        self._squared_norms: dict[tuple[int, int], float] = {}  # of X, by block and slab

    def set_current_factors(self, factors: CurrentFactors) -> None:
        """Plain data do not depend on them."""

    def loss_terms(self) -> LossTerms:
        return LossTerms(math.fsum(self._squared_norms.values()))

    def basis_times_data(self, block: int, W: Array) -> Array:
        return summed(lambda slab: times_transposed(W[slab], self.read(block, slab)), range(len(W)))

    def coefficients_times_data(self, block: int, H: Array) -> BySlab:
        return lambda slab: times(H, self.read(block, slab))

    def evaluate_loss(self, factors: CurrentFactors) -> LossTerms:
        def squared_error(block: int, slab: int) -> float:
            difference = factors.H[block].mT @ factors.W[slab]
            difference -= self.read(block, slab)
            return inner(difference, difference) / 2

        blocks, slabs = range(len(self.spans)), range(len(self.slabs))
        res_squared = sum(summed(partial(squared_error, block), slabs) for block in blocks)
        return self.loss_terms()._replace(loss=res_squared, res_squared=res_squared)

    def read(self, block: int, slab: int) -> Array:
        """Sᵀ and Dᵀ as (2, images, 2·width). The array holds until another block is read."""
        images, pixels, width = self.spans[block], self.slabs.span(slab), self.slabs.width
        count = images.stop - images.start
        buffer = self._buffers[slab, : 4 * count * width].reshape(2, count, 2, width)
        data = buffer.reshape(2, count, -1)
        if self._buffered_block[slab] != block:
            self._buffered_block[slab] = block
            self._fill(buffer, images, pixels)
            if (block, slab) not in self._squared_norms:
                self._squared_norms[block, slab] = inner(data, data) / 2
        return data

    def _fill(self, buffer: Array, images: slice, pixels: slice) -> None:
        count = pixels.stop - pixels.start
        buffer[..., count:] = 0  # the last slab's padding
        if isinstance(self.X, ImageMatrix):
            rows = np.ascontiguousarray(self.X.images[images]).reshape(buffer.shape[1], -1)
            rows.flags.writeable = False  # or the kernel would be compiled for both kinds
            kernels.decouple_images(
                rows, pixels.start, count, self.X.representation == "full", buffer
            )
        else:
            self.slabs.fill(buffer, self.X[:, pixels, images])


def add_to(total: Array | list[Array], product: BySlab) -> None:
    share_out(lambda slab: np.add(total[slab], product(slab), total[slab]), range(len(total)))


@dataclass(frozen=True)
class Slabs:
    """They depend on the data alone, so that sums do not change with the number of cores."""

    pixels: int

    def __len__(self) -> int:
        return min(MOST_SHARES, 2 * round(self.pixels / NARROWEST / 2)) or 1

    @cached_property
    def width(self) -> int:
        return 16 * -(-self.pixels // (16 * len(self)))  # whole vector registers

    def span(self, slab: int) -> slice:
        return slice(slab * self.width, min((slab + 1) * self.width, self.pixels))

    def cut(self, W: Array) -> Array:
        """W (4, M, l) as (slabs, 2, l, 2·width) of P and R. The last slab is padded with zeros."""
        slabs = np.zeros((len(self), 2, W.shape[2], 2, self.width), W.dtype)
        for index, slab in enumerate(slabs):
            self.fill(slab, W[:, self.span(index)])
        return slabs.reshape(*slabs.shape[:3], -1)

    @staticmethod
    def fill(slab: Array, rows: Array) -> None:
        """Put the sums and differences of rows (4, m, n) into a slab (2, n, 2, width)."""
        for first in range(0, rows.shape[1], 64):  # keeps the transposition in cache
            part = rows[:, first : first + 64]
            room = slab[..., first : first + part.shape[1]]
            room[0] = (part[:2] + part[2:]).transpose(2, 0, 1)
            room[1] = (part[:2] - part[2:]).transpose(2, 0, 1)

    def join(self, slabs: Array) -> Array:
        """Undo ``cut``."""
        rank = slabs.shape[2]
        W = np.empty((4, self.pixels, rank), slabs.dtype)
        for index, slab in enumerate(slabs.reshape(len(self), 2, rank, 2, -1)):
            part = W[:, self.span(index)]
            sums, differences = slab[..., : part.shape[1]] / 2
            part[:2] = (sums + differences).transpose(1, 2, 0)
            part[2:] = (sums - differences).transpose(1, 2, 0)
        return W
