"""How near a uint8 picture is to the clean one."""

import math

import numpy as np

from engine.common import Array

_WINDOW = 7


def psnr(picture: Array, clean: Array) -> float:
    error = float(np.mean(np.subtract(picture, clean, dtype=np.float32) ** 2))
    return 10 * math.log10(255**2 / error) if error else math.inf


def ssim(picture: Array, clean: Array) -> float:
    """The structural similarity of Wang et al. (2004), in square windows, over the channels."""
    from scipy.ndimage import uniform_filter

    side = min(_WINDOW, (min(picture.shape[:2]) - 1) | 1)
    inside = tuple(slice(side // 2, length - side // 2) for length in picture.shape[:2])

    def mean(values: Array) -> Array:
        return uniform_filter(values, (side, side, 1))[inside]

    x, y = picture / 255, clean / 255
    unbiased, mean_x, mean_y = side**2 / max(1, side**2 - 1), mean(x), mean(y)
    product, squares = mean_x * mean_y, mean_x**2 + mean_y**2
    covariance, variances = (
        unbiased * (mean(x * y) - product),
        unbiased * (mean(x * x + y * y) - squares),
    )
    tones = (2 * product + 0.01**2) / (squares + 0.01**2)
    return float(np.mean(tones * (2 * covariance + 0.03**2) / (variances + 0.03**2)))
