"""One pass over all the groups of a picture, tile by tile and on every core."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.common import Array, Progress, core_count, in_parallel
from engine.factorization import kernels
from engine.factorization.patches.plain import Factorizing, Filtering, Grouping, Tile

_TILE_SIDE = 96  # pixels of references; it never follows the cores, so neither does the result


def fitted(grouping: Grouping, size: tuple[int, ...]) -> Grouping:
    """With patches, a search and groups that a picture of this size has room for."""
    side = min(grouping.side, *size[:2])
    rows, columns = (
        min(reach, n - side + 1) for reach, n in zip(grouping.reach, size, strict=False)
    )
    count, step = min(grouping.count, rows * columns), min(grouping.step, side)
    return replace(grouping, side=side, count=count, step=step, reach=(rows, columns))


def search_corners(references: Array, grouping: Grouping, size: tuple[int, ...]) -> Array:
    """Each search has its reference in the middle, unless the picture's edge pushes it along."""
    reach = np.array(grouping.reach)
    return (references - reach // 2).clip(0, np.array(size[:2]) - grouping.side + 1 - reach)


def summed_estimates(
    image: Array,
    guide: Array,
    grouping: Grouping,
    model: Factorizing | Filtering,
    progress: Progress,
    gaps: Array | None = None,
) -> Array:
    """float32 (h, w, 4), as ``plain.estimate_tile`` gives it.

    With ``gaps`` (h, w), only the references that touch one are taken, and all else is 0.
    """

    def work(references: Array, _: Progress) -> tuple[tuple[slice, ...], Array]:
        corners = search_corners(references, grouping, image.shape)
        low, high = corners.min(axis=0), corners.max(axis=0) + grouping.reach + grouping.side - 1
        part = tuple(map(slice, low, high))
        places = ((each - low).astype(np.int32) for each in (references, corners))
        return part, estimate_tile(Tile(image[part], guide[part], *places), grouping, model)

    grouping, estimate_tile = fitted(grouping, image.shape), kernels.estimate_tile
    sums = np.zeros((*image.shape[:2], 4), np.float32)
    tiles = list(_references_by_tile(grouping, image.shape, gaps))
    for part, estimates in in_parallel(work, tiles, progress, core_count()):
        sums[part] += estimates  # in the tiles' own order, whichever thread made them
    return sums


def _references_by_tile(
    grouping: Grouping, size: tuple[int, ...], gaps: Array | None
) -> Iterator[Array]:
    """The first and the last place of each axis are always on the grid, so all is covered."""
    side, step = grouping.side, grouping.step
    axes = (
        np.unique([0, *range(offset % step, length - side, step), length - side])
        for offset, length in zip(grouping.offset, size, strict=False)
    )
    bands = [np.array_split(axis, -(-len(axis) * step // _TILE_SIDE)) for axis in axes]
    for tops in bands[0]:
        for lefts in bands[1]:
            is_taken = np.ones((len(tops), len(lefts)), bool)
            if gaps is not None:
                part = gaps[tops[0] : tops[-1] + side, lefts[0] : lefts[-1] + side]
                if not part.any():
                    continue
                rows, columns = (
                    (each - each[0])[:, None] + np.arange(side) for each in (tops, lefts)
                )
                is_taken = part[rows].any(axis=1)[:, columns].any(axis=2)
            down, across = np.nonzero(is_taken)
            yield np.column_stack([tops[down], lefts[across]])
