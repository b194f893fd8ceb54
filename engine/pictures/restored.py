"""A picture that was filled or denoised by similar patches, and the public way to make one."""

import os
import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.common import Array, Progress, ignore_progress
from engine.factorization import PATCHES, Factorization, Solve, patch_schedules, require_able
from engine.images import ImageLike, Samples, around
from engine.pictures.layers import FactorizedPicture, Quality
from engine.pictures.picture import Picture, PictureOptions, given_picture
from engine.pictures.restoring import (
    Mending,
    PatchResult,
    PatchSolve,
    group_in,
    unit_tones,
)
from engine.restoration import Noise, psnr
from engine.runs import Components, Recipe, start_solve

_WIDEST_TRUSTED = 24  # pixels, of a hole; that is three patches


@dataclass(frozen=True, eq=False, repr=False)
class RestoredPicture(FactorizedPicture):
    """It has no layers: every ``approximation`` is the one result."""

    @property
    def mending(self) -> Mending:
        assert isinstance(self.factorization, PatchResult)
        assert self.factorization.mending is not None
        return self.factorization.mending

    @property
    def mask(self) -> Array:
        return self.mending.filled

    @property
    def noise(self) -> float | None:
        return self.mending.noise

    @property
    def tones(self) -> Array:
        return unit_tones(self.mending.tones, self.mending.white)

    @cached_property
    def psnr_alone(self) -> float:
        return psnr(self.mending.alone, self.training.true_pixels)

    @property
    def facts(self) -> dict[str, float | None]:
        alone = self.psnr_alone
        return {"psnr_nrbmf": alone if np.isfinite(alone) else None, "noise": self.noise}

    @property
    def remarks(self) -> list[str]:
        picture, remarks = self.training, []
        if salt := np.count_nonzero(self.mask) - np.count_nonzero(picture.gaps):
            remarks.append(
                f"Salt and pepper were filled: {100 * salt / self.mask.size:.3g} % of the pixels."
            )
        if self.noise is not None and not isinstance(picture.options.noise, float):
            remarks.append(f"The noise was estimated at {self.noise:.1f} of 255.")
        elif self.noise is None and not self.mask.any():
            remarks.append("Nothing was missing and no noise was found, so nothing has changed.")
        return remarks + list(self.cautions)

    @cached_property
    def cautions(self) -> tuple[str, ...]:
        from scipy.ndimage import minimum_filter

        if (
            not self.mask.any()
            or not minimum_filter(self.mask[around(self.mask)], _WIDEST_TRUSTED).any()
        ):
            return ()
        return ("A hole is far larger than a patch, so its fill is only a guess.",)

    def group_at(self, pixel: tuple[int, int]) -> patch_schedules.Group:
        return group_in(self.training, self.recipe, self.mending, pixel)

    def approximation(self, layers: int) -> Array:
        return self.mending.image

    def quality_of(self, image: Array, layers: int) -> Quality:
        """It stores the whole picture."""
        return Quality.of(image, self.training.true_pixels)

    def samples(self, image: Array) -> Samples:
        picture, tones = self.training, self.mending.tones
        original = picture.original
        if tones.dtype == np.uint8 or tones.dtype != original.tones.dtype:
            changed = original if self.noise is None else original.shown_as(image)
            return changed.with_pixels(image, self.mask)
        alpha = original.alpha
        if alpha is not None:
            alpha = np.where(self.mask, alpha.dtype.type(original.white), alpha)
        return replace(original, tones=tones, alpha=alpha)

    def components(self) -> Components:
        """Of its one group."""
        result = self.factorization
        side = round(result.W.shape[1] ** 0.5)
        return Components.of(result, result.W, result.W, np.zeros((side, side, 3), np.uint8))

    def __repr__(self) -> str:
        return "<Restored picture of {}x{}>".format(*self.training.size)


def start_picture_solve(
    picture: Picture,
    recipe: Recipe,
    progress: Progress = ignore_progress,
    start: tuple[Array, Array] | None = None,
) -> Solve | PatchSolve:
    if recipe.solve.method.has_layers:
        return start_solve(picture, recipe, progress, start)
    require_able(recipe.solve)
    return PatchSolve(picture, recipe, progress)


def solved_picture(picture: Picture, recipe: Recipe, result: Factorization) -> FactorizedPicture:
    kind = RestoredPicture if isinstance(result, PatchResult) else FactorizedPicture
    return kind.of(picture, recipe, result)


def restore_picture(
    image: ImageLike,
    *,
    mask: Array | str | os.PathLike[str] | None = None,
    noise: Noise = None,
) -> RestoredPicture:
    """Fill a picture's missing pixels, remove its noise, or both, with no training set.

    Groups of similar patches are each fitted by NRBMF, and Wiener filters on such groups follow.
    Every pixel is the mean of the estimates that cover it. All cores are used, and the result does
    not depend on their number.

    Parameters
    ----------
    image : path, PIL image, or array of shape (h, w, 3) or (h, w)
        Of any size. An array runs over 0..255, 0..65535 (uint16) or 0..1 (floats), and is solved
        at its own depth. A masked array's own mask is the default `mask`.
    mask : bool array of shape (h, w), path, or "alpha", optional
        True where a pixel is missing; or a mask's picture; or the picture's own transparency. What
        lies under it has no effect on the result.
    noise : float or "auto", optional
        The noise's standard deviation in each colour, in levels of 0..255. "auto" estimates it,
        and is the default if there is no mask. With either, salt and pepper are found and filled.

    Returns
    -------
    picture
        ``image`` is uint8 (h, w, 3), and ``tones`` is the same as float32 in 0..1, at the
        picture's own depth. ``mask`` marks the pixels that were filled, and ``noise`` is the
        deviation that was removed, or None. With no noise, all other pixels stay as they were.

    Raises
    ------
    InputError
        If the picture cannot be read, the mask hides all of it, or the noise is out of range.

    Examples
    --------
    >>> import engine
    >>> import numpy as np
    >>> ramp = np.linspace(40, 200, 48)[:, None, None] + np.zeros((48, 64, 3))
    >>> noisy = (ramp + np.random.default_rng(0).normal(0, 10, ramp.shape)).round().astype(np.uint8)
    >>> result = engine.restore_picture(noisy)
    >>> round(result.noise), bool(np.abs(result.image - ramp).mean() < 2)
    (10, True)
    """
    picture = given_picture(image, mask, PictureOptions.of(noise=noise))
    if noise is None and mask is not None and picture.missing is None:  # an empty mask
        picture = replace(picture, options=replace(picture.options, missing=0))
    recipe = picture.completed(Recipe().changed(method=PATCHES, rank=picture.usual_rank(PATCHES)))
    restored = RestoredPicture.of(picture, recipe, PatchSolve(picture, recipe).run())
    for warning in (*picture.warnings_for([PATCHES]), *restored.cautions):
        warnings.warn(warning, stacklevel=2)
    return restored
