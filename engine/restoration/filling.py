"""Inpainting of a hole in three steps, each fitted to the residual of the one before.

1. The basis: ridge regression of the known pixels on the prior's directions, which gives the
   likeliest face.
2. The most similar training images: ridge regression on their own residuals from step 1, which
   adds detail that the basis lacks.
3. What is left at the hole's edge is interpolated inwards, so that no seam shows.
"""

from functools import cache
from itertools import product
from typing import Any

import numpy as np

from engine.common import Array
from engine.restoration.prior import Prior

NEIGHBOURS = 40  # training images in step 2; each mirrored or shifted copy counts as one

# A known pixel at distance d from the hole weighs 2 (_FAR_WEIGHT + exp(-d / _WEIGHT_RANGE)).
_WEIGHT_RANGE = 0.06  # of the height
_FAR_WEIGHT = 0.06  # what is left far from the hole

# Step 1's ridge, for each pixel of the picture: 1.5 at 80 x 60. It stands for the noise variance,
# and is far above the true one because residuals are correlated.
_BASIS_RIDGE = 1.5 / 4800
_NEIGHBOUR_RIDGE = 0.3  # step 2's, in weighted squared residuals of the nearest neighbour
_LAST_NEIGHBOUR_SCALE = 0.6  # falls to this from 1, so that the ridge favours the nearest

# Step 3 minimises _DECAY ‖u‖² + ‖∇u‖² + _STIFFNESS ‖Δu‖².
_DECAY = 0.02  # lets the correction fade with the distance from the edge
_STIFFNESS = 2  # continues slopes across the edge


def fill(prior: Prior, picture: Array, hole: Array, neighbours: int = NEIGHBOURS) -> Array:
    """A float picture (h, w, 3) in 0..1, with an estimate where ``hole`` (h, w) is True."""
    if not hole.any():
        return picture
    weights = _pixel_weights(hole)
    root_weights = np.sqrt(weights.repeat(3, axis=2).ravel())
    known = np.where(hole[..., None], prior.mean, picture).astype(np.float32)
    faces = known[None]
    if neighbours:
        faces = np.concatenate([faces, _similar_faces(prior, known, weights, neighbours)])

    # Step 1, for the picture and its neighbours alike.
    centred = (faces - prior.mean).reshape(-1, known.size)
    directions = prior.directions.reshape(-1, known.size)
    residuals = centred - _ridge_fit(centred, directions, root_weights, _BASIS_RIDGE * hole.size)
    residual = residuals[:1]

    # Step 2.
    if neighbours:
        residual = residual - _fit_by_neighbours(residual, residuals[1:], root_weights)

    # Step 3. The picture less its residual is the fit of both steps, inside the hole too.
    residual = residual.reshape(known.shape)
    filled = picture.astype(np.float32)
    filled[hole] = (known - residual)[hole] + _interpolate_inwards(residual, hole)
    return filled.clip(0, 1)


def _pixel_weights(hole: Array) -> Array:
    """float32 (h, w, 1): zero in the hole, and largest at its edge."""
    from scipy.ndimage import distance_transform_edt

    nearness = np.exp(-distance_transform_edt(~hole) / (_WEIGHT_RANGE * len(hole)))
    return (2 * (_FAR_WEIGHT + nearness) * ~hole).astype(np.float32)[..., None]


def _ridge_fit(targets: Array, regressors: Array, root_weights: Array, ridge: float) -> Array:
    """cA for each row t of ``targets``, where c minimises ‖(t − cA) r‖² + ridge ‖c‖².

    A is ``regressors`` (k, values), and r is ``root_weights`` (values,), applied elementwise.
    """
    weighted = regressors * root_weights
    gram = (weighted @ weighted.T).astype(np.float64) + ridge * np.eye(len(regressors))
    coefficients = np.linalg.solve(gram, weighted @ (targets * root_weights).T)
    return coefficients.T.astype(np.float32) @ regressors


def _fit_by_neighbours(residual: Array, neighbour_residuals: Array, root_weights: Array) -> Array:
    """The ridge fit of ``residual`` (1, values) by the neighbours' (k, values), nearest first."""
    nearest_error = float(np.sum((neighbour_residuals[0] * root_weights) ** 2))
    scales = np.linspace(1, _LAST_NEIGHBOUR_SCALE, len(neighbour_residuals), dtype=np.float32)
    ridge = _NEIGHBOUR_RIDGE * nearest_error + 1e-6
    return _ridge_fit(residual, neighbour_residuals * scales[:, None], root_weights, ridge)


def _similar_faces(prior: Prior, picture: Array, weights: Array, count: int) -> Array:
    """(count, h, w, 3) in 0..1: the training images g of least Σ weights (g − picture)², in order.

    Each image also competes mirrored, and shifted by one coarse pixel.
    """
    shifts = (0, -1, 1)
    transforms = list(product((1, -1), shifts, shifts))  # column step (-1 mirrors), down, right

    # It is cheaper to move the picture the other way, at the coarse scale.
    coarse = prior.downsample(np.concatenate([picture * weights, weights], axis=2))
    moved = np.array([_shift(coarse, -down, -right)[:, ::step] for step, down, right in transforms])
    weighted_pictures = moved[..., :3]
    moved_weights = moved[..., 3:]

    # Σ w g² − 2 Σ w g p + Σ w p², as (images, transforms).
    gallery = prior.coarse_images
    squares = np.einsum("nhwc,nhwc->nhw", gallery, gallery).reshape(len(gallery), -1)
    gallery_terms = squares @ moved_weights.reshape(len(moved), -1).T
    gallery_rows = gallery.reshape(len(gallery), -1)
    cross_terms = 2 * gallery_rows @ weighted_pictures.reshape(len(moved), -1).T
    picture_terms = (weighted_pictures**2 / (moved_weights + 1e-9)).sum(axis=(1, 2, 3))
    distances = gallery_terms - cross_terms + picture_terms

    nearest = np.unravel_index(np.argsort(distances, axis=None)[:count], distances.shape)
    faces = []
    for index, transform in zip(*nearest, strict=True):
        step, down, right = transforms[transform]
        face = prior.images[index, :, ::step]
        faces.append(_shift(face, prior.block_size * down, prior.block_size * right))
    return np.array(faces, np.float32) / 255


def _shift(picture: Array, down: int, right: int) -> Array:
    """A picture (h, w, channels) moved by whole pixels, with its edges repeated."""
    rows = np.arange(picture.shape[0]) - down
    columns = np.arange(picture.shape[1]) - right
    return picture.take(rows, axis=0, mode="clip").take(columns, axis=1, mode="clip")


def _interpolate_inwards(residual: Array, hole: Array) -> Array:
    """(hole pixels, 3): the u of least uᵀQu that equals ``residual`` outside the hole."""
    from scipy.sparse.linalg import splu

    inside = np.flatnonzero(hole)
    rows = _smoothness_matrix(*hole.shape)[inside]
    boundary_terms = rows @ np.where(hole[..., None], 0, residual).reshape(-1, 3)
    # Q is positive definite, so a symmetric ordering without pivoting will do.
    factors = splu(rows[:, inside].tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
    return -factors.solve(boundary_terms)


@cache
def _smoothness_matrix(height: int, width: int) -> Any:
    """Q = _DECAY I + L + _STIFFNESS L², sparse, where L is the Laplacian of the pixel grid."""
    from scipy import sparse

    def line_laplacian(length: int) -> Any:
        differences = sparse.csr_array(np.diff(np.eye(length), axis=0))
        return differences.T @ differences

    laplacian = sparse.kronsum(line_laplacian(width), line_laplacian(height))
    decay = _DECAY * sparse.eye_array(height * width)
    return sparse.csr_array(decay + laplacian + _STIFFNESS * laplacian @ laplacian)
