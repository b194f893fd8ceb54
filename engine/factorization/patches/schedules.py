"""The passes that fill a picture, and those that denoise one.

Each begins with NRBMF and ends with Wiener filters, which are not NRBMF. Every pass groups and
solves anew, so it keeps nothing but the picture. The constants were chosen on six photographs that
come with scikit-image and scikit-learn.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from engine.common import Array, Progress, chunks, ignore_progress
from engine.factorization.patches import plain
from engine.factorization.patches.passes import fitted, search_corners, summed_estimates
from engine.factorization.patches.plain import Factorizing, Filtering, GroupFit, Grouping
from engine.images import interpolated

USUAL_RANK = 12
_FILL_GROUPS = Grouping(side=8, count=32, step=7, reach=(16, 32), chroma=2, tapering=3)
_POLISH_GROUPS = Grouping(side=6, count=64, step=6, reach=(20, 32), chroma=2, tapering=3)
_FILL_PASSES = 10  # of each kind
_MARGIN = 48  # pixels around the gaps, beyond which no search reaches


class Pass(NamedTuple):
    grouping: Grouping
    model: Factorizing | Filtering
    relaxation: float = 1  # a gap moves so many times the way to its new estimate
    momentum: float = 0  # and first goes on by this share of its last move


class Outcome(NamedTuple):
    image: Array  # the next pass may change it
    res: float  # ‖X - estimate‖, over the given pixels that the pass has reached
    ends_nrbmf: bool  # so this is what NRBMF gives alone


def filling_passes(rank: int, representation: str) -> list[Pass]:
    """A low rank first, for the coarse structure, with a ridge that falls as the rank rises."""
    passes = []
    for way in np.linspace(0, 1, _FILL_PASSES):
        ridge, rank_now = 0.05 * 0.1**way, math.ceil(rank * (0.4 + 0.6 * way) - 1e-9)
        model = Factorizing(rank_now, 2, ridge, ridge, 0.015, 3e-4, representation)
        passes.append(Pass(_FILL_GROUPS, model, 1.5, 0.6))
    for deviation in np.geomspace(7, 3, _FILL_PASSES) / 255:
        passes.append(Pass(_POLISH_GROUPS, Filtering(deviation**2), 2, 0.75))
    return [
        each._replace(grouping=replace(each.grouping, offset=(2 * n + n // 5, 3 * n + n // 2)))
        for n, each in enumerate(passes)
    ]


def denoising_passes(deviation: float, rank: int, representation: str) -> list[Pass]:
    """More noise needs larger patches to tell them apart."""
    side, wiener_side, count = 5, 6, 64
    if deviation < 15 / 255:
        wiener_side = 5
    elif deviation > 35 / 255:
        side, wiener_side, count = 6, 8, 96
    # About the largest singular value that noise alone gives a group, which is what it removes.
    ridge, variance = 0.9 * deviation * (math.sqrt(64) + math.sqrt(2) * side), deviation**2
    model = Factorizing(rank, 3, ridge, ridge / 2, 0, variance, representation)
    coarse = Grouping(wiener_side, count, min(6, wiener_side - 1), (32, 32), offset=(1, 1))
    fine = Grouping(wiener_side - 1, count, min(5, wiener_side - 2), (32, 32), offset=(2, 3))
    return [
        Pass(Grouping(side, 64, 4, (32, 32)), model),
        Pass(coarse, Filtering(0.5 * variance)),
        Pass(fine, Filtering(0.75 * variance)),
    ]


def fill(image: Array, gaps: Array, passes: list[Pass], progress: Progress) -> Iterator[Outcome]:
    """It works in ``image`` itself, and only around the ``gaps`` (h, w)."""
    rows, columns = (np.flatnonzero(gaps.any(axis=axis)) for axis in (1, 0))
    box = tuple(slice(max(0, at[0] - _MARGIN), at[-1] + _MARGIN + 1) for at in (rows, columns))
    part, gaps = image[box], gaps[box]
    part[:] = interpolated(part, gaps)
    places = tuple(each.astype(np.int32) for each in np.nonzero(gaps))
    now = before = part[places]
    darkest, lightest = part.min(axis=(0, 1)), part.max(axis=(0, 1))  # of what is known
    for grouping, model, relaxation, momentum in passes:
        part[places] = ahead = now + np.float32(momentum) * (now - before)
        try:
            sums = summed_estimates(part, part, grouping, model, progress, gaps)
        finally:
            part[places] = now  # so that a stop leaves the last whole pass
        res, estimates = _res(part, sums, ~gaps, passes), sums[places]
        del sums
        ahead += np.float32(relaxation) * (estimates[:, :3] / estimates[:, 3:] - ahead)
        before, now = now, ahead.clip(darkest, lightest, out=ahead)
        part[places] = now
        yield Outcome(image, res, model is _last_nrbmf(passes)[1])


def denoise(noisy: Array, passes: list[Pass], progress: Progress) -> Iterator[Outcome]:
    """Each pass filters the noisy picture itself, guided by the result of the one before."""
    guide = noisy
    for grouping, model, _, _ in passes:
        sums = summed_estimates(noisy, guide, grouping, model, progress)
        res = _res(noisy, sums, np.ones(noisy.shape[:2], bool), passes)
        guide = sums[..., :3] / sums[..., 3:]
        del sums
        yield Outcome(guide, res, model is _last_nrbmf(passes)[1])


def _last_nrbmf(passes: list[Pass]) -> tuple[Grouping, Factorizing]:
    return [(each.grouping, each.model) for each in passes if isinstance(each.model, Factorizing)][
        -1
    ]


def _res(image: Array, sums: Array, is_given: Array, passes: list[Pass]) -> float:
    axes, squares = plain.pair_axes(_last_nrbmf(passes)[1].representation), 0.0
    for rows in chunks(len(image), 4 * image.shape[1]):
        counts = is_given[rows] & (sums[rows, :, 3] > 0)
        reached = sums[rows][counts]
        gaps = (reached[:, :3] / reached[:, 3:] - image[rows][counts]) @ axes
        squares += float(np.square(gaps).sum(dtype=float)) / 2
    return math.sqrt(squares)


class Group(NamedTuple):
    places: Array  # (n, 2): the top and left of each patch, the reference first
    patches: Array  # (n, side, side, 3)
    fit: GroupFit


def group_at(image: Array, pixel: tuple[int, int], passes: list[Pass]) -> Group:
    """The group around a pixel, as the last of the NRBMF passes would fit it."""
    grouping, model = _last_nrbmf(passes)
    grouping = fitted(grouping, image.shape)
    side = grouping.side
    reference = (np.array(pixel) - side // 2).clip(0, np.array(image.shape[:2]) - side)
    corner = search_corners(reference, grouping, image.shape)
    places = plain.similar_patches(image, reference, corner, grouping)
    patches = plain.patches_at(image, places, side)
    return Group(places, patches, plain.factorized(patches, model))


@cache
def warm_up() -> None:
    """Load or compile the kernels, so that a solve starts at once."""
    image = np.zeros((2, 2, 3), np.float32)
    for _ in denoise(image, denoising_passes(0.1, 1, "full"), ignore_progress):
        pass
