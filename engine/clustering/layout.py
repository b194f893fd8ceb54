"""The images laid out in two dimensions, so that those with alike encodings lie together."""

import numpy as np
from threadpoolctl import threadpool_limits

from engine.common import Array, Progress, ignore_progress, reported, slices

_MOST_EMBEDDED = 1500  # images; t-SNE takes seconds for so many, and the others are placed by them
_PERPLEXITY = 12  # low, so that an object's turn stays a thread
_STEPS = 500
_ANCHORS = 3  # embedded images, between which each other one is placed
_BATCH = 2048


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
