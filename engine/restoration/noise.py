"""The level of white noise in a picture, as standard deviations in brightness and in colour."""

import math
from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.images import are_grey

_AXES = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]])

OPPONENT = (_AXES / np.sqrt([[3], [2], [6]])).astype(np.float32)
"""The opponent colours: brightness, red against blue, and green against the other two.

``rgb @ OPPONENT.T`` converts and ``@ OPPONENT`` converts back.
The matrix is orthogonal, so white noise stays white and keeps its level.
"""
_MAX_SIDE = 256  # pixels, of the central part that is measured: a bound on time
_CLIPPING_CORRECTIONS = 3  # fixed-point iterations
_MAX_CORRECTION = 1.5  # the factor by which one of them may raise a level
_MIN_SHARED_NOISE = 2  # levels; a grey picture may hide weaker noise that is apart in each channel

# A face has fine detail in its brightness and hardly any in its colours. So the colour's level
# stands for both, unless the brightness's exceeds _DETAIL_FACTOR times it plus _DETAIL_LEVELS.
_DETAIL_FACTOR = 1.3
_DETAIL_LEVELS = 4

_KERNEL_NORM = 6  # the Euclidean norm of the kernel [1, −2, 1]ᵀ [1, −2, 1]
_NORMAL_MAD = 0.6745  # the median of |z| for a standard normal z


class NoiseLevel(NamedTuple):
    """In levels of 0..255. Noise that is drawn for each channel apart has both alike."""

    brightness: float
    colour: float

    @classmethod
    def from_deviation(cls, deviation: float, image: Array) -> "NoiseLevel":
        """From the deviation in each of R, G and B. In a grey image the three share one noise."""
        if are_grey(image) and deviation > _MIN_SHARED_NOISE:
            return cls(math.sqrt(3) * deviation, 0)
        return cls(deviation, deviation)

    @classmethod
    def estimate(cls, image: Array, known: Array) -> "NoiseLevel":
        """From the ``known`` pixels (h, w) of a uint8 image (h, w, 3).

        Clipping hides some noise. So the level is raised until simulated noise, added to a
        smoothed copy and clipped, measures as much as the image does.
        """
        from scipy.ndimage import median_filter, minimum_filter

        top, left = (max(0, side - _MAX_SIDE) // 2 for side in image.shape[:2])
        middle = slice(top, top + _MAX_SIDE), slice(left, left + _MAX_SIDE)
        part = image[middle]
        counted = minimum_filter(known[middle], 3)[1:-1, 1:-1]  # with all eight neighbours known
        if not counted.any():
            return cls(0, 0)

        measured = _robust_deviations(part, counted)
        smoothed = median_filter(part, (5, 5, 1))
        unit_noise = np.random.default_rng(0).standard_normal(part.shape, np.float32)
        levels = measured
        for _ in range(_CLIPPING_CORRECTIONS):
            noise = (unit_noise * levels[[0, 1, 1]]) @ OPPONENT
            simulated = _robust_deviations((smoothed + noise).clip(0, 255), counted)
            levels = levels * np.clip(measured / (simulated + 1e-6), 1, _MAX_CORRECTION)

        brightness, colour = levels.tolist()
        if brightness > _DETAIL_FACTOR * colour + _DETAIL_LEVELS:
            return cls(brightness, colour)
        return cls(colour, colour)

    @property
    def deviation(self) -> float:
        """The standard deviation in each of red, green and blue."""
        return math.sqrt((self.brightness**2 + 2 * self.colour**2) / 3)


def _robust_deviations(image: Array, counted: Array) -> Array:
    """(2,): the noise in brightness and in colour, from the median absolute second difference.

    Second differences in both directions cancel most of a picture, and keep white noise.
    """
    differences = np.diff(np.diff(image @ OPPONENT.T, 2, axis=0), 2, axis=1)
    magnitudes = np.abs(differences)[counted] / _KERNEL_NORM
    return np.array([np.median(magnitudes[..., 0]), np.median(magnitudes[..., 1:])]) / _NORMAL_MAD
