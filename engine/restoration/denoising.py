"""Denoising by Wiener filtering of overlapping patches, in the DCT domain.

A noisy patch y becomes y − N (C + N)⁻¹ (y − m), where N is the noise's diagonal covariance. The
mean m and the covariance C are those of the patches at about the same place in similar training
faces. A first pass uses all of those patches. A second uses the ones nearest to the first result,
the pilot estimate.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.common import Array, Progress, ignore_progress, in_parallel, stage
from engine.images import are_grey
from engine.restoration.prior import Prior

_AXES = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]])

OPPONENT = (_AXES / np.sqrt([[3], [2], [6]])).astype(np.float32)
"""The opponent colours: brightness, red against blue, and green against the other two.

``rgb @ OPPONENT.T`` converts and ``@ OPPONENT`` converts back.
The matrix is orthogonal, so white noise stays white and keeps its level.
"""
_MAX_SIDE = 256  # pixels, of the central part that is measured: a bound on time
_CLIPPING_CORRECTIONS = 3  # fixed-point iterations
_MAX_CORRECTION = 1.5  # the factor by which one of them may raise a level
_MIN_SHARED_NOISE = 2  # levels; a grey picture may hide weaker noise that is apart in each channel

# A face has fine detail in its brightness and hardly any in its colours. So the colour's level
# stands for both, unless the brightness's exceeds _DETAIL_FACTOR times it plus _DETAIL_LEVELS.
_DETAIL_FACTOR = 1.3
_DETAIL_LEVELS = 4

_KERNEL_NORM = 6  # the Euclidean norm of the kernel [1, −2, 1]ᵀ [1, −2, 1]
_NORMAL_MAD = 0.6745  # the median of |z| for a standard normal z

_PATCH_SIDE = 10  # pixels
_STRIDE = 4  # pixels from one patch to the next
_SEARCH_SHIFT = 2  # pixels to each side at which training patches are also taken
_COLOUR_FREQUENCIES = 4  # of the DCT, in each direction; finer colour is nearly all noise
_SIMILAR_FACES = 400  # training faces, mirrored or not, that give patches
_SIMILAR_PATCHES = 300  # of those patches, which the second pass keeps
_PATCH_FALLOFF = 2  # a kept patch weighs exp(−this · its squared distance / the mean of those)
_DC_WEIGHT = 0.2  # in that distance: patches that differ only in mean colour still teach much
_VARIANCE_FLOOR = 2.0  # in levels², added to C's diagonal for what no training patch shows
_WINDOW_EXPONENT = 0.7  # flattens the Hann window under which overlapping patches are averaged
_MIN_NOISE = 0.5  # levels: below this deviation, the image is left as it is


class NoiseLevel(NamedTuple):
    """In levels of 0..255. Noise that is drawn for each channel apart has both alike."""

    brightness: float
    colour: float

    @classmethod
    def from_deviation(cls, deviation: float, image: Array) -> "NoiseLevel":
        """From the deviation in each of R, G and B. In a grey image the three share one noise."""
        if are_grey(image) and deviation > _MIN_SHARED_NOISE:
            return cls(math.sqrt(3) * deviation, 0)
        return cls(deviation, deviation)

    @classmethod
    def estimate(cls, image: Array, known: Array) -> "NoiseLevel":
        """From the ``known`` pixels (h, w) of a uint8 image (h, w, 3).

        Clipping hides some noise. So the level is raised until simulated noise, added to a
        smoothed copy and clipped, measures as much as the image does.
        """
        from scipy.ndimage import median_filter, minimum_filter

        top, left = (max(0, side - _MAX_SIDE) // 2 for side in image.shape[:2])
        middle = slice(top, top + _MAX_SIDE), slice(left, left + _MAX_SIDE)
        part = image[middle]
        counted = minimum_filter(known[middle], 3)[1:-1, 1:-1]  # with all eight neighbours known
        if not counted.any():
            return cls(0, 0)

        measured = _robust_deviations(part, counted)
        smoothed = median_filter(part, (5, 5, 1))
        unit_noise = np.random.default_rng(0).standard_normal(part.shape, np.float32)
        levels = measured
        for _ in range(_CLIPPING_CORRECTIONS):
            noise = (unit_noise * levels[[0, 1, 1]]) @ OPPONENT
            simulated = _robust_deviations((smoothed + noise).clip(0, 255), counted)
            levels = levels * np.clip(measured / (simulated + 1e-6), 1, _MAX_CORRECTION)

        brightness, colour = levels.tolist()
        if brightness > _DETAIL_FACTOR * colour + _DETAIL_LEVELS:
            return cls(brightness, colour)
        return cls(colour, colour)

    @property
    def deviation(self) -> float:
        """The standard deviation in each of red, green and blue."""
        return math.sqrt((self.brightness**2 + 2 * self.colour**2) / 3)


def _robust_deviations(image: Array, counted: Array) -> Array:
    """(2,): the noise in brightness and in colour, from the median absolute second difference.

    Second differences in both directions cancel most of a picture, and keep white noise.
    """
    differences = np.diff(np.diff(image @ OPPONENT.T, 2, axis=0), 2, axis=1)
    magnitudes = np.abs(differences)[counted] / _KERNEL_NORM
    return np.array([np.median(magnitudes[..., 0]), np.median(magnitudes[..., 1:])]) / _NORMAL_MAD


def denoise(
    prior: Prior, image: Array, level: NoiseLevel, progress: Progress = ignore_progress
) -> Array:
    """The denoised image, as floats in 0..1, of a uint8 image (h, w, 3) of the prior's size."""
    from scipy.ndimage import median_filter

    if level.deviation < _MIN_NOISE:
        return image / np.float32(255)
    smoothed = median_filter(image, (5, 5, 1)).astype(np.float32)
    wiener = _PatchWienerFilter(prior.nearest_images(smoothed / 255, _SIMILAR_FACES), level)

    noisy = _undo_clipping(image, smoothed, level.deviation)
    pilot = wiener.apply(noisy, None, stage(progress, 0, 1 / 3)).clip(0, 255)

    noisy = _undo_clipping(image, pilot, level.deviation)
    return wiener.apply(noisy, pilot, stage(progress, 1 / 3, 1)).clip(0, 255) / 255


def _undo_clipping(image: Array, estimate: Array, deviation: float) -> Array:
    """A float32 image in which each 0 and 255 is replaced by its expectation before clipping.

    That is the mean of a Gaussian around ``estimate``, truncated at the limit.
    """
    from scipy.special import erfcx

    def expected_overshoot(margin: Array) -> Array:
        z = margin / deviation
        return deviation * (np.sqrt(2 / np.pi) / erfcx(z / np.sqrt(2)) - z)

    above = np.where(image == 255, expected_overshoot(255 - estimate), 0)
    below = np.where(image == 0, expected_overshoot(estimate), 0)
    return (image + (above - below)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class _PatchWienerFilter:
    """A patch is a vector of DCT coefficients: all of brightness, and the lowest of each colour."""

    faces: Array  # uint8 (n, h, w, 3), which give the training patches
    level: NoiseLevel

    def apply(self, noisy: Array, pilot: Array | None, progress: Progress) -> Array:
        """One pass over ``noisy`` (h, w, 3), in levels. The first has no ``pilot``."""
        side = self._side
        height, width, _ = noisy.shape
        tops = _patch_starts(height, side)
        lefts = _patch_starts(width, side)
        planes = _opponent_planes(np.array([noisy] if pilot is None else [noisy, pilot]))
        rows = in_parallel(
            lambda top, _: self._filter_row(planes, top, lefts), tops.tolist(), progress
        )

        # The fine colour that the coefficients omit gets one scalar Wiener gain. The whole image
        # is added with that gain, so the coefficients' share of it is taken from each patch.
        gain = _VARIANCE_FLOOR / (_VARIANCE_FLOOR + self.level.colour**2)
        taper = np.hanning(side + 2)[1:-1] ** _WINDOW_EXPONENT
        window = np.outer(taper, taper)[..., None]
        sums = np.zeros_like(noisy)
        total_weights = np.zeros((height, width, 1))
        for top, filtered in zip(tops, rows, strict=True):
            counted_twice = gain * self._dct(planes[:1], top, lefts)[:, 0]
            for left, patch in zip(lefts, self._inverse_dct(filtered - counted_twice), strict=True):
                sums[top : top + side, left : left + side] += window * patch
                total_weights[top : top + side, left : left + side] += window
        return (sums / total_weights + gain * noisy).astype(np.float32)

    def _filter_row(self, planes: Array, top: int, lefts: Array) -> Array:
        """(lefts, coefficients): one row of filtered patches.

        ``planes`` holds the noisy picture, and then the pilot if there is one.
        """
        has_pilot = len(planes) > 1
        patches = self._dct(planes, top, lefts)

        # In the padded faces, the middle one of these offsets is the patch's own place.
        offsets = [0, _SEARCH_SHIFT, 2 * _SEARCH_SHIFT]
        row_offsets = offsets if has_pilot else [_SEARCH_SHIFT]
        columns, column_indices = np.unique(lefts[:, None] + offsets, return_inverse=True)
        training = np.concatenate(
            [self._dct(self._padded_faces, top + offset, columns) for offset in row_offsets], axis=1
        )

        filtered = []
        for patch, nearby in zip(patches, column_indices.reshape(len(lefts), -1), strict=True):
            examples = training[nearby].reshape(-1, training.shape[2])
            filtered.append(self._filter_patch(patch[0], examples, patch[1] if has_pilot else None))
        return np.array(filtered)

    def _filter_patch(self, noisy: Array, examples: Array, pilot: Array | None) -> Array:
        """y − N (C + N)⁻¹ (y − m), with m and C from ``examples`` (n, coefficients)."""
        if pilot is None:
            weights = np.ones(len(examples), np.float32)
        else:
            distances = (examples - pilot) ** 2 @ self._distance_weights
            nearest = np.argsort(distances)[:_SIMILAR_PATCHES]
            examples = examples[nearest]
            distances = distances[nearest]
            weights = np.exp(-_PATCH_FALLOFF * distances / (distances.mean() + 1e-6))
        weights /= weights.sum()
        mean = weights @ examples
        centred = (examples - mean) * np.sqrt(weights)[:, None]
        covariance = centred.T @ centred + np.diag(self._noise_variances + _VARIANCE_FLOOR)
        return noisy - self._noise_variances * np.linalg.solve(covariance, noisy - mean)

    def _dct(self, planes: Array, top: int, lefts: Array) -> Array:
        """(lefts, pictures, coefficients) of planes (pictures, 3, h, w), for one row of patches."""
        band = planes[:, :, top : top + self._side]
        by_channel = []
        for channel, matrix in enumerate(self._dct_matrices):
            windows = sliding_window_view(matrix @ band[:, channel], self._side, axis=2)
            patches = windows.transpose(2, 0, 1, 3)[lefts]
            coefficients = patches.reshape(-1, self._side) @ matrix.T
            by_channel.append(coefficients.reshape(len(lefts), len(planes), -1))
        return np.concatenate(by_channel, axis=2)

    def _inverse_dct(self, coefficients: Array) -> Array:
        """RGB patches (lefts, side, side, 3) from their coefficients (lefts, coefficients)."""
        by_channel = np.split(coefficients, np.cumsum(self._coefficient_counts[:2]), axis=1)
        planes = [
            matrix.T @ channel.reshape(-1, len(matrix), len(matrix)) @ matrix
            for channel, matrix in zip(by_channel, self._dct_matrices, strict=True)
        ]
        return np.stack(planes, axis=-1) @ OPPONENT

    @cached_property
    def _side(self) -> int:
        return min(_PATCH_SIDE, *self.faces.shape[1:3])

    @cached_property
    def _padded_faces(self) -> Array:
        """The faces as opponent planes, with room for the search on every side."""
        margin = (_SEARCH_SHIFT, _SEARCH_SHIFT)
        return _opponent_planes(np.pad(self.faces, ((0, 0), margin, margin, (0, 0)), "edge"))

    @cached_property
    def _dct_matrices(self) -> list[Array]:
        """For each channel, the rows (frequencies, side) of the orthonormal DCT that it keeps."""
        from scipy.fft import dct

        matrix = dct(np.eye(self._side, dtype=np.float32), norm="ortho", axis=0)
        return [matrix, matrix[:_COLOUR_FREQUENCIES], matrix[:_COLOUR_FREQUENCIES]]

    @cached_property
    def _coefficient_counts(self) -> Array:
        """(3,): for each channel."""
        return np.array([len(matrix) ** 2 for matrix in self._dct_matrices])

    @cached_property
    def _noise_variances(self) -> Array:
        """(coefficients,): the diagonal of N."""
        deviations = [self.level.brightness, self.level.colour, self.level.colour]
        return np.repeat(np.square(deviations), self._coefficient_counts)

    @cached_property
    def _distance_weights(self) -> Array:
        """(coefficients,): 1, but less for the first of each channel, which is its mean."""
        counts = self._coefficient_counts
        weights = np.ones(counts.sum(), np.float32)
        weights[counts.cumsum() - counts] = _DC_WEIGHT
        return weights


def _patch_starts(length: int, side: int) -> Array:
    """Every ``_STRIDE`` pixels, and a last patch that ends at the border."""
    return np.array([*range(0, length - side, _STRIDE), length - side])


def _opponent_planes(pictures: Array) -> Array:
    """RGB (n, h, w, 3) as opponent colours (n, 3, h, w)."""
    return np.ascontiguousarray((pictures @ OPPONENT.T).transpose(0, 3, 1, 2))
