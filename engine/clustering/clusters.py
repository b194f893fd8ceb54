"""Images by their columns of H: k-means, a suggestion for its number of clusters, and a map."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from engine.algebra import REDUCED_BIQUATERNION, rb
from engine.common import (
    Array,
    InputError,
    Progress,
    Whole,
    counted,
    ignore_progress,
    reported,
    serial_blas,
    slices,
    unit_length,
)
from engine.datasets import pixel_digests
from engine.factorization import Factorization, symmetric_graph

_MOST_LINKED = 2000  # images, in Ward's tree, which needs the distance of every pair
_K_MEANS_STEPS = 30
_MOST_SUGGESTED = 200  # clusters
_TRIED_COUNTS = 24
_LARGEST_PIECE = 1 / 3  # of the images; a larger one is likely to hold several groups

_MOST_EMBEDDED = 1500  # images; t-SNE takes seconds for so many, and the others are placed by them
_PERPLEXITY = 12  # low, so that an object's turn stays a thread
_STEPS = 500
_ANCHORS = 3  # embedded images, between which each other one is placed
_BATCH = 2048


@dataclass(frozen=True, eq=False)
class Clusters:
    features: Array  # (N, d)
    numbers: Array  # (N,): from 0, the largest cluster first
    choice: str = ""  # how their count was chosen, if it was not given
    warnings: tuple[str, ...] = ()

    @property
    def sizes(self) -> Array:
        return np.bincount(self.numbers)

    def typical(self, number: int) -> Array:
        """A cluster's images, from the nearest to its centre outwards."""
        members = np.flatnonzero(self.numbers == number)
        offsets = self.features[members] - self.features[members].mean(axis=0)
        return members[np.argsort(np.vecdot(offsets, offsets), kind="stable")]

    def nearest(self, image: int, count: int) -> Array:
        """The other images whose features are nearest to this one's."""
        order = np.argsort(-self.features @ self.features[image], kind="stable")
        return order[order != image][:count]

    def strongest_components(self, number: int, rank: int) -> Array:
        """The components, by how much more this cluster uses them than the whole set does."""
        return np.argsort(-self.features[self.numbers == number, :rank].mean(axis=0), kind="stable")


def cluster_table(
    clusters: Clusters, names: Sequence[str], labels: Sequence[str]
) -> list[Sequence[object]]:
    """The lines of a CSV file: each image's path and cluster, and its label if any has one."""
    columns = {"path": names, "cluster": (clusters.numbers + 1).tolist()}
    columns |= {"label": labels} if any(labels) else {}
    return [[*columns], *zip(*columns.values(), strict=True)]


def clustering_features(result: Factorization, images: Array) -> Array:
    """float32 (N, channels·l): H's columns for a basis of unit length, centred and of length 1.

    For NRBMF those are the columns of (Q; T), with every P_k of length 1. Copies among the
    ``images`` all get the first one's, since H need not be unique.
    """
    W, H = _near_one(result.W), _near_one(result.H)
    if result.basis.algebra is REDUCED_BIQUATERNION and result.mean is None:
        W, H = rb.decouple(W)[:1], rb.decouple(H)
    squares = np.einsum("cml,cml->cl", W, W)
    if not result.basis.algebra.independent_channels:
        squares = squares.sum(axis=0)
    features = (H * np.sqrt(squares)[..., None]).reshape(-1, H.shape[2]).T
    features = _near_one(features).astype(np.float32)
    first_with: dict[bytes, int] = {}
    firsts = [first_with.setdefault(digest, n) for n, digest in enumerate(pixel_digests(images))]
    features = features[firsts]
    return unit_length(features - features.mean(axis=0))


def _near_one(factor: Array) -> Array:
    """Scaled exactly, by a power of two, so that no square of it overflows or vanishes."""
    return np.ldexp(factor, -np.frexp(np.abs(factor).max())[1])


def require_count(count: int | None, images: int) -> None:
    if count is not None and Whole("number of clusters", 1)(count) > images:
        raise InputError(
            f"There are only {counted(images, 'image')} for {count:,} clusters; ask for fewer."
        )


@serial_blas()
def find_clusters(
    features: Array,
    count: int | None = None,
    progress: Progress = ignore_progress,
    classes: int = 0,
) -> Clusters:
    """k-means, started from the clusters of Ward's tree on a sample. That start needs no luck.

    With no ``count``, there are as many as the labels have ``classes``, or else a suggested number.
    """
    from scipy.cluster.hierarchy import ward
    from scipy.cluster.vq import kmeans2

    require_count(count, len(features))
    choice = ""
    if count is None and 1 < classes < len(features):
        count, choice = classes, "That is the number of classes."
    linked = max(_MOST_LINKED, count or 0)
    sample = features[np.sort(np.random.default_rng(0).permutation(len(features))[:linked])]
    if len(sample) < 2:
        return Clusters(features, np.zeros(1, int))
    distances = _distances(sample)
    tree = ward(distances[np.triu_indices(len(sample), 1)])
    if count is None:
        count, choice = _separate_groups(distances) or _suggested_count(tree, distances, progress)
    start = _cut(tree, count)
    centres = np.array([sample[start == number].mean(axis=0) for number in np.unique(start)])
    with warnings.catch_warnings(action="ignore"):  # of an empty cluster, which is dropped below
        _, found = kmeans2(features, centres, _K_MEANS_STEPS, minit="matrix")

    sizes = np.bincount(found)
    numbers = np.argsort(np.argsort(-sizes, kind="stable"))[found]
    used = int(np.count_nonzero(sizes))
    fewer = (
        f"Only {counted(used, 'cluster')} of the {count:,} could be told apart, "
        "as many images are the same or nearly so."
    )
    return Clusters(features, numbers, choice, (fewer,) if used < count else ())


def _distances(rows: Array) -> Array:
    squares = np.vecdot(rows, rows)
    distances = np.sqrt((squares[:, None] + squares - 2 * rows @ rows.T).clip(0))
    np.fill_diagonal(distances, 0)
    return distances


def _cut(tree: Array, count: int) -> Array:
    from scipy.cluster.hierarchy import fcluster

    return fcluster(tree, count, "maxclust")


def _separate_groups(distances: Array) -> tuple[int, str] | None:
    """The number of pieces of the graph of log N neighbours, if it falls wholly apart.

    An object's turn is a long thread, which silhouettes would rather cut into short ones.
    """
    from scipy.sparse.csgraph import connected_components

    neighbours = round(math.log(len(distances)))
    nearest = np.argsort(distances, axis=1, kind="stable")[:, 1 : neighbours + 1]
    count, pieces = connected_components(symmetric_graph(nearest, np.ones(nearest.shape, bool)))
    if np.bincount(pieces).max() > _LARGEST_PIECE * len(pieces):
        return None
    return count, (
        f"{count} clusters are suggested: joined to their {neighbours} nearest neighbours, the "
        "images fall into so many separate groups."
    )


def _suggested_count(tree: Array, distances: Array, progress: Progress) -> tuple[int, str]:
    """The cut of the tree with the best mean silhouette, and a sentence that says so."""
    from sklearn.metrics import silhouette_score

    most = min(_MOST_SUGGESTED, math.ceil(3 * math.sqrt(len(distances))), len(distances) // 2)
    scores = {}
    counts = np.unique(np.geomspace(2, max(2, most), _TRIED_COUNTS).round().astype(int)).tolist()
    for count in reported(counts, progress):
        if 1 < len(np.unique(numbers := _cut(tree, count))) < len(numbers):
            scores[count] = silhouette_score(distances, numbers, metric="precomputed")
    if not scores:
        return 1, "These images are too few, or too alike, for more than one cluster."
    best = max(scores, key=lambda count: scores[count])
    return best, (
        f"{best} clusters are suggested: of {len(scores)} counts from {min(scores)} to "
        f"{max(scores)}, that has the best mean silhouette ({scores[best]:.2f})."
    )


def map_places(features: Array, progress: Progress = ignore_progress) -> Array:
    """(N, 2), within the unit square, by t-SNE."""
    embedded = np.sort(np.random.default_rng(0).permutation(len(features))[:_MOST_EMBEDDED])
    progress(0, 0)
    anchors = _embedding(features[embedded])
    places = np.empty((len(features), 2))
    if len(embedded) < len(features):
        for batch in reported(slices(len(features), _BATCH), progress):
            cosines = features[batch] @ features[embedded].T
            nearest = np.argpartition(cosines, -_ANCHORS, axis=1)[:, -_ANCHORS:]
            distances = (1 - np.take_along_axis(cosines, nearest, axis=1)).clip(1e-6)
            weights = distances**-2 / (distances**-2).sum(axis=1, keepdims=True)
            places[batch] = np.einsum("na,nad->nd", weights, anchors[nearest])
    places[embedded] = anchors
    places -= (places.min(axis=0) + places.max(axis=0)) / 2
    return 0.5 + places / (np.ptp(places, axis=0).max() or 1)


def _embedding(features: Array) -> Array:
    from sklearn.manifold import TSNE

    count, length = features.shape
    if count < 4 or length < 2 or not np.ptp(features, axis=0).max() > 1e-6:
        angles = 2 * np.pi * np.arange(count) / count  # nothing to go by, so a ring
        return np.column_stack([np.cos(angles), np.sin(angles)])
    perplexity = min(_PERPLEXITY, (count - 1) / 3)
    with threadpool_limits(1, "openmp"):  # its threads spin while they wait
        return TSNE(perplexity=perplexity, max_iter=_STEPS, random_state=0).fit_transform(features)
