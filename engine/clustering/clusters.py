"""Images by their columns of H: k-means, and a map."""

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
from engine.factorization import Factorization

MOST_LINKED = 2000  # images, in Ward's tree, which needs the distance of every pair
_K_MEANS_STEPS = 30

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
            f"{count:,} clusters are too many for {counted(images, 'image')}; ask for fewer."
        )


@serial_blas()
def find_clusters(features: Array, count: int) -> Clusters:
    """k-means, started from the clusters of Ward's tree on a sample. That start needs no luck."""
    from scipy.cluster.vq import kmeans2

    require_count(count, len(features))
    sample = features[sample_of(len(features), max(MOST_LINKED, count))]
    if len(sample) < 2:
        return Clusters(features, np.zeros(1, int))
    start = cut(ward_tree(distances_between(sample)), count)
    centres = np.array([sample[start == number].mean(axis=0) for number in np.unique(start)])
    with warnings.catch_warnings(action="ignore"):  # of an empty cluster, which is dropped below
        _, found = kmeans2(features, centres, _K_MEANS_STEPS, minit="matrix")
    # Rounding can part equal rows, if several centres lie on them.
    _, firsts, copied = np.unique(features, axis=0, return_index=True, return_inverse=True)
    found = found[firsts][copied.ravel()]

    sizes = np.bincount(found)
    numbers = np.argsort(np.argsort(-sizes, kind="stable"))[found]
    used = int(np.count_nonzero(sizes))
    fewer = (
        f"Only {counted(used, 'cluster')} of the {count:,} could be told apart, "
        "as many images are the same or nearly so."
    )
    return Clusters(features, numbers, warnings=(fewer,) if used < count else ())


def sample_of(count: int, most: int) -> Array:
    """Sorted indices of at most so many of ``count`` items; always the same."""
    return np.sort(np.random.default_rng(0).permutation(count)[:most])


def distances_between(rows: Array) -> Array:
    squares = np.vecdot(rows, rows)
    distances = np.sqrt((squares[:, None] + squares - 2 * rows @ rows.T).clip(0))
    np.fill_diagonal(distances, 0)
    return distances


def ward_tree(distances: Array) -> Array:
    from scipy.cluster.hierarchy import ward

    return ward(distances[np.triu_indices(len(distances), 1)])


def cut(tree: Array, count: int) -> Array:
    from scipy.cluster.hierarchy import fcluster

    return fcluster(tree, count, "maxclust")


def map_places(features: Array, progress: Progress = ignore_progress) -> Array:
    """(N, 2), within the unit square, by t-SNE."""
    embedded = sample_of(len(features), _MOST_EMBEDDED)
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
