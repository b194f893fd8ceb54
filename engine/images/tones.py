"""The brightness, greyness, contrast and warmth of uint8 images (..., height, width, 3)."""

import numpy as np
from PIL import Image

from engine.common import Array

BLANK_SPREAD = 12  # levels; an image with no greater ``tone_spread`` is blank
_SAMPLE_PIXELS = 400  # about so many pixels of each image are measured
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)  # the weights of ITU-R BT.601
_GREY_SPREAD = 1.5  # levels between the channels, which compression leaves in a grey picture


def brightness(images: Array) -> Array:
    """The luma, as float32 (..., height, width) in 0..255."""
    return (images.reshape(-1, 3).astype(np.float32) @ _LUMA).reshape(images.shape[:-1])


def greyed(images: Array) -> Array:
    return (brightness(images) + 0.5).astype(np.uint8)[..., None].repeat(3, axis=-1)


def are_grey(images: Array) -> Array:
    return np.ptp(_sample(images), axis=-2).mean(axis=-1) <= _GREY_SPREAD


def tone_spread(images: Array) -> Array:
    """The most levels that a channel spans, outliers apart."""
    ordered = np.sort(_sample(images), kind="stable")
    outliers = ordered.shape[-1] // 100
    return (ordered[..., -1 - outliers] - ordered[..., outliers]).max(axis=-1)


def warmth(images: Array) -> Array:
    """The logarithm of red over blue, in the middle of the picture."""
    rows, columns = (slice(side // 4, side - side // 4) for side in images.shape[-3:-1])
    means = _sample(images[..., rows, columns, :]).mean(axis=-1) + 8
    return np.log(means[..., 0] / means[..., 2])


def _sample(images: Array) -> Array:
    """Evenly spaced pixels of each image, as (..., 3, pixels)."""
    *leading, height, width, _ = images.shape
    colours = images.reshape(*leading, height * width, 3)[
        ..., :: height * width // _SAMPLE_PIXELS | 1, :
    ]
    return np.ascontiguousarray(colours.swapaxes(-1, -2))


def thumbnails(images: Array, side: int) -> Array:
    """Of (n, height, width, 3): averaged down, so that neither side is longer than ``side``."""
    height, width = (min(side, length) for length in images.shape[1:3])
    return np.array(
        [Image.fromarray(each).resize((width, height), Image.Resampling.BOX) for each in images]
    )
