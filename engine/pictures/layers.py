"""A picture as a sum of layers W_k H_k: its approximation, its fill, and their quality."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, NoReturn, Self

import numpy as np
from PIL import Image

from engine.algebra import Algebra, MatrixOptions
from engine.common import Array, InputError, chunks
from engine.factorization import (
    DEFAULT_METHOD,
    Basis,
    Factorization,
    Factors,
    Method,
    SolveSettings,
    Stage,
    chosen_method,
    component_energies,
    repeating,
    used_channels,
    warned,
)
from engine.images import ImageLike, Samples, greyed
from engine.pictures.picture import Picture, PictureOptions, PictureRecipe, given_picture
from engine.restoration import psnr, ssim
from engine.runs import Components, Recipe, Solution, colour_pictures, start_solve, thinning

_PIXELS_AT_ONCE = 2**18
_LAYER_BYTES = 6_000_000  # for the pictures of all layers, which at full size could fill the memory

# The fit misses the known pixels a little, and that error is carried into the gaps nearby.
_SPREAD_PIXELS = 0.7
_LEAST_WEIGHT = 0.1  # so that far from known pixels nothing is carried


class Quality(NamedTuple):
    psnr: float  # in dB; infinite if it is exact
    ssim: float
    stored: float  # the numbers in the factors, in percent of those in the picture

    @classmethod
    def of(cls, image: Array, truth: Array, stored: float = 100.0) -> "Quality":
        return cls(psnr(image, truth), ssim(image, truth), stored)


@dataclass(frozen=True, eq=False, repr=False)
class FactorizedPicture(Solution):
    recipe: PictureRecipe
    title: str
    training: Picture
    factorization: Factorization
    recognizer = None  # ``load_model`` gives this too, so it answers to a model's public names

    @classmethod
    def of(cls, picture: Picture, recipe: Recipe, result: Factorization) -> Self:
        solved = PictureRecipe(picture.options, matrix=recipe.matrix, solve=result.settings)
        return cls(solved, picture.title, picture, result)

    @property
    def mask(self) -> Array:
        return self.training.gaps

    @cached_property
    def image(self) -> Array:
        return self.approximation(self.recipe.solve.rank)

    @cached_property
    def quality(self) -> Quality:
        return self.quality_of(self.image, self.recipe.solve.rank)

    @property
    def psnr(self) -> float:
        return self.quality.psnr

    @property
    def ssim(self) -> float:
        return self.quality.ssim

    def approximation(self, layers: int) -> Array:
        """uint8 (h, w, 3): the sum of so many of the largest layers.

        With all of them, a fill keeps the known pixels, and only the others come from the factors.
        """
        result, picture = self.factorization, self.training
        kept = np.argsort(-component_energies(result), kind="stable")[:layers]
        basis, H = Basis(result.W[:, :, kept], result.basis.algebra, result.mean), result.H[:, kept]
        fit, is_known = np.empty(picture.pixels.shape, np.float32), ~self.mask
        for strip in chunks(*picture.size, _PIXELS_AT_ONCE):
            fit[strip] = 255 * basis.restricted(strip).decode(H)[1:].transpose(1, 2, 0)
        if picture.missing is not None and layers == self.recipe.solve.rank:
            _keep_known_pixels(fit, picture.pixels, is_known)
        image = np.rint(fit.clip(0, 255, out=fit), out=fit).astype(np.uint8)
        is_coloured = (picture.pixels != picture.pixels[..., :1]).any(axis=2)
        return image if (is_known & is_coloured).any() else greyed(image)

    def quality_of(self, image: Array, layers: int) -> Quality:
        """Of the ``approximation`` by so many layers, against the whole of the true picture."""
        result, pixels = self.factorization, self.training.true_pixels
        height, width = self.training.size
        basis_channels = np.count_nonzero(result.W.any(axis=(1, 2)))
        numbers = layers * (height * basis_channels + width * len(used_channels(result)))
        if result.mean is not None:
            numbers += result.mean.size
        return Quality.of(image, pixels, float(100 * numbers / pixels.size))

    def components(self) -> Components:
        result = self.factorization
        layers, (height, width) = layer_images(result.factors, result.basis.algebra)
        ground = Image.fromarray(self.training.pixels).resize((width, height))
        return Components.of(result, layers, layers, np.asarray(ground))

    def enlarged(self, k: int) -> tuple[Array, Array | None]:
        result = self.factorization
        alone = Factors(result.W[:, :, [k]], result.H[:, [k]])
        layer, size = layer_images(alone, result.basis.algebra)
        return layer.reshape(4, *size), colour_pictures(layer, size)[0]

    def repeating_recipe(self) -> PictureRecipe:
        recipe = replace(self.recipe, solve=repeating(self.factorization))
        if self.training.completed(recipe).solve.smoothing != recipe.solve.smoothing:
            recipe = recipe.changed(smoothing=0)  # or it would get the usual weight
        return recipe if recipe.data.missing else recipe.drawn_by(recipe.solve.seed)

    @property
    def remarks(self) -> list[str]:
        """What was found in the picture, and what to distrust in the result."""
        return []

    @property
    def facts(self) -> dict[str, float | None]:
        """Beside its ``quality``, by their keys in JSON."""
        return {}

    def samples(self, image: Array) -> Samples:
        """One of its ``approximation``s, as it is to be written."""
        return self.training.as_original(image)

    def recognize(self, *_: object, **__: object) -> NoReturn:
        raise InputError(
            f"This model is of one picture, {self.title}, and can neither recognise nor restore "
            "others; fit a model on a dataset."
        )

    restore = recognize

    def __repr__(self) -> str:
        return "<Picture of {}x{} at rank {}>".format(*self.training.size, self.recipe.solve.rank)


def factorize_picture(
    image: ImageLike,
    rank: int | None = None,
    *,
    mask: Array | str | os.PathLike[str] | None = None,
    missing: float | None = None,
    missing_seed: int | None = None,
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
    missing_seed : int, optional
        Draws those pixels, in place of `seed`.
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
    gaps = PictureOptions.of(
        missing=missing, missing_seed=seed if missing_seed is None else missing_seed
    )
    picture, method = given_picture(image, mask, gaps), chosen_method(solver, options)
    choices = Recipe().changed(
        representation=representation,
        method=method,
        rank=picture.usual_rank(method) if rank is None else rank,
        seed=seed,
        max_iter=max_iter,
        tol=tol,
        after=after,
        smoothing=smoothing,
        sparsity=sparsity,
        loss=loss,
    )
    recipe = picture.completed(choices)
    picture.require_rank(recipe.solve.rank)
    result = start_solve(picture, recipe).run(callback)
    for warning in picture.warnings_for([recipe.solve.method]):
        warnings.warn(warning, stacklevel=2)
    return FactorizedPicture.of(picture, recipe, warned(result))


def layer_images(
    factors: Factors, algebra: Algebra, most_bytes: int | None = None
) -> tuple[Array, tuple[int, int]]:
    """The layers W_k H_k as (4, h·w, l), with h and w, thinned so that their colours fit."""
    W, H, _ = factors
    rank = W.shape[2]
    step, size = thinning(rank, (W.shape[1], H.shape[2]), most_bytes or _LAYER_BYTES)
    layers = [algebra.multiply(W[:, ::step, [k]], H[:, [k], ::step]) for k in range(rank)]
    return np.stack(layers, axis=-1).reshape(4, -1, rank), size


def _keep_known_pixels(fit: Array, original: Array, is_known: Array) -> None:
    from scipy.ndimage import gaussian_filter

    weights = gaussian_filter(is_known.astype(np.float32), _SPREAD_PIXELS) + _LEAST_WEIGHT
    for own, theirs in zip(fit.transpose(2, 0, 1), original.transpose(2, 0, 1), strict=True):
        own += gaussian_filter(is_known * (theirs - own), _SPREAD_PIXELS) / weights
        np.copyto(own, theirs, where=is_known)
