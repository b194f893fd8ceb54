"""Clusters of the pixels themselves, with no factorization: what a method has to beat."""

import warnings
from collections.abc import Callable

import numpy as np

from engine.algebra import ImageMatrix
from engine.clustering.clusters import find_clusters, unit_length
from engine.common import Array
from engine.factorization import neighbour_graph, unit_rows

_MOST_DENSE = 3000  # images, up to which all eigenvectors are computed; more are found iteratively


def k_means_of_pixels(X: ImageMatrix, count: int) -> Array:
    """Of rows of length 1, by the same k-means as the encodings get."""
    return find_clusters(unit_rows(X, slice(None)), count).numbers


def spectral_clusters(X: ImageMatrix, count: int) -> Array:
    """k-means on the leading eigenvectors of the very graph that the penalty follows."""
    from scipy.sparse.csgraph import laplacian
    from scipy.sparse.linalg import lobpcg

    L = laplacian(neighbour_graph(X), normed=True)
    if L.shape[0] <= _MOST_DENSE:
        vectors = np.linalg.eigh(L.toarray())[1][:, :count]
    else:  # unlike Lanczos, a block method finds each piece of a graph that is in pieces
        start = np.random.default_rng(0).standard_normal((L.shape[0], count))
        with warnings.catch_warnings(action="ignore"):  # of its last digits
            vectors = lobpcg(L.tocsr(), start, largest=False, maxiter=200)[1]
    return find_clusters(unit_length(vectors), count).numbers


CONTROLS: dict[str, tuple[str, Callable[[ImageMatrix, int], Array]]] = {
    "k-means": ("k-means of the pixels", k_means_of_pixels),
    "spectral": ("Spectral, of the pixels", spectral_clusters),
}
