"""PSNR and SSIM between a picture and the clean one, both in levels of 0..255."""

import math

import numpy as np

from engine.common import Array, chunks

# SSIM's constants are scikit-image's defaults, for values in 0..1.
_WINDOW = 7  # pixels a side
_C1 = 0.01**2  # keeps the luminance term finite
_C2 = 0.03**2  # keeps the contrast and structure term finite
_VALUES_AT_ONCE = 2**20  # a bound on memory


def psnr(picture: Array, clean: Array) -> float:
    """10 log₁₀(255² / mean squared error), in dB; infinite for equal pictures."""
    differences = (
        np.subtract(picture[rows], clean[rows], dtype=float) for rows in _strips(picture)
    )
    error = sum(float(np.vdot(each, each)) for each in differences) / max(1, picture.size)
    return 10 * math.log10(255**2 / error) if error else math.inf


def ssim(picture: Array, clean: Array) -> float:
    """The structural similarity of Wang et al. (2004), in square windows, over the channels."""
    shortest = min(picture.shape[:2])
    largest_odd = shortest if shortest % 2 else shortest - 1
    side = min(_WINDOW, largest_odd)
    centres = picture[: len(picture) - side + 1]  # a row for each row of windows
    total = 0.0
    for rows in _strips(centres):
        window_rows = slice(rows.start, rows.stop + side - 1)
        total += (rows.stop - rows.start) * _mean_ssim(
            picture[window_rows], clean[window_rows], side
        )
    return total / len(centres)


def _strips(picture: Array) -> list[slice]:
    return chunks(len(picture), picture[:1].size, _VALUES_AT_ONCE)


def _mean_ssim(picture: Array, clean: Array, side: int) -> float:
    from scipy.ndimage import uniform_filter

    inside = tuple(slice(side // 2, length - side // 2) for length in picture.shape[:2])

    def local_mean(values: Array) -> Array:
        return uniform_filter(values, (side, side, 1))[inside]

    x, y = picture / 255, clean / 255
    mean_x, mean_y = local_mean(x), local_mean(y)
    product_of_means = mean_x * mean_y
    squares_of_means = mean_x**2 + mean_y**2
    bessel_correction = side**2 / max(1, side**2 - 1)
    covariance = bessel_correction * (local_mean(x * y) - product_of_means)
    variance_sum = bessel_correction * (local_mean(x * x + y * y) - squares_of_means)
    luminance = (2 * product_of_means + _C1) / (squares_of_means + _C1)
    return float(np.mean(luminance * (2 * covariance + _C2) / (variance_sum + _C2)))
