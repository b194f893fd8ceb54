"""How good clusters are: their agreement with the labels, and the controls to beat.

A control clusters the pixels themselves, with no factorization.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.algebra import ImageMatrix
from engine.clustering.clusters import Clusters, find_clusters
from engine.common import Array, InputError, unit_length
from engine.factorization import Method, neighbour_graph, unit_rows

_MOST_DENSE = 3000  # images, up to which all eigenvectors are computed; more are found iteratively


class Agreement(NamedTuple):
    nmi: float  # the mutual information over the mean of the two entropies: 0 to 1
    accuracy: float  # percent, once clusters and classes are matched one to one
    purity: float  # percent of the images that have their cluster's commonest class

    def __str__(self) -> str:
        return (
            f"NMI {self.nmi:.3f}, matched accuracy {self.accuracy:.1f} %, "
            f"purity {self.purity:.1f} %"
        )


def require_unsupervised(method: Method) -> None:
    if method.takes("labels"):
        raise InputError(
            f"{method.title} is supervised, so it would be told the classes that its clusters are "
            "scored against; use it for recognition."
        )


def agreement_of(numbers: Array, classes: Array) -> Agreement | None:
    """Over the images that have a class, which -1 is not. None if no image has."""
    is_labelled = classes >= 0
    if not is_labelled.any():
        return None
    from scipy.optimize import linear_sum_assignment
    from sklearn.metrics.cluster import contingency_matrix, normalized_mutual_info_score

    pair = classes[is_labelled], numbers[is_labelled]
    counts = contingency_matrix(*pair)
    matched = counts[linear_sum_assignment(counts, maximize=True)].sum()
    return Agreement(
        float(normalized_mutual_info_score(*pair)),
        float(100 * matched / counts.sum()),
        float(100 * counts.max(axis=0).sum() / counts.sum()),
    )


def k_means_of_pixels(X: ImageMatrix, count: int) -> Array:
    """Of rows of length 1, by the same k-means as the columns of H get."""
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


@dataclass(frozen=True, eq=False)
class ImageMap:
    places: Array  # (training images, 2)
    clusters: Clusters
    agreement: Agreement | None  # with the labels, if there are any
