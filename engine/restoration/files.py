"""The file of a restored picture, with the original's bit depth, colours and transparency."""

import os
from dataclasses import replace

import numpy as np

from engine.common import checked_suffix, write_bytes
from engine.images import Samples, scaled_to_bytes
from engine.restoration.restorer import Restored


def write_restored(path: str | os.PathLike[str], original: Samples, restored: Restored) -> str:
    """Write a file that ends in ``original.suffix``. Gives a warning if it cannot keep all."""
    checked_suffix(path, [original.suffix])
    write_bytes(path, restored_samples(original, restored).encoded())
    return f"{path} does not keep the original's {original.loss}." if original.loss else ""


def restored_samples(original: Samples, restored: Restored) -> Samples:
    """The original with the hole filled and opaque; or, denoised, in the model's size."""
    if restored.noise is None:
        return original.with_pixels(restored.image, restored.mask)
    size = restored.mask.shape
    channels = original.tones.shape[-1]
    blank = replace(original, tones=np.zeros((*size, channels), original.tones.dtype), alpha=None)
    denoised = blank.with_pixels(restored.image, np.ones(size, bool))
    if original.alpha is None:
        return denoised
    opacity = restored.placement.cut(scaled_to_bytes(original.alpha, original.white))[..., 0] / 255
    alpha = np.where(restored.mask, 1, opacity) * original.white
    return replace(denoised, alpha=alpha.astype(original.alpha.dtype))
