"""Filling a hole in three steps, each of which works on what the one before could not explain.

The basis gives the likeliest face for the known pixels. The most similar training images add the
detail that it misses in them. What is then left at the hole's edge is spread inwards.
"""

from functools import cache
from itertools import product
from typing import Any

import numpy as np

from engine.common import Array
from engine.restoration.prior import Prior

NEIGHBOURS = 40
_NOISE = 1.5 / 4800  # a pixel: far above the true variance, as residuals are correlated
_NEAR, _FAR_WEIGHT = 0.06, 0.06  # of the height, within which known pixels count most; and beyond
_RIDGE = 0.3
_FADING, _STIFFNESS = 0.02, 2  # of what is spread inwards


def fill(prior: Prior, picture: Array, hole: Array, neighbours: int = NEIGHBOURS) -> Array:
    """A float picture (h, w, 3) in 0..1, with a guess where ``hole`` (h, w) is True."""
    from scipy.ndimage import distance_transform_edt

    if not hole.any():
        return picture
    nearness = np.exp(-distance_transform_edt(~hole) / (_NEAR * len(hole)))
    weights = (2 * (_FAR_WEIGHT + nearness) * ~hole).astype(np.float32)[..., None]
    known = np.where(hole[..., None], prior.mean, picture).astype(np.float32)
    similar = _similar(prior, known, weights, neighbours) if neighbours else known[None][:0]
    rows = (np.concatenate([known[None], similar]) - prior.mean).reshape(-1, known.size)
    roots = np.sqrt(weights.repeat(3, axis=2).ravel())
    directions = prior.directions.reshape(-1, known.size)
    residuals = rows - _ridge_fit(rows, directions, roots, _NOISE * hole.size)
    left, others = residuals[:1], residuals[1:]
    if len(others):
        typical = float(np.sum((others[0] * roots) ** 2))
        others *= np.linspace(1, 0.6, len(others), dtype=np.float32)[:, None]  # the nearest first
        left = left - _ridge_fit(left, others, roots, _RIDGE * typical + 1e-6)
    left, filled = left.reshape(known.shape), picture.astype(np.float32)
    filled[hole] = (known - left)[hole] + _spread(left, hole)
    return filled.clip(0, 1)


def _ridge_fit(targets: Array, rows: Array, roots: Array, ridge: float) -> Array:
    """Sums of the rows that are near the targets, under the weights whose ``roots`` are given."""
    seen = rows * roots
    gram = (seen @ seen.T).astype(np.float64) + ridge * np.eye(len(rows))
    return np.linalg.solve(gram, seen @ (targets * roots).T).T.astype(np.float32) @ rows


def _similar(prior: Prior, picture: Array, weights: Array, count: int) -> Array:
    """The training images that fit the known pixels best, mirrored and shifted as that needs."""
    gallery, shifts = prior.coarse_images, [0, -1, 1]
    moves = list(product((1, -1), shifts, shifts))
    # It is cheaper to move the picture the other way, at a coarse scale.
    both = prior.coarse(np.concatenate([picture * weights, weights], axis=2))
    moved = np.array([_shifted(both, -down, -right)[:, ::side] for side, down, right in moves])
    sums, totals = moved[..., :3].reshape(len(moves), -1), moved[..., 3].reshape(len(moves), -1)
    squares = np.einsum("nhwc,nhwc->nhw", gallery, gallery).reshape(len(gallery), -1)
    own = (moved[..., :3] ** 2 / (moved[..., 3:] + 1e-9)).sum(axis=(1, 2, 3))
    distances = squares @ totals.T - 2 * gallery.reshape(len(gallery), -1) @ sums.T + own
    chosen = np.unravel_index(np.argsort(distances, axis=None)[:count], distances.shape)
    step, found = prior.coarseness, []
    for index, move in zip(*chosen, strict=True):
        side, down, right = moves[move]
        found.append(_shifted(prior.images[index, :, ::side], step * down, step * right))
    return np.array(found, np.float32) / 255


def _shifted(picture: Array, down: int, right: int) -> Array:
    """Edges are repeated."""
    rows, columns = np.arange(picture.shape[0]) - down, np.arange(picture.shape[1]) - right
    return picture.take(rows, axis=0, mode="clip").take(columns, axis=1, mode="clip")


def _spread(residual: Array, hole: Array) -> Array:
    """Its smoothest continuation into the hole, which fades with the distance."""
    from scipy.sparse.linalg import splu

    inside = np.flatnonzero(hole)
    rows = _roughness(*hole.shape)[inside]
    pull = rows @ np.where(hole[..., None], 0, residual).reshape(-1, 3)
    return -splu(rows[:, inside].tocsc(), "MMD_AT_PLUS_A", 0).solve(pull)


@cache
def _roughness(height: int, width: int) -> Any:
    from scipy import sparse

    def along(length: int) -> Any:
        differences = sparse.csr_array(np.diff(np.eye(length), axis=0))
        return differences.T @ differences

    laplacian = sparse.kronsum(along(width), along(height))
    fading = _FADING * sparse.eye_array(height * width)
    return sparse.csr_array(fading + laplacian + _STIFFNESS * laplacian @ laplacian)
