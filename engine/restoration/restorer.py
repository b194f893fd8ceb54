"""Restoration of a picture of any size: the work is done at the basis's size, and pasted back."""

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, Literal

import numpy as np

from engine.common import Array, InputError, Progress, described, ignore_progress, serial_blas
from engine.factorization import Basis
from engine.images import (
    Placement,
    Samples,
    are_grey,
    around,
    as_picture,
    bridged,
    greyed,
    scaled_to_bytes,
)
from engine.restoration.denoising import NoiseLevel, denoise
from engine.restoration.filling import fill
from engine.restoration.occlusion_detection import OcclusionDetector, cached_detector
from engine.restoration.prior import Prior

Noise = float | Literal["auto"] | None

# Resizing a mask leaves fractions at its edge. A pixel is in the resized mask above these.
_SHRUNK_MASK_THRESHOLD = 48  # of 255, at the basis's size: low, so partly hidden pixels are filled
_ENLARGED_MASK_THRESHOLD = 0.4  # of 1, for a detected occlusion at the picture's size


@dataclass(frozen=True, eq=False)
class Restored:
    """A restored picture: at its own size if only filled, at the basis's if denoised."""

    image: Array  # uint8 (h, w, 3)
    mask: Array  # bool (h, w): the pixels that were filled
    placement: Placement  # of the face, in the picture that was given
    noise: float | None = None  # the deviation that was given or estimated, in levels of 0..255


class Restorer:
    """Restores faces from a basis and its uint8 training images (n, h, w, 3).

    The prior and the occlusion detector are each fitted on first use.
    """

    def __init__(self, basis: Basis, images: Array) -> None:
        self._basis = basis
        self._images = images
        self._detector: OcclusionDetector | None = None

    @cached_property
    def prior(self) -> Prior:
        return Prior.of(self._basis, self._images)

    @serial_blas()
    def find(
        self, pixels: Array, placement: Placement, progress: Progress = ignore_progress
    ) -> Array:
        """The mask, bool (h, w), of what occludes the face in uint8 ``pixels`` (h, w, 3)."""
        if self._detector is None:
            self._detector = cached_detector(self._basis, self.prior, progress)
        found = self._detector.detect(placement.cut(pixels))
        return placement.spread(found, (slice(None), slice(None))) > _ENLARGED_MASK_THRESHOLD

    @serial_blas()
    def restore(
        self,
        pixels: Array,
        placement: Placement,
        mask: Array,
        noise: Noise = None,
        progress: Progress = ignore_progress,
    ) -> Restored:
        """Fill ``mask`` (h, w) in uint8 ``pixels`` (h, w, 3), and remove ``noise`` if given.

        With ``noise`` the result has the basis's size. Without, only masked pixels change.
        """
        picture = bridged(pixels, mask)  # a copy in which nothing under the mask survives
        face = placement.cut(picture)
        hole = placement.cut(as_picture(mask))[..., 0] > _SHRUNK_MASK_THRESHOLD
        if mask.all() or hole.all():
            raise InputError("The mask hides the whole subject; leave some of it to go by.")
        is_grey = are_grey(picture)  # then the colours of the training faces must not come into it
        filled = fill(self.prior, face / np.float32(255), hole)

        if noise is not None:
            if noise == "auto":
                level = NoiseLevel.estimate(pixels, ~mask)
            else:
                level = NoiseLevel.from_deviation(noise, picture)
            # Shrinking averages pixels, which weakens their noise.
            face_level = NoiseLevel(*(deviation / placement.shrinkage for deviation in level))
            denoised = denoise(self.prior, scaled_to_bytes(filled, 1), face_level, progress)
            # The first fill went by noisy pixels.
            result = scaled_to_bytes(fill(self.prior, denoised, hole), 1)
            return Restored(greyed(result) if is_grey else result, hole, placement, level.deviation)

        if hole.any():
            region = around(mask)
            change = 255 * filled - face
            enlarged = np.dstack([placement.spread(change[..., c], region) for c in range(3)])
            pasted = scaled_to_bytes(picture[region] + enlarged, 255)
            if is_grey:
                pasted = greyed(pasted)
            np.copyto(picture[region], pasted, where=mask[region][..., None])
        return Restored(picture, mask, placement)


def checked_noise(noise: Any) -> Noise:
    """A user's ``noise`` as None, "auto" or a float in 0..255; anything else is refused."""
    if noise is None:
        return None
    if isinstance(noise, str) and noise == "auto":
        return "auto"
    if isinstance(noise, bool) or not isinstance(noise, Real) or not 0 <= float(noise) <= 255:
        raise InputError(
            f"The noise must be auto or a level from 0 to 255, not {described(noise)}."
        )
    return float(noise)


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


def guesswork(noun: str) -> str:
    """The caution that goes with every fill. The noun is what the training images are."""
    return f"A filled region is a guess from other {noun}s, and no evidence of what was there."
