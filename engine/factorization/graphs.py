"""The graphs whose Laplacians say which columns of H, or rows of W, should be alike.

A Laplacian is a sparse symmetric matrix L with the penalty's weight inside it, so that q L qᵀ is
the weighted sum of squared differences of q along the graph's edges.
"""

from typing import Any, NamedTuple

import numpy as np

from engine.algebra import Matrix
from engine.common import Array, Progress, ignore_progress
from engine.factorization.neighbours import nearest_images

NEIGHBOURS = 5  # of each image
# Of the first and second differences along a picture's rows and columns, at a weight of 1. They
# were chosen on photographs with three quarters of their pixels missing.
_SLOPE_WEIGHT = 0.05
_BEND_WEIGHT = 0.03

Sparse = Any
"""A ``scipy.sparse.csr_array``. SciPy is imported only where a graph is made."""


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
