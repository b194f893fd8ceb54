"""Leave-one-out nearest-neighbour accuracy of some labels on a sample of images, against chance.

Under the right labels, the image nearest to a face is the same person's.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.common import Array, unit_length

_SAMPLE_IMAGES = 160  # at most; bounds the time
_MIN_QUOTA = 4  # images that each sampled label may contribute, however many labels there are
_SUBSAMPLED_SIDE = 32  # pixels; a longer side is strided down towards this
_DCT_FREQUENCIES = 12  # kept along each axis

# The gain is the accuracy rescaled so that chance is 0 and perfection is 1. The z-score is its
# distance from chance in binomial standard deviations. The thresholds are round figures.
_SUPPORTING_GAIN = 0.15
_SUPPORTING_Z_SCORE = 3
_REFUTING_GAIN = 0.1
_REFUTING_Z_SCORE = 2
_MIN_IMAGES_TO_REFUTE = 20
_MIN_FACE_COSINE = 0.1  # the mean cosine between features, above which the images count as faces


class Consistency(NamedTuple):
    """What the pixels say about a labelling. It may be neither supported nor refuted."""

    bits: float = 0  # accuracy · log2(accuracy / chance): more for people than for their sex
    supported: bool = False
    refuted: bool = False


def label_consistency(
    labels: Sequence[str], images: Array, apart_from: Sequence[str] = ()
) -> Consistency:
    """How well N labels agree with the nearest neighbours among uint8 images (N, h, w, 3).

    ``apart_from`` is another N labels, whose group means are removed first: views can hide people.
    """
    groups = _sample_groups(labels)
    if not groups:
        return Consistency()
    classes = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    sample = np.concatenate(groups)
    count = len(sample)
    features = _dct_features(images, sample)
    mean = features.mean(axis=0)
    mean_cosine = (count * mean @ mean - 1) / (count - 1)  # over pairs of different images

    other_labels = np.array([apart_from[index] if apart_from else "" for index in sample])
    same_group = (other_labels[:, None] == other_labels).astype(np.float32)
    centred = unit_length(features - same_group @ features / same_group.sum(axis=1, keepdims=True))
    # Lowering the diagonal below any cosine keeps an image from being its own neighbour.
    nearest = (centred @ centred.T - 3 * np.eye(count)).argmax(axis=1)

    accuracy = float(np.mean(classes[nearest] == classes))
    chance = float(np.mean(np.bincount(classes)[classes] - 1)) / (count - 1)
    gain = (accuracy - chance) / (1 - chance)
    z_score = (accuracy - chance) / math.sqrt(chance * (1 - chance) / count)
    can_refute = bool(mean_cosine > _MIN_FACE_COSINE) and count >= _MIN_IMAGES_TO_REFUTE
    return Consistency(
        bits=accuracy * math.log2(max(accuracy / chance, 1)),
        supported=gain >= _SUPPORTING_GAIN and z_score >= _SUPPORTING_Z_SCORE,
        refuted=can_refute and (gain < _REFUTING_GAIN or z_score < _REFUTING_Z_SCORE),
    )


def _sample_groups(labels: Sequence[str]) -> list[list[int]]:
    """Random image indices, by label. Empty unless two labels have several images each."""
    by_label: dict[str, list[int]] = {}
    for index in np.random.default_rng(0).permutation(len(labels)).tolist():
        by_label.setdefault(labels[index], []).append(index)
    groups = [group for label, group in by_label.items() if label and len(group) > 1]
    if len(groups) < 2:
        return []
    quota = max(_MIN_QUOTA, _SAMPLE_IMAGES // len(groups))
    return [group[:quota] for group in groups[: _SAMPLE_IMAGES // _MIN_QUOTA]]


def _dct_features(images: Array, sample: Array) -> Array:
    """Unit rows (len(sample), features): the lowest DCT coefficients of each channel's root.

    Each is weighted by its frequency, so that lighting counts for little.
    """
    row_step, column_step = (max(1, side // _SUBSAMPLED_SIDE) for side in images.shape[1:3])
    planes = images[sample, ::row_step, ::column_step].transpose(0, 3, 1, 2)
    planes = np.sqrt(planes, dtype=np.float32, order="C")
    down = _dct_basis(planes.shape[2])
    across = _dct_basis(planes.shape[3])
    frequencies = np.hypot(*np.indices((len(down), len(across))))
    return unit_length((down @ planes @ across.T * frequencies).reshape(len(sample), -1))


def _dct_basis(length: int) -> Array:
    """The first rows of the unnormalised DCT-II matrix, (frequencies, length)."""
    frequencies = range(min(_DCT_FREQUENCIES, length))
    return np.cos(np.pi * np.outer(frequencies, np.arange(length) + 0.5) / length, dtype=np.float32)
