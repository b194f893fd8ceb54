"""The graphs whose Laplacians say which columns of H, or rows of W, should be alike.

A Laplacian is a sparse symmetric matrix L with the penalty's weight inside it, so that q L qᵀ is
the weighted sum of squared differences of q along the graph's edges.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from engine.algebra import ImageMatrix, Matrix
from engine.common import (
    Array,
    Progress,
    chunks,
    ignore_progress,
    in_parallel,
    serial_blas,
    stage,
    unit_length,
)

NEIGHBOURS = 5  # of each image
# Of the first and second differences along a picture's rows and columns, at a weight of 1. They
# were chosen on photographs with three quarters of their pixels missing.
_SLOPE_WEIGHT = 0.05
_BEND_WEIGHT = 0.03

Sparse = Any
"""A ``scipy.sparse.csr_array``. SciPy is imported only where a graph is made."""

_MOST_EXACT = 3000  # images, up to which every pair is compared on all its pixels
# More images are compared in their leading directions, and then the best few on all their pixels.
_DIRECTIONS = 64
_CANDIDATES = 12
_SAMPLED_IMAGES = 768  # from which the directions are found
_VALUES_AT_ONCE = 2**22  # of a block's pixels, or of its cosines
_GROUP = 32  # cosines, of which the largest stands for all in a first search


class Laplacians(NamedTuple):
    of_images: Sparse  # L_H, (N, N)
    of_pixels: Sparse | None = None  # L_W, (M, M)


def laplacians_for(X: Matrix, graph: str, weight: float, progress: Progress) -> Laplacians:
    """For a collection's graph of "neighbours", or for the "chains" of one picture."""
    if graph == "chains":
        return Laplacians(
            weight * chain_laplacian(X.shape[2]), weight * chain_laplacian(X.shape[1])
        )
    return Laplacians(weight / NEIGHBOURS * laplacian(neighbour_graph(X, progress)))


def neighbour_graph(X: Matrix, progress: Progress = ignore_progress) -> Sparse:
    """(N, N): 1 where either image is among the other's nearest, by the cosine of their pixels."""
    nearest, cosines = nearest_images(X, NEIGHBOURS, progress)
    return symmetric_graph(nearest, cosines > 0)  # a black image is like no other


def symmetric_graph(nearest: Array, is_kept: Array) -> Sparse:
    """From each node's neighbours (N, k), and which of those edges count."""
    from scipy.sparse import csr_array

    nodes = np.indices(nearest.shape)[0]
    ends = nodes[is_kept].astype(np.int32), nearest[is_kept].astype(np.int32)
    edges = csr_array((np.ones(len(ends[0])), ends), shape=(len(nearest),) * 2)
    return edges.maximum(edges.T).tocsr()


def laplacian(graph: Sparse) -> Sparse:
    from scipy.sparse import diags_array

    return (diags_array(graph.sum(axis=1)) - graph).tocsr()


def chain_laplacian(length: int) -> Sparse:
    """0.05·L + 0.03·L², where L joins each of so many places to the next."""
    following = np.arange(1, length + 1)[:, None]
    L = laplacian(symmetric_graph(following, following < length))
    return (_SLOPE_WEIGHT * L + _BEND_WEIGHT * (L @ L)).tocsr()


@serial_blas()
def nearest_images(X: Matrix, count: int, progress: Progress) -> tuple[Array, Array]:
    """Their indices and cosines, each (N, count) with the nearest first, or fewer if N is small."""
    images = X.shape[2]
    if images <= _MOST_EXACT:
        return _nearest_exactly(X, min(count, images - 1), progress)
    coordinates = _leading_coordinates(X, stage(progress, 0, 0.3))
    candidates, _ = nearest_rows(coordinates, _CANDIDATES, stage(progress, 0.3, 0.7))

    def compare(block: slice, _: Progress) -> Array:
        theirs = _rows(X, candidates[block].ravel()).reshape(*candidates[block].shape, -1)
        products = (theirs @ unit_rows(X, block)[..., None])[..., 0]
        return products / np.sqrt(np.vecdot(theirs, theirs)).clip(1e-30)

    blocks = chunks(images, 16 * _CANDIDATES * X.shape[1], _VALUES_AT_ONCE)
    cosines = np.concatenate(list(in_parallel(compare, blocks, stage(progress, 0.7, 1))))
    return _largest(cosines, count, candidates)


def nearest_rows(rows: Array, count: int, progress: Progress) -> tuple[Array, Array]:
    """For each of the rows (N, d), the other rows nearest to it, and how near: -distance² / 2."""
    halved_squares = np.vecdot(rows, rows)[:, None] / 2
    # With one more coordinate, a single product orders them by their distance.
    left, right = (
        np.hstack([rows, -np.ones_like(halved_squares)]),
        np.hstack([rows, halved_squares]),
    )

    def search(block: slice, _: Progress) -> tuple[Array, Array]:
        nearest, nearness = _largest_others(left[block] @ right.T, block, count)
        return nearest, nearness - halved_squares[block]

    return _joined(in_parallel(search, chunks(len(rows), len(rows), _VALUES_AT_ONCE), progress))


def unit_rows(X: Matrix, images: slice | Array) -> Array:
    """float32 (n, 3·M): the colours of some images, each of length 1 unless it is black."""
    return unit_length(_rows(X, images))


def _rows(X: Matrix, images: slice | Array) -> Array:
    colours = X.images[images] if isinstance(X, ImageMatrix) else X[1:, :, images].T
    return np.ascontiguousarray(colours, np.float32).reshape(len(colours), -1)


def _nearest_exactly(X: Matrix, count: int, progress: Progress) -> tuple[Array, Array]:
    images = X.shape[2]
    blocks = chunks(images, max(images, 3 * X.shape[1]), _VALUES_AT_ONCE)

    def search(block: slice, _: Progress) -> tuple[Array, Array]:
        own = unit_rows(X, block)
        cosines = np.hstack([own @ unit_rows(X, other).T for other in blocks])
        return _largest_others(cosines, block, count)

    return _joined(in_parallel(search, blocks, progress))


def _leading_coordinates(X: Matrix, progress: Progress) -> Array:
    """(N, 64): the unit rows in the principal directions of a sample of them."""
    random = np.random.default_rng(0)
    count = min(
        X.shape[2], _SAMPLED_IMAGES, max(2 * _DIRECTIONS, 8 * _VALUES_AT_ONCE // X.shape[1])
    )
    sample = unit_rows(X, np.sort(random.choice(X.shape[2], count, replace=False)))
    mean = sample.mean(axis=0)
    sample -= mean
    _, vectors = np.linalg.eigh(sample @ sample.T)
    directions = np.linalg.qr(sample.T @ vectors[:, -_DIRECTIONS:]).Q
    blocks = chunks(X.shape[2], 3 * X.shape[1], _VALUES_AT_ONCE)
    parts = in_parallel(lambda block, _: unit_rows(X, block) @ directions, blocks, progress)
    return np.concatenate(list(parts)) - mean @ directions


def _largest_others(scores: Array, block: slice, count: int) -> tuple[Array, Array]:
    """In a block of rows of an N x N matrix, the largest entries off its diagonal."""
    rows, length = scores.shape
    scores[np.arange(rows), np.arange(length)[block]] = -np.inf
    groups = length // _GROUP
    columns = np.broadcast_to(np.arange(length), scores.shape)
    if groups > count:  # the largest entries lie in the groups with the largest maxima
        maxima = scores[:, : _GROUP * groups].reshape(rows, _GROUP, groups).max(axis=1)
        best = np.argpartition(maxima, -count, axis=1)[:, -count:]
        members = (best[:, :, None] + groups * np.arange(_GROUP)).reshape(rows, -1)
        columns = np.hstack([members, columns[:, _GROUP * groups :]])
    return _largest(np.take_along_axis(scores, columns, axis=1), count, columns)


def _largest(scores: Array, count: int, columns: Array) -> tuple[Array, Array]:
    places = np.argsort(-scores, axis=1)[:, :count]
    return np.take_along_axis(columns, places, axis=1), np.take_along_axis(scores, places, axis=1)


def _joined(parts: Iterable[tuple[Array, Array]]) -> tuple[Array, Array]:
    indices, scores = map(np.concatenate, zip(*parts, strict=True))
    return indices, scores
