"""Gaussian blur of many small planes at once, as two matrix products."""

from functools import lru_cache

import numpy as np

from engine.common import Array

_MAX_EXPONENT = 20  # weights stop falling at exp(-20), far above the slow subnormal numbers


def gaussian_blur(planes: Array, vertical: float, horizontal: float) -> Array:
    """Blur ``planes`` (..., h, w) with these standard deviations, in pixels and above 0.

    Each result is a weighted mean of the plane's own pixels: nothing is assumed beyond its border.
    """
    height, width = planes.shape[-2:]
    return _blur_matrix(height, vertical) @ planes @ _blur_matrix(width, horizontal).T


@lru_cache
def _blur_matrix(length: int, deviation: float) -> Array:
    """float32 (length, length): row i is a Gaussian around pixel i, and sums to 1."""
    pixels = np.arange(length)
    distances = np.subtract.outer(pixels, pixels) / deviation
    weights = np.exp(-np.minimum(distances**2 / 2, _MAX_EXPONENT))
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
