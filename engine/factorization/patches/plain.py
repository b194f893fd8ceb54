"""One pass over groups of similar patches in plain NumPy, with none of the tuning for speed.

A stack of similar patches is very nearly of low rank. So for each reference patch on a grid:

1. Find its nearest patches close by, and make them the columns of a small X.
2. Fit X ≈ F + WH by NRBMF with a ridge, where the floor F is one patch that lies under them all.
3. Add each column of F + WH to where it came from, weighted by how well it fits.

Each pixel becomes the weighted mean of all that were added to it. A Wiener filter can take the
place of step 2. Pictures are float32 (h, w, 3) in 0..1, and a patch is named by its top and left.
The pair S and D, and the update, are those of ``examples/plain_rbhals.py``.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.common import Array

SWEEPS_OF_H, SWEEPS_OF_W = 6, 3  # in a step
START_SHARE = 0.3  # of a patch, that a column of W starts as
LEAST_RIDGE = 2e-7  # of a covariance's trace; with less, float32 cannot solve with it

_OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])


@dataclass(frozen=True)
class Grouping:
    side: int  # of a patch, in pixels
    count: int  # of the patches in a group
    step: int  # between two references, at most the side
    reach: tuple[int, int]  # the rows and the columns of corners that are searched
    chroma: float = 1  # the weight of colour against brightness, in the distance of two patches
    tapering: float = 0  # Kaiser's β: how much less the edge of a patch counts than its middle
    offset: tuple[int, int] = (0, 0)  # of the grid; a new one for each pass leaves no seams

    @property
    def colour_axes(self) -> Array:
        """(3, 3): from RGB to the values between which distances are taken."""
        return (_OPPONENT.T * [1, self.chroma, self.chroma]).astype(np.float32)

    @property
    def taper(self) -> Array:
        return np.kaiser(self.side, self.tapering).astype(np.float32)


@dataclass(frozen=True)
class Factorizing:
    """Lower ‖S - PQ‖² + ‖D - RT‖² + ridge·(‖P‖² + ‖Q‖² + ‖R‖² + ‖T‖²), above the floor."""

    rank: int
    steps: int
    ridge: float
    last_ridge: float  # of the last update of W; a lower one gives back contrast that was shrunk
    lift: float  # by which the floor lies under the darkest patch
    softness: float  # a patch's weight is 1 / (its mean squared error + softness)
    representation: str = "full"


@dataclass(frozen=True)
class Filtering:
    variance: float  # of what is to be removed


class Tile(NamedTuple):
    image: Array  # whose patches are modelled
    guide: Array  # in which they are compared; a Wiener filter takes it as its pilot
    references: Array  # int32 (n, 2)
    corners: Array  # int32 (n, 2): the top left of each one's search


def estimate_tile(tile: Tile, grouping: Grouping, model: Factorizing | Filtering) -> Array:
    """(h, w, 4): each pixel's weighted sum of estimates, and then the sum of those weights."""
    sums, side = np.zeros((*tile.image.shape[:2], 4), np.float32), grouping.side
    taper = np.outer(grouping.taper, grouping.taper)[..., None]
    for reference, corner in zip(tile.references, tile.corners, strict=True):
        group = similar_patches(tile.guide, reference, corner, grouping)
        patches = patches_at(tile.image, group, side)
        if isinstance(model, Factorizing):
            fit = factorized(patches, model)
            estimates, weights = fit.patches, 1 / (fit.errors + model.softness)
        else:
            estimates = filtered(patches, patches_at(tile.guide, group, side), model.variance)
            weights = np.ones(len(group))
        for (y, x), estimate, weight in zip(group, estimates, weights, strict=True):
            sums[y : y + side, x : x + side] += weight * taper * np.dstack([estimate, taper**0])
    return sums


def similar_patches(guide: Array, reference: Array, corner: Array, grouping: Grouping) -> Array:
    """(count, 2): the reference, and then the others by their distance from it."""
    places = corner + np.indices(grouping.reach).reshape(2, -1).T
    own = patches_at(guide, reference[None], grouping.side)
    gaps = (patches_at(guide, places, grouping.side) - own) @ grouping.colour_axes
    distances = np.where((places == reference).all(axis=1), -1, np.sum(gaps**2, axis=(1, 2, 3)))
    return places[np.argsort(distances, kind="stable")[: grouping.count]]


def patches_at(image: Array, places: Array, side: int) -> Array:
    """(n, side, side, 3)."""
    rows, columns = (places[:, axis, None] + np.arange(side) for axis in (0, 1))
    return image[rows[:, :, None], columns[:, None, :]]


class GroupFit(NamedTuple):
    W: Array  # (4, side², l)
    H: Array  # (2, l, n)
    floor: Array  # (4, side², 1)
    patches: Array  # (n, side, side, 3): the colours of floor + WH, by least squares
    errors: Array  # (n,): each patch's mean squared error, over the entries of S and D


def factorized(patches: Array, model: Factorizing) -> GroupFit:
    count, rank = len(patches), min(model.rank, len(patches))
    pair = patches.reshape(count, -1, 3) @ pair_axes(model.representation).astype(float)
    data = pair.reshape(count, -1, 2, 2).transpose(2, 3, 1, 0).reshape(2, -1, count)  # S and D
    # Without the floor, all patches point the same way, and the updates would need far longer.
    floor = _butterfly((_butterfly(data) / 2).min(axis=2, keepdims=True) - model.lift)
    data = data - floor
    W = START_SHARE * data[:, :, np.arange(rank) * count // rank].mT  # Pᵀ and Rᵀ
    H = np.full((2, rank, count), 1 / (START_SHARE * rank))  # Q and T
    for step in range(model.steps):
        H = _update(H, W @ W.mT + model.ridge * np.eye(rank), W @ data, SWEEPS_OF_H)
        ridge = model.last_ridge if step == model.steps - 1 else model.ridge
        W = _update(W, H @ H.mT + ridge * np.eye(rank), H @ data.mT, SWEEPS_OF_W)
    errors = np.mean((W.mT @ H - data) ** 2, axis=(0, 1))
    colours = (floor + W.mT @ H).reshape(4, -1, count).T @ colour_axes(model.representation)
    return GroupFit(
        _butterfly(W.mT).reshape(4, -1, rank) / 2,
        _butterfly(H) / 2,
        _butterfly(floor).reshape(4, -1, 1) / 2,
        colours.reshape(patches.shape),
        errors,
    )


def filtered(patches: Array, pilots: Array, variance: float) -> Array:
    """Each patch z becomes μ + C(C + variance·I)⁻¹(z - μ).

    μ is the mean of the patches, and C the covariance of their pilots.
    """
    Z, A = (each.reshape(len(each), -1).astype(float) for each in (patches, pilots))
    A = A - A.mean(axis=0)
    C = A.T @ A / max(len(A) - 1, 1)
    variance = max(variance, LEAST_RIDGE * C.trace())
    shrunk = (Z - Z.mean(axis=0)) @ np.linalg.solve(C + variance * np.eye(len(C)), C)
    return (Z.mean(axis=0) + shrunk).reshape(patches.shape)


def pair_axes(representation: str) -> Array:
    """(3, 4): from RGB to X0+X2 and X1+X3, which are S, and to X0-X2 and X1-X3, which are D."""
    real = np.full(3, 1 / 3 if representation == "full" else 0)
    red, green, blue = np.eye(3)
    return np.array([real + green, red + blue, real - green, red - blue], np.float32).T.copy()


def colour_axes(representation: str) -> Array:
    """(4, 3): back to RGB, by least squares."""
    axes = pair_axes(representation)
    return axes.T @ np.linalg.inv(axes @ axes.T)


def _update(F: Array, gram: Array, cross: Array, sweeps: int) -> Array:
    F = F.copy()
    for _ in range(sweeps):
        for k in range(F.shape[1]):
            a, b = curvatures = gram[:, k, k]
            p, r = F[:, k] + (cross[:, k] - (gram[:, k, None] @ F)[:, 0]) / curvatures[:, None]
            F[0, k] = np.maximum(0, np.maximum(p, (a * p + b * np.abs(r)) / (a + b)))
            F[1, k] = np.clip(r, -F[0, k], F[0, k])
    return F


def _butterfly(pair: Array) -> Array:
    return np.array([pair[0] + pair[1], pair[0] - pair[1]])
