"""MTCNN's three small networks, on uint8 pictures (n, height, width, 3)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.common import Array
from engine.images.detection.weights import weights


class Judgement(NamedTuple):
    """Of each window. Lengths are in fractions of its side."""

    confidence: Array
    shifts: Array  # (..., 4): of its left, top, right and bottom, to fit the face
    points: Array = np.empty(0)  # (n, 5) as x + iy: eyes, nose, corners of the mouth


def propose(pictures: Array) -> Judgement:
    """Judge every window of 12 pixels, at steps of 2."""
    layers = iter(weights("pnet"))
    maps = _pool(_convolve(_centred(pictures), layers), 2, padded=True)
    maps = _convolve(_convolve(maps, layers), layers)
    shifts = _linear(maps, layers)
    return Judgement(_probability(_linear(maps, layers)), shifts)


def refine(patches: Array) -> Judgement:
    """Judge patches of 24 pixels."""
    layers = iter(weights("rnet"))
    features = _dense(_convolve(_trunk(patches, layers), layers), layers)
    shifts = _linear(features, layers)
    return Judgement(_probability(_linear(features, layers)), shifts)


def locate(patches: Array) -> Judgement:
    """Judge patches of 48 pixels, and find their five points."""
    layers = iter(weights("onet"))
    maps = _pool(_convolve(_trunk(patches, layers), layers), 2, padded=True)
    features = _dense(_convolve(maps, layers), layers)
    shifts, points, classes = (_linear(features, layers) for _ in range(3))
    return Judgement(_probability(classes), shifts, points[:, :5] + 1j * points[:, 5:])


def _centred(pictures: Array) -> Array:
    return (pictures - np.float32(127.5)) / np.float32(128)


def _trunk(patches: Array, layers: Iterator[Array]) -> Array:
    maps = _pool(_convolve(_centred(patches), layers), 3, padded=True)
    return _pool(_convolve(maps, layers), 3, padded=False)


def _linear(values: Array, layers: Iterator[Array]) -> Array:
    kernel, bias = next(layers), next(layers)
    result = values.reshape(-1, values.shape[-1]) @ kernel.reshape(-1, len(bias))
    result += bias
    return result.reshape(*values.shape[:-1], len(bias))


def _rectified(values: Array, layers: Iterator[Array]) -> Array:
    negative = np.minimum(values, 0)
    negative *= next(layers).ravel() - 1
    values += negative
    return values


def _convolve(maps: Array, layers: Iterator[Array]) -> Array:
    kernel, bias = next(layers), next(layers)
    windows = sliding_window_view(maps, kernel.shape[:2], (1, 2)).transpose(0, 1, 2, 4, 5, 3)
    rows = windows.reshape(*windows.shape[:3], kernel.size // len(bias))
    return _rectified(_linear(rows, iter((kernel, bias))), layers)


def _dense(maps: Array, layers: Iterator[Array]) -> Array:
    by_column = maps.swapaxes(1, 2).reshape(len(maps), np.prod(maps.shape[1:]))
    return _rectified(_linear(by_column, layers), layers)


def _pool(maps: Array, size: int, padded: bool) -> Array:
    """The maximum of windows at steps of 2. If ``padded``, the last may hang over the edge."""
    for _ in range(2):
        length = maps.shape[1]
        count = (length + 1) // 2 if padded else (length - size) // 2 + 1
        pooled = maps[:, : 2 * count : 2].copy()
        for offset in range(1, size):
            part = maps[:, offset : offset + 2 * count : 2]
            np.maximum(pooled[:, : part.shape[1]], part, out=pooled[:, : part.shape[1]])
        maps = pooled.swapaxes(1, 2)
    return maps


def _probability(classes: Array) -> Array:
    return (1 + np.tanh((classes[..., 1] - classes[..., 0]) / 2)) / 2
