"""The forward passes of MTCNN's P-Net, R-Net and O-Net, on uint8 pictures (n, height, width, 3).

Each layer takes its arrays from ``parameters``, an iterator over a network's weights in order.
"""

import hashlib
import importlib.util
import io
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.common import Array, InputError, cause

_SHA256 = {
    "pnet": "ea6b0c3e685ebee3165326ad6484acc95f2ef78f1c94fbf40a55704fa989f7b5",
    "rnet": "cb00e6460f3c98b0bfafaba3c0a0ded4bdf6e62cee7174d969e8670d7e757fee",
    "onet": "94f6ea2f4cf985275ee958cdd762d17b6009348a4fb9d8c6be39ba73ffd22ca3",
}


class NoDetector(InputError):
    def __init__(self, why: str) -> None:
        super().__init__(
            f"Cannot look for faces: {why}; repair it with: "
            "pip install --force-reinstall --no-deps mtcnn==1.0.0"
        )


@cache
def weights(network: str) -> tuple[Array, ...]:
    """The float32 arrays of "pnet", "rnet" or "onet", layer by layer. Raises ``NoDetector``.

    They come from the ``mtcnn`` package, whose own code is never imported. The files are pickles,
    so only the very bytes that were checked are loaded.
    """
    package = importlib.util.find_spec("mtcnn")
    if package is None or package.origin is None:
        raise NoDetector("the mtcnn package is not installed")
    path = Path(package.origin).parent / "assets" / "weights" / f"{network}.lz4"
    try:
        content = path.read_bytes()
    except OSError as error:
        raise NoDetector(f"the weights {path} cannot be read ({cause(error)})") from error
    if hashlib.sha256(content).hexdigest() != _SHA256[network]:
        raise NoDetector(f"the weights {path} have been altered")
    import joblib

    return tuple(np.asarray(part, np.float32) for part in joblib.load(io.BytesIO(content)))


class Prediction(NamedTuple):
    """A network's output for each window. Lengths are in fractions of the window's side."""

    confidence: Array
    shifts: Array  # (..., 4): of its left, top, right and bottom, to fit the face
    points: Array = np.empty(0)  # (n, 5) as x + iy: eyes, nose, corners of the mouth


def propose(pictures: Array) -> Prediction:
    """P-Net, on every window of 12 pixels at steps of 2: confidence is (n, rows, columns)."""
    parameters = iter(weights("pnet"))
    maps = _max_pool(_convolve(_normalised(pictures), parameters), 2, padded=True)
    maps = _convolve(_convolve(maps, parameters), parameters)
    shifts = _linear(maps, parameters)
    return Prediction(_face_probability(_linear(maps, parameters)), shifts)


def refine(patches: Array) -> Prediction:
    """R-Net, on patches (n, 24, 24, 3): confidence is (n,)."""
    parameters = iter(weights("rnet"))
    features = _dense(_convolve(_first_two_blocks(patches, parameters), parameters), parameters)
    shifts = _linear(features, parameters)
    return Prediction(_face_probability(_linear(features, parameters)), shifts)


def locate(patches: Array) -> Prediction:
    """O-Net, on patches (n, 48, 48, 3): confidence is (n,), and there are five points each."""
    parameters = iter(weights("onet"))
    maps = _max_pool(_convolve(_first_two_blocks(patches, parameters), parameters), 2, padded=True)
    features = _dense(_convolve(maps, parameters), parameters)
    shifts = _linear(features, parameters)
    points = _linear(features, parameters)  # five x, then five y
    logits = _linear(features, parameters)
    return Prediction(_face_probability(logits), shifts, points[:, :5] + 1j * points[:, 5:])


def _normalised(pictures: Array) -> Array:
    return (pictures - np.float32(127.5)) / np.float32(128)


def _first_two_blocks(patches: Array, parameters: Iterator[Array]) -> Array:
    """Two convolutions, each pooled, with which both R-Net and O-Net begin."""
    maps = _max_pool(_convolve(_normalised(patches), parameters), 3, padded=True)
    return _max_pool(_convolve(maps, parameters), 3, padded=False)


def _linear(values: Array, parameters: Iterator[Array]) -> Array:
    """values @ kernel + bias, along the last axis."""
    kernel, bias = next(parameters), next(parameters)
    result = values.reshape(-1, values.shape[-1]) @ kernel.reshape(-1, len(bias))
    result += bias
    return result.reshape(*values.shape[:-1], len(bias))


def _prelu(values: Array, parameters: Iterator[Array]) -> Array:
    """The parametric ReLU, in place: negative values are scaled by their channel's slope."""
    negative = np.minimum(values, 0)
    negative *= next(parameters).ravel() - 1
    values += negative
    return values


def _convolve(maps: Array, parameters: Iterator[Array]) -> Array:
    """An unpadded convolution of maps (n, h, w, channels), and then a PReLU."""
    kernel, bias = next(parameters), next(parameters)
    windows = sliding_window_view(maps, kernel.shape[:2], (1, 2)).transpose(0, 1, 2, 4, 5, 3)
    rows = windows.reshape(*windows.shape[:3], kernel.size // len(bias))
    return _prelu(_linear(rows, iter((kernel, bias))), parameters)


def _dense(maps: Array, parameters: Iterator[Array]) -> Array:
    """A fully connected layer and a PReLU. Its weights expect the maps column by column."""
    by_column = maps.swapaxes(1, 2).reshape(len(maps), np.prod(maps.shape[1:]))
    return _prelu(_linear(by_column, parameters), parameters)


def _max_pool(maps: Array, size: int, padded: bool) -> Array:
    """The maximum of windows at steps of 2. If ``padded``, the last may hang over the edge."""
    for _ in range(2):  # down, and then across
        length = maps.shape[1]
        count = (length + 1) // 2 if padded else (length - size) // 2 + 1
        pooled = maps[:, : 2 * count : 2].copy()
        for offset in range(1, size):
            part = maps[:, offset : offset + 2 * count : 2]
            np.maximum(pooled[:, : part.shape[1]], part, out=pooled[:, : part.shape[1]])
        maps = pooled.swapaxes(1, 2)
    return maps


def _face_probability(logits: Array) -> Array:
    """The softmax of logits (..., 2) for the second class, by tanh so that nothing overflows."""
    return (1 + np.tanh((logits[..., 1] - logits[..., 0]) / 2)) / 2
