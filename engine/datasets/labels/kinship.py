"""Checking labels against the pixels: under right ones, a face's nearest is the same person's."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.common import Array

_SAMPLE, _LEAST_EACH = 160, 4
_SIDE, _WAVES = 32, 12
_ENOUGH = 20  # images, for the lack of kinship to mean something
_RESEMBLANCE = 0.1  # the mean cosine of pictures that are all faces


class Kinship(NamedTuple):
    bits: float = 0  # that the nearest image's label tells: more for people than for their sex
    backed: bool = False
    refuted: bool = False


def kinship(labels: Sequence[str], images: Array, apart_from: Sequence[str] = ()) -> Kinship:
    """On a sample, and ``apart_from`` what other labels explain, as views can hide people."""
    groups: dict[str, list[int]] = {}
    for index in np.random.default_rng(0).permutation(len(labels)).tolist():
        groups.setdefault(labels[index], []).append(index)
    mated = [group for label, group in groups.items() if label and len(group) > 1]
    if len(mated) < 2:
        return Kinship()
    each = max(_LEAST_EACH, _SAMPLE // len(mated))
    mated = [group[:each] for group in mated[: _SAMPLE // _LEAST_EACH]]
    owners = np.repeat(np.arange(len(mated)), [len(group) for group in mated])
    chosen = np.concatenate(mated)
    features, count = _features(images, chosen), len(owners)
    mean = features.mean(axis=0)
    are_faces = (count * mean @ mean - 1) / (count - 1) > _RESEMBLANCE
    others = np.array([apart_from[index] if apart_from else "" for index in chosen])
    alike = (others[:, None] == others).astype(np.float32)
    centred = _unit(features - alike @ features / alike.sum(axis=1, keepdims=True))
    nearest = (centred @ centred.T - 3 * np.eye(count)).argmax(axis=1)
    hits = float(np.mean(owners[nearest] == owners))
    chance = float(np.mean(np.bincount(owners)[owners] - 1)) / (count - 1)
    gain = (hits - chance) / (1 - chance)
    deviations = (hits - chance) / math.sqrt(chance * (1 - chance) / count)
    return Kinship(
        hits * math.log2(max(hits / chance, 1)),
        backed=gain >= 0.15 and deviations >= 3,
        refuted=bool(are_faces) and count >= _ENOUGH and (gain < 0.1 or deviations < 2),
    )


def _features(images: Array, chosen: Array) -> Array:
    """The lowest cosine waves, weighted by their frequency so that light counts for little."""
    steps = (max(1, side // _SIDE) for side in images.shape[1:3])
    tones = np.sqrt(
        images[chosen, :: next(steps), :: next(steps)].transpose(0, 3, 1, 2), dtype="f4", order="C"
    )
    down, across = (
        np.cos(np.pi * np.outer(range(min(_WAVES, side)), np.arange(side) + 0.5) / side, dtype="f4")
        for side in tones.shape[2:]
    )
    weights = np.hypot(*np.indices((len(down), len(across))))
    return _unit((down @ tones @ across.T * weights).reshape(len(chosen), -1))


def _unit(rows: Array) -> Array:
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-9)
