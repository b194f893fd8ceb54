"""One picture, the pixels that are missing from it, and the settings that suit it.

X is the picture itself, (4, h, w): its w columns stand where a collection's images do.
"""

import math
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from engine.algebra import ImageMatrix, white_of
from engine.common import (
    Array,
    InputError,
    Number,
    Options,
    Whole,
    as_array,
    checked_mask,
    ignore_progress,
    option,
    printable,
    shown,
    user_path,
)
from engine.datasets import (
    ALPHA,
    DEMO_PICTURE,
    IN_MEMORY,
    DatasetOptions,
    absolute_path,
    has_gone,
    mask_doubts,
    open_masks,
)
from engine.factorization import DEFAULT_METHOD, PATCHES, Method, patch_schedules
from engine.images import Content, Damage, Photo, Samples, checked_damage, scaled_to_bytes
from engine.restoration import Noise, checked_noise
from engine.runs import DataRecipe, Recipe, flag_words, python_call, python_keywords

ALPHA_REMARK = "PSNR and SSIM take transparent pixels as white, so they say nothing of this fill."

_RANK = 50
_FILLING_RANK = 150  # higher, as the penalty and not the rank is what keeps a fill smooth
_FILLING_SMOOTHING = 1.0  # the graph penalty's weight where pixels are missing
_TOL = 7e-4  # of the default solver: a picture's descent has a long tail, worth about 0.1 dB
_KNOWN_FOR_EACH = 4
_MISSING_GREY = np.uint8(128)
_OF_DATASETS = DatasetOptions.declared()


@dataclass(frozen=True)
class PictureOptions(Options):
    source: str = option(DEMO_PICTURE, _OF_DATASETS["source"].check, "A picture.", flag=None)
    mask: str | None = option(
        None,
        _OF_DATASETS["masks"].check,
        "Fill what this marks, or what is transparent.",
        "FILE|FOLDER|alpha",
    )
    missing: float | None = option(
        None,
        Number("missing pixels", "a percentage from 0 to under 100", math.nextafter(100, 0)),
        "Hide so many of the pixels at random.",
        "PERCENT",
    )
    missing_seed: int = option(
        0,
        Whole("seed", 0),
        "It draws those pixels, and any damage, in place of --seed.",
        "S",
        follows_seed=True,
    )
    noise: Noise = option(
        None,
        checked_noise,
        "The picture has noise of this deviation in 0..255, or of one that is to be estimated.",
        "SIGMA|auto",
        read=lambda word: word if word == "auto" else float(word),
        write=shown,
    )
    damage: str | None = option(
        None,
        checked_damage,
        "Spoil a sound picture, and score against it: noise:25, salt:10 or block:30.",
        "KIND:LEVEL",
    )
    reference: str | None = option(
        None, _OF_DATASETS["source"].check, "The true picture, to score against.", "FILE|FOLDER"
    )

    @property
    def is_noisy(self) -> bool:
        return self.noise is not None or (self.damage or "").startswith(("noise", "salt"))


@dataclass(frozen=True)
class PictureRecipe(DataRecipe):
    data: PictureOptions = PictureOptions()

    def command(self) -> list[str]:
        flags = flag_words(self, without=["method"])
        return ["nrbmf", "picture", self.source, "--methods", self.solve.method.spec, *flags]

    def python(self) -> str:
        data, has_layers = self.data, self.solve.method.has_layers
        usual = Recipe().changed(method=PATCHES, rank=patch_schedules.USUAL_RANK).values()
        is_usual = all(self.values()[n] == usual[n] for n in ("rank", "representation", "max_iter"))
        if data.damage or data.reference or not (has_layers or (is_usual and not data.missing)):
            # Only the command has all these options.
            return f"import subprocess\n\nsubprocess.run({self.command()!r}, check=True)\n"
        if not has_layers:
            keywords = python_keywords(self, data, drawn_by=data.missing_seed)
            call = python_call("picture = engine.restore_picture", [repr(self.source)], keywords)
            return f"import engine\n\n{call}\n"
        keywords = python_keywords(self, *vars(self).values(), drawn_by=self.solve.seed)
        keywords.pop("noise", None)  # which layers do not heed
        call = python_call("picture = engine.factorize_picture", [repr(self.source)], keywords)
        return f'import engine\n\n{call}\nprint("PSNR", picture.psnr, "SSIM", picture.ssim)\n'


@dataclass(frozen=True, eq=False, repr=False)
class Picture:
    title: str
    pixels: Array  # uint8 (h, w, 3), with what lies under the gaps, at which no solver looks
    missing: Array | None  # bool (h, w), if any pixel is
    options: PictureOptions  # these reproduce it
    warnings: tuple[str, ...] = ()
    content: Content | None = None  # what it was read from; a model file does not keep that
    truth: Array | None = None  # as ``pixels``: the reference, or the picture before its damage
    deep: Samples | None = None  # of an array of more than 8 bits, which has no file to give them
    bits: int = 8  # of each channel in its file

    @property
    def size(self) -> tuple[int, int]:
        return self.pixels.shape[0], self.pixels.shape[1]

    @property
    def summary(self) -> str:
        """Such as "320 high, 480 wide, 75 % missing"."""
        missing = "" if self.missing is None else f", {100 * self.missing.mean():.3g} % missing"
        damage = f", damaged by {self.options.damage}" if self.options.damage else ""
        return "{:,} high, {:,} wide{}{}".format(*self.size, missing, damage)

    @property
    def scored_against(self) -> str:
        """ "reference", "undamaged" or "given"."""
        if self.options.reference:
            return "reference"
        is_experiment = self.options.damage or (self.options.missing and not self.options.mask)
        return "undamaged" if is_experiment else "given"

    @property
    def is_scored(self) -> bool:
        """Whether a likeness to the ``true_pixels`` says how good a result is."""
        return self.scored_against != "given" or (
            self.missing is None and not self.options.is_noisy
        )

    @property
    def true_pixels(self) -> Array:
        return self.pixels if self.truth is None else self.truth

    def warnings_for(self, methods: Iterable[Method]) -> list[str]:
        """Patches are solved at the picture's own depth, and layers at 8 bits."""
        warnings = list(self.warnings)
        if self.bits > 8 and any(method.has_layers for method in methods):
            warnings.append(
                f"{Path(self.title).name} has {self.bits} bits a channel, but is factorized and "
                "measured at 8."
            )
        return warnings

    @property
    def gaps(self) -> Array:
        """``missing``, though no pixel is."""
        return np.zeros(self.size, bool) if self.missing is None else self.missing

    @cached_property
    def columns(self) -> Array:
        """uint8 (w, h, 1, 3), as the solver reads them."""
        return np.ascontiguousarray(self.pixels.swapaxes(0, 1))[:, :, None]

    @property
    def classes(self) -> None:
        """Its columns have none."""

    @cached_property
    def mask(self) -> Array | None:
        """``missing``, laid out by columns too."""
        return None if self.missing is None else np.asfortranarray(self.missing)

    def equals(self, other: "Picture") -> bool:
        """In its pixels, its gaps, its noise and its truth."""
        return self is other or (
            self.options.noise == other.options.noise
            and np.array_equal(self.gaps, other.gaps)
            and np.array_equal(self.pixels, other.pixels)
            and np.array_equal(self.true_pixels, other.true_pixels)
        )

    def matrix(self, representation: str) -> ImageMatrix:
        return ImageMatrix(self.columns, representation)

    def as_given(self, missing: Array | None = None) -> Array:
        """uint8 (h, w, 3), with its gaps, or else these, in grey."""
        gaps = self.missing if missing is None else missing
        return (
            self.pixels if gaps is None else np.where(gaps[..., None], _MISSING_GREY, self.pixels)
        )

    def usual_rank(self, method: Method | None = None) -> int:
        """Factors that were made elsewhere bring their own."""
        rank = _RANK if self.missing is None else _FILLING_RANK
        if method is not None and not method.has_layers:
            return patch_schedules.USUAL_RANK
        if method is not None and method.is_nested and self.missing is not None:
            # With no penalty to keep it smooth, an SVD needs several known pixels for each unknown.
            known = int(np.count_nonzero(~self.missing))
            rank = max(1, min(rank, known // (_KNOWN_FOR_EACH * sum(self.size))))
        rank = min(rank, *self.size)
        return method.fixed.get("rank", rank) if method else rank

    def require_rank(self, rank: int, method: Method | None = None) -> None:
        """A group of patches takes as much of any rank as it has room for."""
        height, width = self.size
        if rank > min(height, width) and (method is None or method.has_layers):
            raise InputError(
                f"The rank is {rank}, but {self.title} is {height} high and {width} wide, which "
                f"allows at most {min(height, width)}; lower the rank."
            )

    def completed(self, choices: Recipe) -> PictureRecipe:
        """The recipe of a run on this picture, with what suits it wherever no choice was made."""
        recipe = PictureRecipe(self.options).with_choices(choices).changed(scaling=None)
        if not recipe.solve.method.has_layers:
            return recipe
        recipe = recipe.changed(graph="chains")
        settings = recipe.solve
        if settings.tol is None and settings.method.name == DEFAULT_METHOD:
            recipe = recipe.changed(tol=_TOL)
        is_fill = self.missing is not None and settings.method.takes("smoothing")
        if is_fill and settings.smoothing is None:
            recipe = recipe.changed(smoothing=_FILLING_SMOOTHING)
        return recipe

    def as_original(self, image: Array) -> Samples:
        """A result in the original's depth and profile. A fill changes only what is missing."""
        if self.missing is None:
            return self.original.shown_as(image)
        if self.options.is_noisy:
            return self.original.shown_as(image).with_pixels(image, self.missing)
        return self.original.with_pixels(image, self.missing)

    @cached_property
    def original(self) -> Samples:
        """As its file stores it, or its own pixels if that file has gone or changed."""
        if self.deep is not None:
            return self.deep
        sound = self.true_pixels if self.options.damage else self.pixels
        with suppress(InputError):
            source = self.options.source
            photo = photo_of(source) if self.content is None else Photo(self.content, source)
            is_alike = photo.picture().size == self.size
            if is_alike and np.array_equal(_pixels(photo, ~self.gaps)[0], sound):
                return photo.samples().judged_by(~self.gaps)
        is_grey = (self.pixels == self.pixels[..., :1]).all()
        return Samples(
            np.ascontiguousarray(self.pixels[..., :1] if is_grey else self.pixels),
            255,
            loss="depth, profile or transparency, if it had any, as its file has gone or changed",
        )


def photo_of(source: str) -> Photo:
    """Of one picture's file, or of the sample picture."""
    if source != DEMO_PICTURE:
        return Photo.of(source)
    from engine.demo import demo_picture

    return Photo(demo_picture(), DEMO_PICTURE)


def open_picture(options: PictureOptions, kept: Array | None = None) -> Picture:
    """The picture that the options describe, which can be opened again from any folder.

    Its ``kept`` pixels stand in for a file that has gone.
    """
    source, mask = absolute_path(options.source), options.mask
    options = replace(
        options,
        source=source,
        mask=mask and (ALPHA if mask == ALPHA else absolute_path(mask)),
        reference=options.reference and absolute_path(options.reference),
    )
    title = "Sample picture" if source == DEMO_PICTURE else printable(Path(source).name)
    photo = Photo(kept, source) if kept is not None and has_gone(source) else photo_of(source)
    return replace(picture_of(photo, options), title=title)


def picture_of(photo: Photo, options: PictureOptions, mask: Array | None = None) -> Picture:
    """What the options' mask marks, what they hide at random, and any ``mask`` are all missing."""
    size = photo.picture().size
    missing = np.zeros(size, bool) if mask is None else checked_mask(mask, size).copy()
    warnings = [f"{photo.caution}."] if photo.caution else []
    if options.mask is not None:
        masks = open_masks(str(user_path(options.mask)), [photo.name], ignore_progress)
        if (marked := masks.of(photo, stretch=False)) is None:
            lack = "no mask has its name" if masks.files else "it has no transparency"
            raise InputError(f"Cannot mask {photo.name}: {lack}.")
        missing |= marked.missing
        warnings += mask_doubts({photo.name: marked.reading})
    if options.missing:
        drawn = np.random.default_rng(options.missing_seed).random(size)
        missing |= drawn < options.missing / 100
    _require_known_pixels(missing, photo.name)
    pixels, bits = _pixels(photo, ~missing)
    truth = None
    if options.damage and options.reference:
        raise InputError(
            "A picture that is damaged on purpose is its own reference; give only one."
        )
    if options.damage:
        truth, random = pixels, np.random.default_rng(options.missing_seed)
        pixels, block = Damage.of(options.damage).done_to(pixels, random)
        missing |= block
        _require_known_pixels(missing, photo.name)
    elif options.reference:
        truth = _reference_of(photo, options.reference)
    gaps = missing if missing.any() else None
    return Picture(
        photo.name, pixels, gaps, options, tuple(warnings), photo.content, truth, bits=bits
    )


def _require_known_pixels(missing: Array, name: str) -> None:
    if missing.all():
        raise InputError(f"The mask hides all of {name}; leave some pixels to go by.")


def _reference_of(photo: Photo, reference: str) -> Array:
    """That file, or the one in that folder with the picture's name, whatever its suffix."""
    path = user_path(reference)
    if path.is_dir():
        stem = Path(photo.name).stem
        named = sorted(each for each in path.iterdir() if each.stem == stem and each.is_file())
        if not named:
            raise InputError(f"No file in {reference} has the name of {photo.name}.")
        path = min(named, key=lambda each: each.name != Path(photo.name).name)
    truth = np.asarray(Photo.of(path).picture().image)
    if truth.shape[:2] != photo.size:
        theirs, own = ("{}x{}".format(*size) for size in (truth.shape[:2], photo.size))
        raise InputError(f"The reference {path} is {theirs}, but {photo.name} is {own}.")
    return truth


def given_picture(image: object, mask: Any, options: PictureOptions) -> Picture:
    """From the arguments of a public function: a path, a PIL image or an array, and its mask."""
    if mask is None and isinstance(image, np.ma.MaskedArray) and image.ndim in (2, 3):
        mask = np.atleast_3d(np.ma.getmaskarray(image)).any(axis=2)
    if isinstance(mask, str | os.PathLike):
        options, mask = replace(options, mask=str(user_path(mask))), None
    if isinstance(image, str | os.PathLike):
        options = replace(options, source=os.fspath(image))
        return picture_of(photo_of(options.source), options, mask)
    photo = _photo_in_memory(image, mask, options.mask)
    picture = picture_of(photo, replace(options, source=IN_MEMORY), mask)
    if isinstance(image, np.ndarray) and image.dtype != np.uint8 and image.shape[2:] != (4,):
        values = np.nan_to_num(np.atleast_3d(np.asarray(image)))
        picture = replace(picture, deep=Samples(values, white_of(values[~picture.gaps])))
    return picture


def _pixels(photo: Photo, known: Array) -> tuple[Array, int]:
    """uint8 (h, w, 3), and its file's bits a channel. Only known pixels say what white is."""
    pixels = np.asarray(photo.picture().image)
    if (deep := photo.deep_samples()) is None:
        return pixels, 8
    judged = deep.judged_by(known)
    return pixels if judged.white == deep.white else judged.srgb(), 8 * deep.tones.itemsize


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
