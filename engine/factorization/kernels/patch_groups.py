"""Finding similar patches, and moving them between a picture and the rows of a matrix.

Every picture here has some slack after each row, so that a row of lanes can be read at any pixel.
"""

import numpy as np

from engine.common import Array
from engine.factorization.kernels.compiling import kernel
from engine.factorization.kernels.lanes import FLOATS, at_most, entry, peek, poke, total, zeros
from engine.factorization.kernels.small_matrices import inner

_FAR = np.float32(1e30)
_BISECTIONS = 24


@kernel
def find_groups(
    guide: Array,
    references: Array,
    corners: Array,
    side: int,
    reach: tuple[int, int],
    distances: Array,
    groups: Array,
) -> None:
    """groups[g] = ``plain.similar_patches``, in planes (3, h, w). ``distances`` is scratch."""
    best = np.empty(groups.shape[1], np.float32)
    places = np.empty(distances.size + 1, np.int32)
    for g in range(len(references)):
        (y, x), (top, left) = references[g], corners[g]
        _measure(guide, y, x, top, left, side, distances, reach[0])
        if reach[1] < distances.shape[1]:
            distances[:, reach[1] :] = _FAR
        distances[y - top, x - left] = -1
        _nearest(distances, best, places)
        for n in range(len(best)):
            groups[g, n, 0] = top + places[n] // distances.shape[1]
            groups[g, n, 1] = left + places[n] % distances.shape[1]


@inner
def _measure(
    guide: Array, y: int, x: int, top: int, left: int, side: int, distances: Array, rows: int
) -> None:
    """Squared distances to the patch at (y, x). Each lane has one corner, in four rows at once."""
    last = rows - 1
    for column in range(0, distances.shape[1], FLOATS):
        for first in range(0, rows, 4):
            second, third, fourth = min(first + 1, last), min(first + 2, last), min(first + 3, last)
            a = b = c = d = zeros()
            for plane in range(len(guide)):
                for i in range(side):
                    for j in range(side):
                        value, at = entry(guide, (plane, y + i, x + j)), left + column + j
                        gap = peek(guide, (plane, top + first + i, at)) - value
                        a = a + gap * gap
                        gap = peek(guide, (plane, top + second + i, at)) - value
                        b = b + gap * gap
                        gap = peek(guide, (plane, top + third + i, at)) - value
                        c = c + gap * gap
                        gap = peek(guide, (plane, top + fourth + i, at)) - value
                        d = d + gap * gap
            poke(distances, (first, column), a)
            poke(distances, (second, column), b)
            poke(distances, (third, column), c)
            poke(distances, (fourth, column), d)


@inner
def _nearest(distances: Array, best: Array, places: Array) -> None:
    """The flat places of the len(best) smallest, in order. Ties go to the earlier place.

    Sorting them all would take longer than the solve. So a limit that lets few more than enough
    pass is first found by bisection, which needs only counts.
    """
    count, low, high = len(best), np.float32(1e-6), np.float32(1e4)
    for _ in range(_BISECTIONS):
        limit, passing = np.float32(np.sqrt(low * high)), zeros()
        for row in range(len(distances)):
            for column in range(0, distances.shape[1], FLOATS):
                passing = passing + at_most(peek(distances, (row, column)), limit)
        if total(passing) < count:
            low = limit
        else:
            high = limit
            if total(passing) < count + 4:
                break
    found = 0
    for row in range(len(distances)):
        for column in range(distances.shape[1]):
            places[found] = row * distances.shape[1] + column
            found += entry(distances, (row, column)) <= high
    width = distances.shape[1]
    for n in range(found):
        place, at = places[n], min(n, count)
        distance = distances[place // width, place % width]
        while at and best[at - 1] > distance:
            if at < count:
                best[at], places[at] = best[at - 1], places[at - 1]
            at -= 1
        if at < count:
            best[at], places[at] = distance, place


@inner
def gather(picture: Array, group: Array, side: int, depth: int, patches: Array) -> None:
    """Row n of ``patches`` = the patch at group[n] of a picture (h, w·depth), and then zeros."""
    length = depth * side
    for n in range(len(group)):
        y, x = group[n, 0], depth * group[n, 1]
        for i in range(side):
            for left in range(0, length, FLOATS):  # the next covers what is too much
                poke(patches, (n, i * length + left), peek(picture, (y + i, x + left)))
        poke(patches, (n, side * length), zeros())


@inner
def scatter(
    patches: Array, group: Array, depth: int, taper: Array, weights: Array, sums: Array
) -> None:
    """Add each patch to where it came from, times its weight and the taper, which ends in zeros."""
    length = depth * len(taper)
    for n in range(len(group)):
        y, x = group[n, 0], depth * group[n, 1]
        for i in range(len(taper)):
            for left in range(0, length, FLOATS):
                added = peek(taper, (i, left)) * weights[n] * peek(patches, (n, i * length + left))
                poke(sums, (y + i, x + left), peek(sums, (y + i, x + left)) + added)


@kernel
def spread(at_corners: Array, taper: Array, weights: Array) -> None:
    """weights (h, w) += the tapers (side,) of patches with these weights at their corners."""
    height, width = weights.shape
    across = np.zeros((height, width), np.float32)
    for y in range(height):
        for j in range(len(taper)):
            for x in range(width - j):
                across[y, x + j] += taper[j] * at_corners[y, x]
    for i in range(len(taper)):
        for y in range(height - i):
            for x in range(width):
                weights[y + i, x] += taper[i] * across[y, x]
