"""How many clusters there are, if nobody has said.

The answer depends on the images and their labels alone, so it is the same for every run on them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.algebra import ImageMatrix
from engine.clustering.clusters import (
    MOST_LINKED,
    Clusters,
    clustering_features,
    cut,
    distances_between,
    find_clusters,
    sample_of,
    ward_tree,
)
from engine.common import (
    Array,
    Progress,
    counted,
    ignore_progress,
    reported,
    serial_blas,
    some,
    unit_length,
)
from engine.datasets import doubt_of_classes
from engine.factorization import SOLVE_OPTIONS, Solve, SolveSettings, symmetric_graph
from engine.images import thumbnails

_SIDE = 32  # pixels, of the thumbnails that are counted by
_RANK = 30
_MOST_SUGGESTED = 200  # clusters
_TRIED_COUNTS = 24
_LARGEST_PIECE = 1 / 3  # of the images; a larger one is likely to hold several groups
_TIGHT = 0.6  # a mean silhouette from which groups are plain to see; a round figure
_CLEAR = 0.5  # and below which Kaufman and Rousseeuw (1990) call a structure weak
_SET_IT = "Set the number of clusters if you know it."


class Count(NamedTuple):
    clusters: int
    reason: str
    doubt: str = ""


def clusters_of(
    features: Array,
    images: Array,
    labels: Sequence[str],
    count: int | None = None,
    progress: Progress = ignore_progress,
) -> Clusters:
    """``find_clusters``. With no ``count``, it takes that of the classes, or else a suggestion."""
    if count is not None:
        return find_clusters(features, count)
    count, reason, doubt = usual_count(images, labels, progress)
    found = find_clusters(features, count)
    return replace(found, choice=reason, warnings=(*filter(None, [doubt]), *found.warnings))


def usual_count(
    images: Array, labels: Sequence[str], progress: Progress = ignore_progress
) -> Count:
    """For uint8 images (N, h, w, 3), each with a label or ""."""
    classes = [*dict.fromkeys(filter(None, labels))]
    sample = thumbnails(images[sample_of(len(images), MOST_LINKED)], _SIDE)
    tight = _tight_groups(sample)
    are_several = 1 < len(classes) < len(images)
    doubt = doubt_of_classes(labels, images) if are_several else ""
    if are_several and not doubt:
        if tight and tight.clusters != len(classes):
            doubt = f"Unlike the labels, the pixels show {tight.clusters:,} groups. {_SET_IT}"
        return Count(len(classes), "There is one cluster for each class.", doubt)
    found = suggested_count(_standard_features(sample, progress), progress)
    if tight and (found.doubt or tight.clusters > found.clusters):
        found = tight
    if doubt:
        ignored = f"The labels ({some(classes)}) do not give the number, as {doubt}."
        return found._replace(reason=f"{found.reason} {ignored}")
    return found


def _standard_features(images: Array, progress: Progress) -> Array:
    """Of one fixed solve, along the graph: without that, the classes fall into many small parts."""
    X = ImageMatrix(images, "full")
    smoothing = SOLVE_OPTIONS["smoothing"].suggested
    settings = SolveSettings(rank=min(_RANK, *X.shape[1:]), smoothing=smoothing)
    return clustering_features(Solve(X, settings, progress=progress).run(), images)


@serial_blas()
def _tight_groups(images: Array) -> Count | None:
    """Such as pairs and bursts: where Ward's tree of the pixels takes its greatest leap."""
    if len(images) < 4:
        return None
    pixels = images.reshape(len(images), -1).astype(np.float32)
    distances = distances_between(unit_length(pixels - pixels.mean(axis=0)))
    tree = ward_tree(distances)
    first = len(images) // 3  # so that a few copies among the rest do not count as the groups
    heights = tree[first:, 2].clip(1e-2)
    count = len(heights) - int((heights[1:] / heights[:-1]).argmax())
    if (score := _silhouette(distances, cut(tree, count))) < _TIGHT:
        return None
    return Count(
        count,
        f"{_suggests(count)}: the images fall into so many tight groups (silhouette {score:.2f}).",
    )


@serial_blas()
def suggested_count(features: Array, progress: Progress = ignore_progress) -> Count:
    """That of the separate groups among the rows, or else the one with the best silhouette."""
    if len(features) < 3:
        return Count(1, "These images are too few for more than one cluster.")
    distances = distances_between(features)
    return _separate_groups(distances) or _by_silhouette(distances, progress)


def _separate_groups(distances: Array) -> Count | None:
    """The number of pieces of the graph of log N neighbours, if it falls wholly apart.

    An object's turn is a long thread, which silhouettes would rather cut into short ones.
    """
    from scipy.sparse.csgraph import connected_components

    neighbours = round(math.log(len(distances)))
    nearest = np.argsort(distances, axis=1, kind="stable")[:, 1 : neighbours + 1]
    count, pieces = connected_components(symmetric_graph(nearest, np.ones(nearest.shape, bool)))
    if np.bincount(pieces).max() > _LARGEST_PIECE * len(pieces):
        return None
    return Count(
        count,
        f"{_suggests(count)}: joined to their {neighbours} nearest neighbours, the images fall "
        "into so many separate groups.",
    )


def _by_silhouette(distances: Array, progress: Progress) -> Count:
    tree = ward_tree(distances)
    most = min(_MOST_SUGGESTED, math.ceil(3 * math.sqrt(len(distances))), len(distances) // 2)
    counts = np.unique(np.geomspace(2, max(2, most), _TRIED_COUNTS).round().astype(int)).tolist()
    scores = {
        count: _silhouette(distances, cut(tree, count)) for count in reported(counts, progress)
    }
    best = max(scores, key=lambda count: scores[count])
    if scores[best] <= 0:
        return Count(1, "These images are too alike for more than one cluster.")
    reason = (
        f"{_suggests(best)}: of {len(scores)} counts from {counts[0]} to {counts[-1]}, that has "
        f"the best mean silhouette ({scores[best]:.2f})."
    )
    why = "it is the most that was tried" if best == counts[-1] else "no count stands out"
    is_doubtful = best == counts[-1] or scores[best] < _CLEAR
    return Count(
        best,
        reason,
        f"The suggested number of clusters is doubtful, as {why}. {_SET_IT}" if is_doubtful else "",
    )


def _silhouette(distances: Array, numbers: Array) -> float:
    from sklearn.metrics import silhouette_score

    if not 1 < len(np.unique(numbers)) < len(numbers):
        return 0.0
    return float(silhouette_score(distances, numbers, metric="precomputed"))


def _suggests(count: int) -> str:
    return f"{counted(count, 'cluster')} are suggested"
