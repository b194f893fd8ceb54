"""The compiled ``estimate_tile``; ``patches/plain.py`` says what it computes.

A group stays in the cache for its whole solve. Its matrix is held both ways round, so that every
product runs along rows of lanes: over the patches for H, and over the pixels for W.
"""

from typing import Any

import numpy as np

from engine.common import Array
from engine.factorization.blocks.products import aligned
from engine.factorization.kernels.compiling import kernel
from engine.factorization.kernels.lanes import (
    FLOATS,
    beyond,
    entry,
    larger,
    peek,
    poke,
    smaller,
    total,
    zeros,
)
from engine.factorization.kernels.patch_groups import find_groups, gather, scatter, spread
from engine.factorization.kernels.small_matrices import (
    gram_of,
    inner,
    multiply,
    solve_normal,
    transpose,
)
from engine.factorization.patches import plain
from engine.factorization.patches.plain import Factorizing, Filtering, Grouping, Tile

_NEGLIGIBLE = 1e-9  # a ridge drives spare components towards the slow subnormal numbers


def estimate_tile(tile: Tile, grouping: Grouping, model: Factorizing | Filtering) -> Array:
    height, width, _ = tile.image.shape
    groups, taper = groups_in(tile, grouping), grouping.taper
    at_corners, result = _zeros(height, width), np.empty((height, width, 4), np.float32)
    estimate = _by_nrbmf if isinstance(model, Factorizing) else _by_wiener
    result[..., :3] = estimate(tile, groups, taper, model, at_corners)
    spread(at_corners, taper, weights := _zeros(height, width))
    result[..., 3] = weights
    return result


def groups_in(tile: Tile, grouping: Grouping) -> Array:
    """int32 (references, count, 2)."""
    planes = _with_slack(
        (tile.guide.reshape(-1, 3) @ grouping.colour_axes).T.reshape(3, *tile.guide.shape[:2])
    )
    groups = np.empty((len(tile.references), grouping.count, 2), np.int32)
    distances = _zeros(grouping.reach[0], _in_lanes(grouping.reach[1]))
    find_groups(
        planes, tile.references, tile.corners, grouping.side, grouping.reach, distances, groups
    )
    return groups


def _by_nrbmf(tile: Tile, groups: Array, taper: Array, model: Any, at_corners: Array) -> Array:
    height, width, _ = tile.image.shape
    to_pair = plain.pair_axes(model.representation)
    pair = tile.image.reshape(-1, 3) @ to_pair.reshape(3, 2, 2).swapaxes(0, 1).copy()
    planes = _with_slack(pair.reshape(2, height, -1))
    sums, rank = np.zeros_like(planes), min(model.rank, groups.shape[1])
    pixels, patches = _in_lanes(2 * len(taper) ** 2), _in_lanes(groups.shape[1])
    _factorize_groups(
        planes,
        groups,
        _taper_rows(taper, 2),
        (
            _zeros(2, patches, pixels + FLOATS),
            _zeros(2, pixels, patches),
            _zeros(2, patches, pixels + FLOATS),
        ),
        (
            _zeros(2, rank, pixels),
            _zeros(2, rank, patches),
            _zeros(2, rank, pixels),
            _zeros(2, rank, patches),
        ),
        (_zeros(2, rank, rank), _zeros(2, pixels), _zeros(2, FLOATS, FLOATS), _zeros(patches)),
        (model.steps, plain.SWEEPS_OF_H, plain.SWEEPS_OF_W),
        tuple(map(np.float32, (model.ridge, model.last_ridge, model.lift, model.softness))),
        sums,
        at_corners,
    )
    to_colours = plain.colour_axes(model.representation).reshape(2, 2, 3)
    S, D = sums[..., : 2 * width].reshape(2, -1, 2) @ to_colours
    return (S + D).reshape(height, width, 3)


@kernel
def _factorize_groups(
    planes: Array,
    groups: Array,
    taper: Array,
    data: tuple[Array, ...],
    factors: tuple[Array, ...],
    scratch: tuple[Array, ...],
    counts: tuple[int, ...],
    levels: tuple[Any, ...],
    sums: Array,
    at_corners: Array,
) -> None:
    """Every array but the last has S and D on its first axis."""
    by_patch, by_pixel, fitted = data
    W, H, cross_W, cross_H = factors
    gram, floor, squares, weights = scratch
    steps, sweeps_of_H, sweeps_of_W = counts
    ridge, last_ridge, lift, softness = levels
    side, count, (_, rank, pixels), patches = len(taper), groups.shape[1], W.shape, H.shape[2]
    values = 2 * side * side
    for g in range(len(groups)):
        group = groups[g]
        for half in range(2):
            gather(planes[half], group, side, 2, by_patch[half])
        _take_floor(by_patch, count, values, lift, floor)
        for half in range(2):
            transpose(by_patch[half], by_pixel[half], patches, pixels, squares)
        _start(by_patch, count, W, H)
        for step in range(steps):
            for half in range(2):
                gram_of(W[half], gram[half], ridge)
                multiply(W[half], by_pixel[half], cross_H[half], values, patches)
            _sweep(H, gram, cross_H, sweeps_of_H)
            for half in range(2):
                gram_of(H[half], gram[half], last_ridge if step == steps - 1 else ridge)
                multiply(H[half], by_patch[half], cross_W[half], count, pixels)
            _sweep(W, gram, cross_W, sweeps_of_W)
        for half in range(2):
            multiply(H[half].T, W[half], fitted[half], rank, pixels)
        for n in range(count):
            error = zeros()
            for half in range(2):
                for left in range(0, pixels, FLOATS):
                    own = peek(fitted, (half, n, left))
                    gap = own - peek(by_patch, (half, n, left))
                    error = error + gap * gap
                    poke(fitted, (half, n, left), own + peek(floor, (half, left)))
            weights[n] = 1 / (total(error) / (2 * values) + softness)
            at_corners[group[n, 0], group[n, 1]] += weights[n]
        for half in range(2):
            scatter(fitted[half], group, 2, taper, weights, sums[half])


@inner
def _take_floor(by_patch: Array, count: int, values: int, lift: float, floor: Array) -> None:
    """The least of each original channel over the patches, less the lift, comes off them all."""
    for left in range(0, floor.shape[1], FLOATS):
        plus = minus = zeros() + np.inf
        for n in range(count):
            S, D = peek(by_patch, (0, n, left)), peek(by_patch, (1, n, left))
            plus, minus = smaller(plus, S + D), smaller(minus, S - D)
        poke(floor, (0, left), (plus + minus) * 0.5 - 2 * lift)
        poke(floor, (1, left), (plus - minus) * 0.5)
    for at in range(values, floor.shape[1]):
        floor[0, at] = 0
    for half in range(2):
        for n in range(count):
            for left in range(0, floor.shape[1], FLOATS):
                above = peek(by_patch, (half, n, left)) - peek(floor, (half, left))
                poke(by_patch, (half, n, left), above)


@inner
def _start(by_patch: Array, count: int, W: Array, H: Array) -> None:
    rank = W.shape[1]
    for half in range(2):
        for k in range(rank):
            for left in range(0, W.shape[2], FLOATS):
                patch = peek(by_patch, (half, k * count // rank, left))
                poke(W, (half, k, left), patch * plain.START_SHARE)
            for n in range(H.shape[2]):
                H[half, k, n] = 1 / (plain.START_SHARE * rank) if n < count else 0


@inner
def _sweep(F: Array, gram: Array, cross: Array, sweeps: int) -> None:
    """Two components share each reading of the others, which also halves the wait for sums."""
    rank, one = F.shape[1], np.float32(1)
    for _ in range(sweeps):
        for first in range(0, rank, 2):
            second = min(first + 1, rank - 1)
            for left in range(0, F.shape[2], FLOATS):
                slope_p, slope_r = peek(cross, (0, first, left)), peek(cross, (1, first, left))
                next_p, next_r = peek(cross, (0, second, left)), peek(cross, (1, second, left))
                for j in range(rank):
                    p, r = peek(F, (0, j, left)), peek(F, (1, j, left))
                    slope_p, slope_r = (
                        slope_p - entry(gram, (0, first, j)) * p,
                        slope_r - entry(gram, (1, first, j)) * r,
                    )
                    next_p, next_r = (
                        next_p - entry(gram, (0, second, j)) * p,
                        next_r - entry(gram, (1, second, j)) * r,
                    )
                for k in range(first, second + 1):
                    a, b = entry(gram, (0, k, k)), entry(gram, (1, k, k))
                    old_p, old_r = peek(F, (0, k, left)), peek(F, (1, k, left))
                    free_p, free_r = old_p + slope_p * (one / a), old_r + slope_r * (one / b)
                    excess = larger(larger(free_r, 0 - free_r) - free_p, 0)
                    p = beyond(larger(free_p + excess * (b / (a + b)), 0), _NEGLIGIBLE)
                    r = beyond(larger(smaller(free_r, p), 0 - p), _NEGLIGIBLE)
                    poke(F, (0, k, left), p)
                    poke(F, (1, k, left), r)
                    slope_p = next_p - entry(gram, (0, second, k)) * (p - old_p)
                    slope_r = next_r - entry(gram, (1, second, k)) * (r - old_r)


def _by_wiener(tile: Tile, groups: Array, taper: Array, model: Any, at_corners: Array) -> Array:
    height, width, _ = tile.image.shape
    noisy, pilot = (_with_slack(each.reshape(height, -1)) for each in (tile.image, tile.guide))
    values, patches = _in_lanes(3 * len(taper) ** 2), _in_lanes(groups.shape[1])
    sums = np.zeros_like(noisy)
    _filter_groups(
        noisy,
        pilot,
        groups,
        _taper_rows(taper, 3),
        (
            _zeros(patches, values + FLOATS),
            _zeros(patches, values + FLOATS),
            _zeros(patches, values + FLOATS),
        ),
        (_zeros(values, patches), _zeros(values, values + patches)),
        (_zeros(2, FLOATS, FLOATS), np.ones(patches, np.float32)),
        float(model.variance),
        sums,
        at_corners,
    )
    return sums[:, : 3 * width].reshape(height, width, 3)


@kernel
def _filter_groups(
    noisy: Array,
    pilot: Array,
    groups: Array,
    taper: Array,
    by_patch: tuple[Array, ...],
    by_value: tuple[Array, ...],
    scratch: tuple[Array, ...],
    variance: float,
    sums: Array,
    at_corners: Array,
) -> None:
    """C(C + vI)⁻¹ = I - v(C + vI)⁻¹, so one solve gives what is to come off each patch."""
    own, guiding, centred = by_patch
    turned, system = by_value
    squares, weights = scratch
    side, count, (values, patches) = len(taper), groups.shape[1], turned.shape
    size = (3 * side * side + 3) // 4 * 4
    for g in range(len(groups)):
        group = groups[g]
        gather(noisy, group, side, 3, own)
        gather(pilot, group, side, 3, guiding)
        _centre(own, count, values, centred)
        energy = _centre(guiding, count, values, guiding)
        ridge = np.float32(max(max(count - 1, 1) * variance, plain.LEAST_RIDGE * energy))
        transpose(centred, turned, patches, values, squares)
        _copy(turned, 0, system, values, patches)
        solve_normal(guiding, count, ridge, system, size, values)
        _copy(system, values, turned, 0, patches)
        transpose(turned, guiding, values, patches, squares)
        for n in range(count):
            for left in range(0, values, FLOATS):
                poke(own, (n, left), peek(own, (n, left)) - ridge * peek(guiding, (n, left)))
            at_corners[group[n, 0], group[n, 1]] += 1
        scatter(own, group, 3, taper, weights, sums)


@inner
def _centre(patches: Array, count: int, values: int, centred: Array) -> float:
    """Gives the sum of the squares that are left."""
    squares = zeros()
    for left in range(0, values, FLOATS):
        summed = zeros()
        for n in range(count):
            summed = summed + peek(patches, (n, left))
        for n in range(count):
            rest = peek(patches, (n, left)) - summed * (1 / count)
            poke(centred, (n, left), rest)
            squares = squares + rest * rest
    return total(squares)


@inner
def _copy(source: Array, start: int, target: Array, at: int, width: int) -> None:
    for row in range(len(source)):
        for left in range(0, width, FLOATS):
            poke(target, (row, at + left), peek(source, (row, start + left)))


def _in_lanes(count: int) -> int:
    return -(-count // FLOATS) * FLOATS


def _zeros(*shape: int) -> Array:
    array = aligned(shape, np.float32)
    array.fill(0)
    return array


def _with_slack(rows: Array) -> Array:
    padded = np.zeros((*rows.shape[:-1], rows.shape[-1] + 2 * FLOATS), np.float32)
    padded[..., : rows.shape[-1]] = rows
    return padded


def _taper_rows(taper: Array, depth: int) -> Array:
    rows = _zeros(len(taper), _in_lanes(depth * len(taper)))
    rows[:, : depth * len(taper)] = np.outer(taper, taper).repeat(depth, axis=1)
    return rows
