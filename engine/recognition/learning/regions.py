"""Descriptors of a face's overlapping regions: low DCT coefficients of oriented gradient maps.

Gradients outlast changes of light, and a hidden region spoils only its own descriptor. Nothing here
uses the factorization.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from PIL import Image

from engine.common import Array, Progress, allocate, chunks, in_parallel, stage
from engine.images import brightness, gaussian_blur
from engine.recognition.gallery import Gallery
from engine.recognition.learning.projection import LOG_OFFSET
from engine.recognition.learning.scoring import Scorer
from engine.recognition.learning.whitening import Whitening, person_mean_of_each

# Saved models rely on these constants. Lengths are in fractions of a face's height.
_REGION_SIDE = 0.3
_SHIFTS = (0, -0.04, 0.04)  # of a region's copies, along each axis
_CONTRAST_BLUR = 0.15  # the deviation of the local mean by which a gradient is normalised
_CONTRAST_FLOOR = 0.01  # added to that mean, in log tones a pixel, so that flat parts stay weak
_ORIENTATIONS = 8  # over the full circle
_MIN_COSINE = 0.6  # with an orientation, below which a gradient does not count for it
_FREQUENCIES = 5  # of the DCT along each axis
_COEFFICIENTS = 22  # of those 5 x 5, the ones within a quarter circle
_FACE_ASPECT = 1.25  # height over width
_MAX_FACE_HEIGHT = 90  # pixels, to which a larger face is shrunk; finer detail is noise
_MIN_FACE_HEIGHT = 18  # pixels; a smaller face has no regions

FEATURES = _ORIENTATIONS * _COEFFICIENTS  # of one descriptor
COPIES = 2 * len(_SHIFTS) ** 2  # every pair of shifts, and then the same of the mirror image

_ANGLES = 2 * np.pi * np.arange(_ORIENTATIONS) / _ORIENTATIONS
# Times (dx, dy, magnitude), a row gives magnitude · (cos(angle to its orientation) − c) / (1 − c).
_ORIENTATION_FILTERS = np.array(
    [(math.cos(angle), math.sin(angle), -_MIN_COSINE) for angle in _ANGLES], np.float32
) / (1 - _MIN_COSINE)
_LOWEST_FIRST = sorted(np.ndindex(_FREQUENCIES, _FREQUENCIES), key=lambda pair: math.hypot(*pair))
_FREQUENCY_Y, _FREQUENCY_X = np.array(_LOWEST_FIRST[:_COEFFICIENTS]).T

# A mirror takes the angle θ to π − θ, and negates the odd horizontal frequencies.
_MIRRORED_ORIENTATIONS = (_ORIENTATIONS // 2 - np.arange(_ORIENTATIONS)) % _ORIENTATIONS
_IS_ODD_ACROSS = np.tile(_FREQUENCY_X % 2 == 1, _ORIENTATIONS)

_SHRINKAGE = 0.07  # of a scatter towards the identity; fixed, where the whole face's is validated
_MIN_BLOCK = 16  # rows: a triangle is not split into smaller blocks


@dataclass(frozen=True, eq=False)
class Regions:
    """Soft squares that overlap by half, on images of one size. A tiny image has none."""

    size: tuple[int, int]  # height, width

    @cached_property
    def count(self) -> int:
        face_height = self._face_height
        if face_height < _MIN_FACE_HEIGHT or min(self.size) < _REGION_SIDE * face_height:
            return 0
        rows, columns = self._axes
        return len(rows.starts) * len(columns.starts)

    def describe(self, images: Array) -> Array:
        """The descriptors (regions, COPIES, n, FEATURES) of uint8 images, the unmoved first.

        In memory the images come last, so that picking the features copies whole rows.
        """
        vertical, horizontal = (axis.dct.reshape(-1, axis.length) for axis in self._axes)
        across = horizontal @ self._orientation_maps(images)
        coefficients = vertical @ across.reshape(*across.shape[:2], -1)
        descriptors = coefficients.reshape(-1, len(images)).take(self._feature_indices, axis=0)
        descriptors[:, _IS_ODD_ACROSS, COPIES // 2 :] *= -1
        return descriptors.transpose(0, 2, 3, 1)

    def to_map(self, values: Array) -> Array:
        """A value for each region, as a smooth map (h, w)."""
        rows, columns = (
            axis.memberships(length) for axis, length in zip(self._axes, self.size, strict=True)
        )
        return rows.T @ values.reshape(len(rows), -1) @ columns

    @property
    def _face_height(self) -> float:
        """The height of a 5:4 image of this area, so that any shape gets about as many regions."""
        return math.sqrt(_FACE_ASPECT * self.size[0] * self.size[1])

    @cached_property
    def _axes(self) -> tuple["_Axis", "_Axis"]:
        """The vertical and the horizontal one, at the size at which images are described."""
        scale = min(1, _MAX_FACE_HEIGHT / self._face_height)
        rows, columns = (round(scale * length) for length in self.size)
        return _Axis(rows, scale * self._face_height), _Axis(columns, scale * self._face_height)

    @cached_property
    def _feature_indices(self) -> Array:
        """(regions, FEATURES, COPIES): where each feature is among one image's coefficients."""
        vertical, horizontal = (axis.dct.shape[:3] for axis in self._axes)
        shape = (_ORIENTATIONS, *vertical, *horizontal)
        indices = np.arange(math.prod(shape)).reshape(shape)
        # To (row, column, vertical shift, horizontal shift, orientation, coefficient).
        unmirrored = indices.transpose(1, 4, 2, 5, 0, 3, 6)[..., _FREQUENCY_Y, _FREQUENCY_X]
        mirrored = unmirrored[:, ::-1].take(_MIRRORED_ORIENTATIONS, axis=-2)
        both = np.stack([unmirrored, mirrored], axis=2).reshape(self.count, COPIES, FEATURES)
        return both.swapaxes(1, 2).copy()

    def _orientation_maps(self, images: Array) -> Array:
        """(orientations, h, w, n): strength · max(0, cos(angle to the orientation) − c) / (1 − c).

        c is ``_MIN_COSINE``. The strength is the root of the gradient's magnitude, in log
        brightness, over the local mean of that magnitude.
        """
        rows, columns = self._axes
        grey = brightness(images)
        if grey.shape[1:] != (rows.length, columns.length):
            size = columns.length, rows.length
            grey = np.array([Image.fromarray(one).resize(size) for one in grey]).clip(0)
        dy, dx = np.gradient(np.log1p(grey / LOG_OFFSET), axis=(1, 2))
        magnitude = np.sqrt(dx**2 + dy**2) + 1e-6
        deviation = _CONTRAST_BLUR * rows.face_height
        local_mean = gaussian_blur(magnitude, deviation, deviation)
        strength = np.sqrt(magnitude / (local_mean + _CONTRAST_FLOOR))

        terms = np.stack([dx, dy, magnitude]) * (strength / magnitude)
        maps = _ORIENTATION_FILTERS @ terms.transpose(0, 2, 3, 1).reshape(3, -1)
        maps = maps.reshape(_ORIENTATIONS, rows.length, columns.length, -1)
        return np.maximum(maps, 0, out=maps)


@dataclass(frozen=True, eq=False)
class _Axis:
    """The regions along the height or the width. The DCT is separable: one product an axis."""

    length: int  # pixels
    face_height: float  # pixels

    @property
    def side(self) -> float:
        """A region's side, in pixels."""
        return _REGION_SIDE * self.face_height

    @cached_property
    def starts(self) -> Array:
        """Where each region begins, in pixels: evenly, about half a side apart."""
        room = self.length - self.side
        count = round(2 * room / self.side) + 1
        return np.linspace(0, room, count) if count > 1 else np.array([room / 2])

    @cached_property
    def dct(self) -> Array:
        """The DCT's cosines under a sine window, as (regions, shifts, frequencies, pixels)."""
        starts = self.starts[:, None] + self.face_height * np.array(_SHIFTS)
        phases = self._phases(np.arange(self.length) + 0.5, starts[..., None])
        frequencies = np.arange(_FREQUENCIES)[:, None]
        scales = np.where(frequencies == 0, 0.5**0.5, 1)
        cosines = np.cos(frequencies * phases) * np.sin(phases) * scales
        return (cosines / self.side).astype(np.float32)

    def memberships(self, pixels: int) -> Array:
        """(regions, pixels): how far each of so many pixels belongs to each region; sums of 1."""
        positions = (np.arange(pixels) + 0.5) * self.length / pixels
        windows = np.sin(self._phases(positions, self.starts)) + 1e-9
        return windows / windows.sum(axis=0)

    def _phases(self, positions: Array, starts: Array) -> Array:
        """(*starts.shape, positions): from 0 to π across a region, and constant outside it."""
        return np.pi * ((positions - starts[..., None]) / self.side).clip(0, 1)


@dataclass(frozen=True, eq=False)
class RegionStatistics:
    """Sums over a gallery's descriptors, by fold: all copies of all images would fill memory."""

    people: Array  # (gallery images,)
    descriptors: Array  # (regions, gallery images, features), of the unmoved images
    counts: Array  # (folds,) of images
    sums: Array  # (folds, regions, features): of each image's mean over its copies
    scatters: Array  # (folds, regions, features, features): within people

    @classmethod
    def of(
        cls, regions: Regions, gallery: Gallery, folds: Sequence[Array], progress: Progress
    ) -> "RegionStatistics":
        """``folds`` holds gallery indices. An image in none is described, but not learnt from."""
        people = gallery.person_indices
        descriptors = allocate((regions.count, len(people), FEATURES), np.float32)
        values_each = regions.count * COPIES * FEATURES

        def accumulate(fold: Array, step: Progress) -> tuple[Array, Array]:
            """One fold's sums and scatters, Σ xxᵀ − Σ mmᵀ with m the mean of x's person."""
            products = np.zeros((regions.count, FEATURES, FEATURES))
            image_means = np.empty((len(fold), regions.count, FEATURES))
            for part in chunks(len(fold), values_each):
                step(part.start, len(fold))
                copies = regions.describe(gallery.images[fold[part]])
                descriptors[:, fold[part]] = copies[:, 0]
                image_means[part] = copies.mean(axis=1).swapaxes(0, 1)
                for product, region in zip(products, copies, strict=True):
                    rows = region.reshape(-1, FEATURES)
                    product += rows.T @ rows
            centres = person_mean_of_each(image_means.reshape(len(fold), -1), people[fold])
            centres = centres.reshape(image_means.shape).swapaxes(0, 1)
            return image_means.sum(axis=0), products / COPIES - centres.swapaxes(1, 2) @ centres

        def describe(indices: Array, _: Progress) -> None:
            descriptors[:, indices] = regions.describe(gallery.images[indices])[:, 0]

        rest = np.setdiff1d(np.arange(len(people)), np.concatenate(folds))
        folds_share = 1 - len(rest) / len(people) / 2  # of the progress
        by_fold = in_parallel(accumulate, folds, stage(progress, 0, folds_share))
        sums, scatters = map(np.array, zip(*by_fold, strict=True))
        batches = [rest[part] for part in chunks(len(rest), values_each)]
        list(in_parallel(describe, batches, stage(progress, folds_share, 1)))
        return cls(people, descriptors, np.array([len(fold) for fold in folds]), sums, scatters)

    def scorer(self, region: int, without: int | None = None) -> Scorer:
        """Learnt from all folds, or ``without`` one.

        The whitening is U⁻¹, where UᵀU is the Cholesky factorization of the shrunk scatter.
        """
        seen = np.arange(len(self.counts)) != without
        mean = self.sums[seen, region].sum(axis=0) / self.counts[seen].sum()
        within = self.scatters[seen, region].sum(axis=0)
        mean_variance = max(within.trace() / FEATURES, 1e-6)
        shrunk = (1 - _SHRINKAGE) * within / mean_variance + _SHRINKAGE * np.eye(FEATURES)
        matrix = _upper_inverse(np.linalg.cholesky(shrunk).T)
        whitening = Whitening(matrix.astype(np.float32), (mean @ matrix).astype(np.float32))
        return Scorer.of(whitening, self.descriptors[region], self.people)


def _upper_inverse(upper: Array) -> Array:
    """The inverse of an upper triangular matrix, by recursion on its two diagonal blocks.

    NumPy's inverse makes no use of the zeros, and SciPy's takes long to import.
    """
    half = len(upper) // 2
    if half < _MIN_BLOCK:
        return np.linalg.inv(upper)
    first = _upper_inverse(upper[:half, :half])
    second = _upper_inverse(upper[half:, half:])
    inverse = np.zeros(upper.shape)
    inverse[:half, :half] = first
    inverse[half:, half:] = second
    inverse[:half, half:] = -first @ upper[:half, half:] @ second
    return inverse
