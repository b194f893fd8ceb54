"""Test images that are copies of training images, exactly or after resizing or re-encoding."""

import math

import numpy as np

from engine.common import Array, counted, slices, some
from engine.datasets.dataset import Dataset
from engine.images import thumbnails

# Differences are over the deviation of the image's own values. Re-encoding spreads them thinly,
# while two shots from a tripod differ by 0.1 or more wherever something has moved.
_COPY = 0.09  # the greatest difference in brightness between the thumbnails
_WORTH_A_LOOK = 0.35  # the root mean square, of the few pixels that are compared first
# The next views of a turning object are as near as copies, but then so are those after them.
_NEIGHBOURS = 3
_LEAP = 6  # by which the last of those is further than a copy's original
_SAMPLED_SIDE = 12  # pixels, about
_THUMBNAIL_SIDE = 16
_MOST_PAIRS = 2 * 10**7  # beyond so many, a sample of the test images is checked
_LEAST_CHECKED = 128
_BATCH = 4096


def leak_warning(dataset: Dataset, train: Array, test: Array) -> str:
    """Of the images that are marked in ``train`` and ``test``, bool (N,); "" if there is none."""
    originals: dict[int, int] = {}
    for group in dataset.duplicates:
        if twins := [index for index in group if train[index]]:
            originals |= {index: twins[0] for index in group if test[index]}
    exact, tested = len(originals), np.flatnonzero(test)
    step = math.ceil(len(tested) / max(_LEAST_CHECKED, _MOST_PAIRS / train.sum())) or 1
    originals = _near_copies(dataset.images, np.flatnonzero(train), tested[::step]) | originals
    if not originals:
        return ""
    pairs = [
        f"{dataset.names[copy]} = {dataset.names[originals[copy]]}" for copy in sorted(originals)
    ]
    kind = "Duplicates" if len(pairs) == exact else "Duplicates or near copies"
    least = "at least " if step > 1 and len(pairs) > exact else ""
    return (
        f"{kind} across train and test flatter the accuracy: "
        f"{least}{counted(len(pairs), 'test image')} ({some(pairs)})."
    )


def _near_copies(images: Array, train: Array, test: Array) -> dict[int, int]:
    """The training image of which each such test image is a copy."""
    down, across = (max(1, side // _SAMPLED_SIDE) for side in images.shape[1:3])
    sampled = images[:, down // 2 :: down, across // 2 :: across]
    if len(train) <= _NEIGHBOURS or not len(test):
        return {}
    probes = sampled[test].reshape(len(test), -1).astype(np.float32)
    squares = np.empty((len(test), len(train)), np.float32)
    for part in slices(len(train), _BATCH):
        known = sampled[train[part]].reshape(-1, probes.shape[1]).astype(np.float32)
        squares[:, part] = np.vecdot(known, known) - 2 * probes @ known.T
    nearest = np.argpartition(squares, _NEIGHBOURS, axis=1)[:, :_NEIGHBOURS]
    squares = np.take_along_axis(squares, nearest, axis=1) + np.vecdot(probes, probes)[:, None]
    worth_a_look = _WORTH_A_LOOK**2 * probes.shape[1] * probes.var(axis=1)
    found = {}
    for row in np.flatnonzero(
        squares.min(axis=1) < np.minimum(worth_a_look, squares.max(axis=1) / _LEAP)
    ):
        candidates = train[nearest[row]]
        own, *others = thumbnails(images[[test[row], *candidates]], _THUMBNAIL_SIDE).astype(float)
        differences = np.abs((others - own).mean(axis=3)).max(axis=(1, 2))
        if differences.min() < min(_COPY * own.std(), differences.max() / _LEAP):
            found[int(test[row])] = int(candidates[differences.argmin()])
    return found
