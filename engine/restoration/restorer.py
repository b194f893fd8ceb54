"""Mending a picture of any size: the work is done at the basis's size, and pasted back."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, Literal

import numpy as np

from engine.common import (
    Array,
    InputError,
    Progress,
    as_array,
    described,
    ignore_progress,
    serial_blas,
)
from engine.factorization import Basis
from engine.images import Placement, are_grey, around, as_picture, bridged, greyed, scaled_to_bytes
from engine.restoration.denoising import denoise
from engine.restoration.filling import fill
from engine.restoration.noise import NoiseLevel
from engine.restoration.occlusion_detection import CoverFinder
from engine.restoration.prior import Prior

Noise = float | Literal["auto"] | None
GUESSWORK = "A filled region is a guess from other faces, and no evidence of what was there."
_TOUCHED = 48  # of 255: the share of a mask from which a small pixel is filled too


@dataclass(frozen=True, eq=False)
class Restored:
    image: Array  # uint8 (h, w, 3)
    mask: Array  # bool (h, w): the pixels that were filled
    placement: Placement  # of the face, in the picture that was given
    noise: float | None = None  # the deviation that was given or estimated, in levels of 0..255


class Restorer:
    """What it needs is learnt on first use."""

    def __init__(self, basis: Basis, images: Array) -> None:
        self._basis, self._images = basis, images
        self._finder: CoverFinder | None = None

    @cached_property
    def prior(self) -> Prior:
        return Prior.of(self._basis, self._images)

    @serial_blas()
    def find(
        self, pixels: Array, placement: Placement, progress: Progress = ignore_progress
    ) -> Array:
        """The pixels (h, w) at which something covers the face."""
        self._finder = self._finder or CoverFinder.learn(self.prior, progress)
        found = self._finder.find(placement.cut(pixels))
        return placement.spread(found, (slice(None), slice(None))) > 0.4

    @serial_blas()
    def restore(
        self,
        pixels: Array,
        placement: Placement,
        mask: Array,
        noise: Noise = None,
        progress: Progress = ignore_progress,
    ) -> Restored:
        """With ``noise`` the result has the basis's size. Without, only masked pixels change."""
        known = bridged(pixels, mask)
        small = placement.cut(known)
        hole = placement.cut(as_picture(mask))[..., 0] > _TOUCHED
        if mask.all() or hole.all():
            raise InputError("The mask hides the whole face; leave some of it to go by.")
        is_grey = are_grey(known)  # then the colours of the training faces must not come into it
        filled = fill(self.prior, small / np.float32(255), hole)
        if noise is not None:
            level = (
                NoiseLevel.of(pixels, ~mask) if noise == "auto" else NoiseLevel.given(noise, known)
            )
            shrunk = NoiseLevel(*(part / placement.shrinkage for part in level))
            clean = denoise(self.prior, scaled_to_bytes(filled, 1), shrunk, progress)
            result = scaled_to_bytes(fill(self.prior, clean, hole), 1)
            return Restored(greyed(result) if is_grey else result, hole, placement, level.deviation)
        if hole.any():
            region, change = around(mask), 255 * filled - small
            added = np.dstack([placement.spread(change[..., c], region) for c in range(3)])
            pasted = scaled_to_bytes(known[region] + added, 255)
            np.copyto(
                known[region], greyed(pasted) if is_grey else pasted, where=mask[region][..., None]
            )
        return Restored(known, mask, placement)


def checked_noise(noise: Any) -> Noise:
    if noise is None or (isinstance(noise, str) and noise == "auto"):
        return None if noise is None else "auto"
    if isinstance(noise, bool) or not isinstance(noise, Real) or not 0 <= float(noise) <= 255:
        raise InputError(
            f"The noise must be auto or a level from 0 to 255, not {described(noise)}."
        )
    return float(noise)


def checked_mask(mask: Any, size: tuple[int, ...]) -> Array:
    values = np.zeros(size, bool) if mask is None else as_array(mask, "The mask")
    if values.dtype != bool or values.shape != size:
        found = f"{values.dtype} of shape {values.shape}" if values.ndim else described(mask)
        raise InputError(
            f"The mask must be auto, or booleans of the image's shape {size} that are True where "
            f"a pixel is missing, not {found}."
        )
    return values.copy()
