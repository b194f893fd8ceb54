"""Filling and denoising a picture by NRBMF of similar patches, one pass at a time."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from engine.common import Array, Progress, chunks, ignore_progress
from engine.factorization import Factorization, Point, Stepwise, StopReason, patch_schedules
from engine.images import Samples, interpolated, scaled_to_bytes
from engine.pictures.noise import are_extreme, impulses, unclipped
from engine.pictures.picture import Picture
from engine.restoration import NoiseLevel
from engine.runs import Recipe

_LEAST_NOISE = 0.02  # levels of 0..255; with less, there is nothing to remove
_LEAST_BESIDE_SALT = 5.0  # an estimate below this is the picture's own grain
_GROUP_REACH = 64  # pixels; no group reaches farther from its reference
_SAMPLE_SIDE = 128  # pixels, of each of the parts in which the noise is measured


@dataclass(frozen=True, eq=False)
class Mending:
    """What became of a picture."""

    tones: Array  # as the picture's ``working_samples`` are
    white: float
    image: Array  # uint8 sRGB (h, w, 3)
    alone: Array  # the same, after NRBMF, and before any Wiener filter
    filled: Array  # bool (h, w): the missing pixels, and any salt and pepper
    noise: float | None  # the deviation that was removed, in 0..255


@dataclass(frozen=True, eq=False, repr=False)
class PatchResult(Factorization):
    """``res`` is that of the whole picture after each pass. W and H are those of one group."""

    mending: Mending | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        return ()

    @property
    def dead_components(self) -> int:
        return 0


def working_samples(picture: Picture) -> Samples:
    """Its file's own tones if they are deep, and else its 8-bit sRGB pixels."""
    original = picture.original
    is_deep = original.tones.dtype != np.uint8 and original.mode != "CMYK"
    return original if is_deep and not picture.options.damage else Samples(picture.pixels, 255)


def unit_tones(tones: Array, white: float) -> Array:
    """float32 (h, w, 3) in 0..1."""
    unit = np.empty((*tones.shape[:2], 3), np.float32)
    np.divide(tones, np.float32(white), out=unit, casting="unsafe")
    if tones.dtype.kind == "f":
        np.nan_to_num(unit, copy=False)
    return unit.clip(0, 1, out=unit)


def stored_as(tones: Array, like: Samples) -> Array:
    """Undo ``unit_tones``."""
    values = tones[..., : like.tones.shape[2]].clip(0, 1) * np.float32(like.white)
    is_whole = like.tones.dtype.kind != "f"
    return (np.rint(values, out=values) if is_whole else values).astype(like.tones.dtype)


def seen_as(tones: Array, like: Samples) -> Array:
    """uint8 sRGB (h, w, 3), of tones that are ``stored_as`` those."""
    is_plain = tones.dtype == np.uint8 and like.profile is None and tones.shape[2] == 3
    return tones if is_plain else Samples(tones, like.white, None, like.profile).srgb()


def interpolation_of(picture: Picture) -> Array:
    """uint8 (h, w, 3): the control for a fill, which is also where the passes begin."""
    if picture.missing is None:
        return picture.pixels
    return scaled_to_bytes(interpolated(unit_tones(picture.pixels, 255), picture.missing), 1)


def passes_for(recipe: Recipe, noise: float | None, is_grey: bool) -> list[patch_schedules.Pass]:
    """Those that denoise or, with no noise, those that fill."""
    rank, form = recipe.solve.rank, recipe.matrix.representation
    if noise is None:
        return patch_schedules.filling_passes(rank, form)
    # In a grey picture the three channels share one noise, which so adds up in the brightness.
    return patch_schedules.denoising_passes(noise / 255 * (3**0.5 if is_grey else 1), rank, form)


def is_grey(tones: Array, known: Array) -> bool:
    bands = chunks(len(tones), tones[0].size)  # the first one usually tells
    return not any(((tones[b] != tones[b, :, :1]).any(axis=2) & known[b]).any() for b in bands)


def result_of(
    picture: Picture, recipe: Recipe, mending: Mending, history: Array, reason: StopReason
) -> PatchResult:
    """``history`` is (passes, 2): seconds and RES."""
    group = group_in(picture, recipe, mending, first_place(mending))
    elapsed, res = history.T
    settings = recipe.solve.resolved()
    return PatchResult(group.fit.W, group.fit.H, res, elapsed, reason, settings, mending=mending)


def first_place(mending: Mending) -> tuple[int, int]:
    """A pixel whose group is worth a look: the middle one of the gaps, or of the picture."""
    height, width = mending.filled.shape
    gaps = np.flatnonzero(mending.filled) if mending.noise is None else np.arange(0)
    return divmod(int(gaps[len(gaps) // 2]), width) if len(gaps) else (height // 2, width // 2)


def group_in(
    picture: Picture, recipe: Recipe, mending: Mending, pixel: tuple[int, int]
) -> patch_schedules.Group:
    """Of the noisy picture, or of the finished fill. Only the part around the pixel is read."""
    top, left = (max(0, at - _GROUP_REACH) for at in pixel)
    part = slice(top, pixel[0] + _GROUP_REACH), slice(left, pixel[1] + _GROUP_REACH)
    is_given = ~mending.filled[part]
    pixels = np.where(is_given[..., None], picture.pixels[part], mending.image[part])
    image = unit_tones(pixels, 255)
    passes = passes_for(recipe, mending.noise, is_grey(image, is_given))
    group = patch_schedules.group_at(image, (pixel[0] - top, pixel[1] - left), passes)
    return group._replace(places=group.places + np.array([top, left]))


class PatchSolve(Stepwise):
    """An iteration is one pass over the picture. Gaps come before noise."""

    def __init__(self, picture: Picture, recipe: Recipe, progress: Progress = ignore_progress):
        super().__init__()
        self.watcher: Callable[..., object] | None = None
        self._picture, self._recipe, self._progress = picture, recipe, progress
        self._like = working_samples(picture)
        self._filled = picture.gaps
        self._noise: float | None = None  # once a pass has removed some
        self._tones: Callable[[], Array] = self._like.tones.copy  # forms the result so far
        self._alone: Array | None = None  # the same, before the Wiener filters
        self._outcomes = self._passes()
        self._seconds, self._end = 0.0, StopReason.STOPPED

    def __next__(self) -> float:
        if len(self.res) >= self._recipe.solve.max_iter:
            self._end = StopReason.MAX_ITER
            raise StopIteration
        patch_schedules.warm_up()  # which is no part of its time
        began = time.perf_counter()
        if (res := next(self._outcomes, None)) is None:
            self._end = StopReason.CONVERGED
            raise StopIteration
        self._seconds += time.perf_counter() - began
        self.res.append(res)
        self.points.append(Point(self._seconds, res, True))
        if self.watcher is not None:
            self.watcher(self.points[-1], None, False)
        return res

    @property
    def image(self) -> Array:
        """uint8 sRGB, after the last whole pass."""
        return seen_as(self._tones(), self._like)

    def result(self) -> PatchResult:
        tones = self._tones()
        image = seen_as(tones, self._like)
        alone = image if self._alone is None else seen_as(self._alone, self._like)
        mending = Mending(tones, float(self._like.white), image, alone, self._filled, self._noise)
        history = np.array([point[:2] for point in self.points])
        return result_of(self._picture, self._recipe, mending, history, self._end)

    def _passes(self) -> Iterator[float]:
        like, picture = self._like, self._picture
        tones = unit_tones(like.tones, like.white)
        grey = is_grey(tones, ~picture.gaps)
        noise = self._look_for_noise(tones)
        stages: list[tuple[list[patch_schedules.Pass], float | None]] = []
        if self._filled.any():
            stages.append((passes_for(self._recipe, None, grey), None))
        if noise is not None:
            stages.append((passes_for(self._recipe, noise, grey), noise))
        total = sum(len(passes) for passes, _ in stages)

        def progress(done: int, count: int) -> None:
            self._progress(len(self.res) * 100 + 100 * done // max(count, 1), total * 100)

        for passes, deviation in stages:
            self._alone = None
            if deviation is None:
                outcomes = patch_schedules.fill(tones, self._filled, passes, progress)
            else:
                outcomes = patch_schedules.denoise(tones, passes, progress)
            for outcome in outcomes:
                self._noise = deviation
                self._tones = partial(self._stored, outcome.image, deviation, grey)
                if outcome.ends_nrbmf:
                    self._alone = self._tones()
                yield outcome.res
        if not stages:
            yield 0.0

    def _stored(self, tones: Array, noise: float | None, grey: bool) -> Array:
        """A fill changes only what was filled, bit for bit."""
        like = self._like
        if noise is None:
            stored, filled = like.tones.copy(), tones[self._filled][None]
            stored[self._filled] = stored_as(_greyed(filled) if grey else filled, like)[0]
            return stored
        return stored_as(unclipped(_greyed(tones) if grey else tones, noise / 255), like)

    def _look_for_noise(self, tones: Array) -> float | None:
        """Its deviation, if there is some to remove. Salt and pepper join the pixels to fill."""
        options, gaps = self._picture.options, self._picture.gaps
        has_other_task = gaps.any() or options.mask or options.missing is not None
        noise = "auto" if options.noise is None else options.noise
        if has_other_task and not options.is_noisy:
            return None
        is_trusted = ~gaps & ~are_extreme(tones).any(axis=2)
        rough = _estimated(tones, is_trusted) if noise == "auto" else noise
        salt, least = impulses(tones, rough / 255) & ~gaps, _LEAST_NOISE
        if salt.any() and not (salt | gaps).all():
            self._filled, least = salt | gaps, _LEAST_BESIDE_SALT if noise == "auto" else least
        level = _estimated(tones, ~self._filled) if noise == "auto" else noise
        return level if level >= least else None


def _greyed(tones: Array) -> Array:
    return tones.mean(axis=2, keepdims=True).repeat(3, axis=2)


def _estimated(tones: Array, known: Array) -> float:
    """The median over up to nine parts that are spread over the picture, in 0..255."""
    if min(known.shape) < 3:
        return 0.0
    starts = (
        np.unique(np.linspace(0, max(0, length - _SAMPLE_SIDE), 3).astype(int))
        for length in known.shape
    )
    parts = [np.s_[y : y + _SAMPLE_SIDE, x : x + _SAMPLE_SIDE] for y, x in product(*starts)]
    levels = [NoiseLevel.estimate(255 * tones[part], known[part]).deviation for part in parts]
    return float(np.median([level for level in levels if level] or [0]))
