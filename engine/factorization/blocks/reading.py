"""The data, widened to S and D one block of images at a time."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from engine.algebra import ImageMatrix, Matrix
from engine.common import Array
from engine.factorization.blocks.products import aligned, inner, times, times_transposed
from engine.factorization.blocks.sharing import share_out, spans, summed
from engine.factorization.blocks.slabs import Slabs
from engine.factorization.kernels.blocks import widen
from engine.factorization.registry import FEWEST_IMAGES

_KEPT_PIXELS = 2**22  # data up to this size are one block, which is widened only once
_BLOCK_PIXELS = 2**20

BySlab = Callable[[int], Array]
"""Gives a product for one slab, so that the thread which uses it finds it in cache."""


class Point(NamedTuple):
    """Factors, and the δ of Huber's loss if that is the one."""

    W: Array  # in slabs
    H: list[Array]  # by block
    scale: float | None


class Measure(NamedTuple):
    """The loss of any factors is at most square - ⟨cross, W⟩ + ⟨HHᵀ, WWᵀ⟩ / 2.

    It is equal to that at the point which was measured, and on plain data everywhere.
    """

    square: float
    loss: float = math.nan  # this and the rest are at that point, where they are known
    squares: float = math.nan  # RES²
    moduli: Array = np.empty(0)  # of some known pixels' residuals

    @classmethod
    def total(cls, parts: Sequence["Measure"]) -> "Measure":
        square, loss, squares, moduli = zip(*parts, strict=True)
        return cls(sum(square), sum(loss), sum(squares), np.concatenate(moduli))


class Products(Protocol):
    """All that an update needs of the data. ``rows`` are like W's slabs, or like H."""

    @property
    def spans(self) -> list[slice]:
        """Each block's images."""

    def stand_at(self, point: Point) -> None:
        """Begin a pass from these factors."""

    def measured(self) -> Measure:
        """What that pass has found."""

    def over_pixels(self, block: int, rows: Array) -> Array:
        """Such as PᵀS and RᵀD: (2, k, the block's images)."""

    def over_images(self, block: int, rows: Array) -> BySlab:
        """Such as QSᵀ and TDᵀ, to be worked out before the next block is read."""

    def measure(self, point: Point) -> Measure:
        """Directly, in a pass of its own."""


class Blocks:
    """``Products`` of X, or of images that stand for it."""

    def __init__(self, X: Matrix, dtype: str) -> None:
        _, pixels, images = X.shape
        self.X, self.dtype, self.slabs = X, dtype, Slabs(pixels)
        most = max(FEWEST_IMAGES, _BLOCK_PIXELS // pixels)
        self.spans = spans(images, 1 if pixels * images <= _KEPT_PIXELS else -(-images // most))
        self._room = aligned((len(self.slabs), 4 * self.spans[0].stop * self.slabs.width), dtype)
        self._held = [-1] * len(self.slabs)
        self._squares: dict[tuple[int, int], float] = {}

    def stand_at(self, point: Point) -> None:
        pass

    def measured(self) -> Measure:
        return Measure(math.fsum(self._squares.values()))

    def over_pixels(self, block: int, rows: Array) -> Array:
        return summed(lambda s: times_transposed(rows[s], self.read(block, s)), range(len(rows)))

    def over_images(self, block: int, rows: Array) -> BySlab:
        return lambda slab: times(rows, self.read(block, slab))

    def measure(self, point: Point) -> Measure:
        def work(block: int, slab: int) -> float:
            difference = point.H[block].mT @ point.W[slab]
            difference -= self.read(block, slab)
            return inner(difference, difference) / 2

        blocks, slabs = range(len(self.spans)), range(len(self.slabs))
        squares = sum(summed(partial(work, block), slabs) for block in blocks)
        return self.measured()._replace(loss=squares, squares=squares)

    def read(self, block: int, slab: int) -> Array:
        """S and D as (2, images, 2·width). It holds until another block is read."""
        images, pixels, width = self.spans[block], self.slabs.span(slab), self.slabs.width
        count = images.stop - images.start
        room = self._room[slab, : 4 * count * width].reshape(2, count, 2, width)
        data = room.reshape(2, count, -1)
        if self._held[slab] != block:
            self._held[slab] = block
            room[..., pixels.stop - pixels.start :] = 0
            if isinstance(self.X, ImageMatrix):
                rows = np.ascontiguousarray(self.X.images[images]).reshape(count, -1)
                rows.flags.writeable = False  # or it would be compiled for both kinds
                is_full = self.X.representation == "full"
                widen(rows, pixels.start, pixels.stop - pixels.start, is_full, room)
            else:
                self.slabs.fill(room, self.X[:, pixels, images])
            if (block, slab) not in self._squares:
                self._squares[block, slab] = inner(data, data) / 2
        return data


def add_up(product: BySlab, total: Array) -> None:
    share_out(lambda slab: np.add(total[slab], product(slab), total[slab]), range(len(total)))
