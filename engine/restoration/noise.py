"""How noisy a picture is. A level is the deviation of its brightness, and of its colours."""

import math
from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.images import are_grey
from engine.restoration.prior import OPPONENT

_MOST_SIDE = 256  # of the part that is measured


class NoiseLevel(NamedTuple):
    """In levels of 0..255. Noise that is drawn for each channel apart has both alike."""

    brightness: float
    colour: float

    @classmethod
    def given(cls, deviation: float, image: Array) -> "NoiseLevel":
        """In a grey image the three channels share one noise."""
        is_shared = bool(are_grey(image)) and deviation > 2
        return cls(math.sqrt(3) * deviation, 0) if is_shared else cls(deviation, deviation)

    @classmethod
    def of(cls, image: Array, known: Array) -> "NoiseLevel":
        """That which, added to a smoothed copy and clipped, is as rough as the known pixels."""
        from scipy.ndimage import median_filter, minimum_filter

        top, left = (max(0, side - _MOST_SIDE) // 2 for side in image.shape[:2])
        middle = slice(top, top + _MOST_SIDE), slice(left, left + _MOST_SIDE)
        part, counted = image[middle], minimum_filter(known[middle], 3)[1:-1, 1:-1]
        if not counted.any():
            return cls(0, 0)
        smooth, seen = median_filter(part, (5, 5, 1)), _roughness(part, counted)
        levels, draw = seen, np.random.default_rng(0).standard_normal(part.shape, np.float32)
        for _ in range(3):
            noise = (draw * levels[[0, 1, 1]]) @ OPPONENT
            made = _roughness((smooth + noise).clip(0, 255), counted)
            levels = levels * np.clip(seen / (made + 1e-6), 1, 1.5)
        brightness, colour = levels.tolist()
        # A face has fine detail in its brightness and hardly any in its colours.
        return cls(brightness if brightness > 1.3 * colour + 4 else colour, colour)

    @property
    def deviation(self) -> float:
        """In each of red, green and blue."""
        return math.sqrt((self.brightness**2 + 2 * self.colour**2) / 3)


def _roughness(image: Array, counted: Array) -> Array:
    """For white noise, its level. Second differences both ways cancel most of a picture."""
    finest = np.abs(np.diff(np.diff(image @ OPPONENT.T, 2, axis=0), 2, axis=1))[counted] / 6
    return np.array([np.median(finest[..., 0]), np.median(finest[..., 1:])]) / 0.6745
