"""The public way to factorize one picture."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from PIL import Image

from engine.algebra import MatrixOptions, white_of
from engine.common import (
    Array,
    InputError,
    Progress,
    as_array,
    checked_mask,
    ignore_progress,
    user_path,
)
from engine.datasets import (
    ALPHA,
    IN_MEMORY,
    PICTURE,
    Dataset,
    DatasetOptions,
    SplitOptions,
    as_planes,
    make_split,
    open_masks,
    photo_of,
    picture_dataset,
)
from engine.factorization import (
    DEFAULT_METHOD,
    Ability,
    Factorization,
    Method,
    SolveSettings,
    Stage,
    chosen_method,
    warned,
)
from engine.images import ImageLike, Photo, Samples, scaled_to_bytes
from engine.models.fitting import solve_recipe
from engine.models.model import Model
from engine.models.one_picture import (
    FILLING_SMOOTHING,
    Quality,
    approximation,
    quality_of,
    require_rank,
    usual_rank,
)
from engine.models.recipe import Recipe


@dataclass(frozen=True, eq=False, repr=False)
class FactorizedPicture:
    model: Model
    image: Array  # uint8 (h, w, 3)

    @classmethod
    def of(cls, model: Model) -> "FactorizedPicture":
        return cls(model, approximation(model.factorization, model.training))

    @property
    def factorization(self) -> Factorization:
        return self.model.factorization

    @property
    def mask(self) -> Array:
        missing = self.model.training.missing
        return np.zeros(self.image.shape[:2], bool) if missing is None else as_planes(missing)

    @cached_property
    def quality(self) -> Quality:
        return quality_of(self.image, self.factorization, self.model.training)

    @property
    def psnr(self) -> float:
        return self.quality.psnr

    @property
    def ssim(self) -> float:
        return self.quality.ssim

    def __repr__(self) -> str:
        return "<Picture of {}x{} at rank {}>".format(
            *self.image.shape[:2], self.factorization.settings.rank
        )


def factorize_picture(
    image: ImageLike,
    rank: int | None = None,
    *,
    mask: Array | str | os.PathLike[str] | None = None,
    missing: float | None = None,
    representation: str = MatrixOptions.representation,
    solver: str | Method = DEFAULT_METHOD,
    seed: int = 0,
    max_iter: int | None = None,
    tol: float | None = None,
    after: Sequence[Stage] = (),
    smoothing: float | None = None,
    sparsity: float | None = None,
    loss: str = SolveSettings.loss,
    callback: Callable[[int, float], object] | None = None,
    options: Mapping[str, Any] | None = None,
) -> FactorizedPicture:
    """Approximate one picture at a rank, or fill its missing pixels, with no training set.

    X is the picture itself, (4, height, width), and component k is the layer W_k H_k.

    Parameters
    ----------
    image : path, PIL image, or array of shape (h, w, 3) or (h, w)
        Of any size. An array runs over 0..255, 0..65535 (uint16) or 0..1 (floats), and is
        brought to 8 bits. A masked array's own mask is the default `mask`.
    rank : int, optional
        The number of layers, at most the shorter side. By default 50, or 150 if pixels are missing.
    mask : bool array of shape (h, w), path, or "alpha", optional
        True where a pixel is missing; or a mask's picture; or the picture's own transparency. What
        lies under it has no effect on the result.
    missing : float, optional
        The percentage of the pixels to hide at random, for an experiment.
    representation : {"full", "pure"}, default "full"
        Whether a pixel's real part is the mean of its colours, or zero.
    solver : str or method, default "rbhals"
        As for `factorize`. "qsvd" is the truncated quaternion SVD, and "svd" that of each channel.
    seed : int, default 0
        Draws the start, and the pixels that are hidden at random.
    max_iter : int, default 400
        The most iterations.
    tol : float, optional
        The tolerance of the stop rule, by default 7e-4 for rbhals and else the solver's own.
    after : list of (rank, iterations), optional
        As for `fit_model`.
    smoothing : float, optional
        The weight of the penalty on rough layers: by default 1 if pixels are missing, and else 0.
    sparsity : float, optional
        As for `factorize`.
    loss : {"squares", "huber"}, default "squares"
        As for `factorize`.
    callback : callable, optional
        Called as ``callback(iteration, res)`` after each iteration. True stops the solve.
    options : dict, optional
        Values for the options of a method of your own.

    Returns
    -------
    picture
        ``image`` is uint8 (h, w, 3): the approximation or, with missing pixels, the known ones and
        the fill. ``factorization`` is as `factorize` gives it, ``mask`` marks what was missing, and
        ``psnr`` and ``ssim`` compare ``image`` with the picture that was given. `save_model`
        takes it as it takes a model.

    Raises
    ------
    InputError
        If the picture cannot be read, the rank exceeds its shorter side, the mask hides all of
        it, or the method cannot take a mask.

    Examples
    --------
    >>> import engine
    >>> result = engine.factorize_picture("demo-picture", 20)
    >>> result.image.shape, result.factorization.W.shape
    ((320, 480, 3), (4, 320, 20))
    """
    picture = _opened(
        image, mask, DatasetOptions.of(content=PICTURE, missing=missing, missing_seed=seed)
    )
    method = chosen_method(solver, options)
    recipe = Recipe().changed(
        representation=representation,
        method=method,
        rank=usual_rank(picture, method) if rank is None else rank,
        seed=seed,
        max_iter=max_iter,
        tol=tol,
        after=after,
        smoothing=smoothing,
        sparsity=sparsity,
        loss=loss,
    )
    found = solve_picture(picture, recipe, callback=callback)
    for warning in picture.warnings:
        warnings.warn(warning, stacklevel=2)
    warned(found.factorization)
    return found


def solve_picture(
    picture: Dataset,
    recipe: Recipe,
    progress: Progress = ignore_progress,
    callback: Callable[[int, float], object] | None = None,
) -> FactorizedPicture:
    """Missing pixels get the usual smoothing, unless the recipe says how much."""
    require_rank(picture, recipe.solve.rank)
    can_smooth = recipe.solve.method.can(Ability.SMOOTHING)
    if picture.missing is not None and can_smooth and recipe.solve.smoothing is None:
        recipe = recipe.changed(smoothing=FILLING_SMOOTHING)
    split = make_split(picture, SplitOptions("all"))
    return FactorizedPicture.of(solve_recipe(picture, split, recipe, progress, callback))


def original_samples(model: Model) -> Samples:
    """Those of its picture's file, or the model's own copy if that file has gone or changed."""
    pixels = as_planes(model.training.images)
    with suppress(InputError):
        photo = photo_of(model.recipe.data.source)
        if np.array_equal(np.asarray(photo.picture().image), pixels):
            return photo.samples()
    is_grey = (pixels == pixels[..., :1]).all()
    return Samples(
        np.ascontiguousarray(pixels[..., :1] if is_grey else pixels),
        255,
        loss="depth, profile or transparency, if it had any, as its file has gone or changed",
    )


def _opened(image: object, mask: Any, options: DatasetOptions) -> Dataset:
    if mask is None and isinstance(image, np.ma.MaskedArray) and image.ndim in (2, 3):
        mask = np.atleast_3d(np.ma.getmaskarray(image)).any(axis=2)
    if isinstance(mask, str | os.PathLike):
        spec, mask = ALPHA if mask == ALPHA else str(user_path(mask)), None
        options = replace(options, masks=spec)
    if isinstance(image, str | os.PathLike):
        options = replace(options, source=os.fspath(image))
        photo = photo_of(options.source)
    else:
        photo = _photo_in_memory(image, mask, options.masks)
        options = replace(options, source=IN_MEMORY)
    hidden = None if mask is None else checked_mask(mask, photo.size)
    return picture_dataset(photo, photo.name, options, hidden)


def _photo_in_memory(image: object, mask: object, mask_file: str | None) -> Photo:
    """Through a file's bytes if it may have transparency, which plain pixels would lose."""
    if isinstance(image, Image.Image):
        if not image.has_transparency_data:
            return Photo.of(image)
        image = np.asarray(image.convert("RGBA"))
    values = as_array(image, "The picture")
    if values.ndim not in (2, 3) or values.dtype.kind not in "uif" or not values.size:
        return Photo.of(image)  # which refuses it
    if values.dtype != np.uint8:
        if mask_file is not None and mask_file != ALPHA:
            blank = Photo.of(np.zeros(values.shape[:2], np.uint8))
            marked = open_masks(mask_file, [blank.name], ignore_progress).of(blank, stretch=False)
            mask = marked and marked.missing
        if mask is not None:  # what lies under it may be anything, such as NaN
            values, hidden = np.atleast_3d(values).copy(), checked_mask(mask, values.shape[:2])
            white = white_of(values[~hidden])
            values[hidden] = np.nan_to_num(values[hidden]).clip(0, white)
        values = scaled_to_bytes(values, white_of(values))
    if values.shape[2:] == (4,):
        return Photo(Samples(values[..., :3], 255, values[..., 3]).encoded(), "the array")
    return Photo.of(values[..., 0] if values.shape[2:] == (1,) else values)
