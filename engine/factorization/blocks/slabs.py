"""The layout of W: its pixels are cut into slabs, which threads share out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.common import Array
from engine.factorization.blocks.threads import MOST_SHARES

NARROWEST = 384  # pixels: about the fewest that are worth handing to another thread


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
