"""W cut into tiles, and the tiles shared out among threads."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise

import numpy as np

from engine.common import Array, core_count, thread_pool
from engine.factorization.blocks.kernels import TILE

_MAX_SHARDS = 8
_SMALL_PRODUCT = 10**6  # up to this many multiplications, OpenBLAS does not repack its operands

ShardRunner = Callable[[Callable[[int], None], int], None]


def to_tiles(W: Array) -> Array:
    """W (4, M, l) as tiles (tiles, 2, l, TILE) of P and R, the last ones padded with zeros."""
    _, pixels, rank = W.shape
    tiles = np.zeros((-(-pixels // TILE), 2, 2, rank, TILE), W.dtype)
    for index, tile in enumerate(tiles):
        part = W[:, index * TILE : (index + 1) * TILE].mT
        tile[:, 0, :, : part.shape[2]] = part[:2] + part[2:]
        tile[:, 1, :, : part.shape[2]] = part[:2] - part[2:]
    return tiles.reshape(-1, 2, rank, TILE)


def from_tiles(tiles: Array, pixels: int) -> Array:
    """Undo ``to_tiles``."""
    rank = tiles.shape[2]
    W = np.empty((4, pixels, rank), tiles.dtype)
    for index, tile in enumerate(tiles.reshape(-1, 2, 2, rank, TILE)):
        part = W[:, index * TILE : (index + 1) * TILE].mT
        sums, differences = tile[:, 0, :, : part.shape[2]], tile[:, 1, :, : part.shape[2]]
        part[:2], part[2:] = (sums + differences) / 2, (sums - differences) / 2
    return W


def panel_shape(images: int, rank: int) -> tuple[int, int]:
    """The number and width of panels that keep each product small, with the least padding."""
    widths = [width for width in (96, 80, 64, 48) if width * rank * TILE <= _SMALL_PRODUCT]
    if not widths or images <= widths[0]:
        return 1, images
    width = min(widths, key=lambda width: -images % width)
    return -(-images // width), width


def shards(tile_count: int) -> list[tuple[int, int]]:
    """Ranges of tiles. They depend on the data alone, so sums do not change with the cores."""
    count = min(_MAX_SHARDS, tile_count)
    return list(pairwise(tile_count * index // count for index in range(count + 1)))


@contextmanager
def shard_runner() -> Iterator[ShardRunner]:
    """Give a function that calls ``work(shard)`` for a number of shards, on all cores."""
    helpers = min(core_count(), _MAX_SHARDS) - 1

    def run(work: Callable[[int], None], count: int) -> None:
        waiting = iter(range(count))

        def drain() -> None:
            for shard in waiting:
                work(shard)

        others = [pool.submit(drain) for _ in range(min(helpers, count - 1))]
        drain()
        for other in others:
            other.result()

    with thread_pool(max(1, helpers)) as pool:
        yield run
