"""Removing noise by Wiener filtering of overlapping patches.

A patch's mean and covariance come from the same place in the training images. A first pass uses
them all, and a second those patches that are most like the first result.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.common import Array, Progress, ignore_progress, in_parallel, stage
from engine.restoration.noise import NoiseLevel
from engine.restoration.prior import OPPONENT, Prior

_SIDE, _STRIDE, _SHIFT = 10, 4, 2  # pixels
_COLOUR_WAVES = 4  # each way; finer colour is nearly all noise
_FACES, _PATCHES = 400, 300
_UNSEEN = 2.0  # the variance of what no training patch shows


def denoise(
    prior: Prior, image: Array, level: NoiseLevel, progress: Progress = ignore_progress
) -> Array:
    """A uint8 image (h, w, 3) of the prior's size, as floats in 0..1."""
    from scipy.ndimage import median_filter

    if level.deviation < 0.5:
        return image / np.float32(255)
    guess = median_filter(image, (5, 5, 1)).astype(np.float32)
    faces = prior.nearest(guess / 255, _FACES)
    filtering = _Filtering(faces, level)
    for number in range(2):
        noisy = _unclipped(image, guess, level.deviation)
        step = stage(progress, number / 3, (2 * number + 1) / 3)
        guess = filtering.run(noisy, guess if number else None, step).clip(0, 255)
    return guess / 255


def _unclipped(image: Array, guess: Array, deviation: float) -> Array:
    """A pixel at black or white gets the value that it is expected to have had beyond."""
    from scipy.special import erfcx

    def beyond(margin: Array) -> Array:
        reach = margin / deviation
        return deviation * (np.sqrt(2 / np.pi) / erfcx(reach / np.sqrt(2)) - reach)

    excess = (image == 255) * beyond(255 - guess) - (image == 0) * beyond(guess)
    return (image + excess).astype(np.float32)


@dataclass(frozen=True, eq=False)
class _Filtering:
    """Patches are handled as cosine waves: all those of brightness, and the lowest of colour."""

    faces: Array  # uint8
    level: NoiseLevel

    def run(self, noisy: Array, guess: Array | None, progress: Progress) -> Array:
        side, (height, width, _) = self._side, noisy.shape
        tops, lefts = (np.unique([*range(0, n - side, _STRIDE), n - side]) for n in (height, width))
        pictures = _planes(np.array([noisy] if guess is None else [noisy, guess]))

        def work(top: int, _: Progress) -> Array:
            own, *guessed = self._waves(pictures, top, lefts).swapaxes(0, 1)
            pilots = guessed[0] if guessed else [None] * len(own)
            offsets = np.arange(3) * _SHIFT
            needed, places = np.unique(lefts[:, None] + offsets, return_inverse=True)
            downs = [_SHIFT] if guess is None else offsets.tolist()
            examples = np.concatenate(
                [self._waves(self._padded, top + d, needed) for d in downs], 1
            )
            return np.array(
                [
                    self._filtered(waves, examples[near].reshape(-1, len(waves)), pilot)
                    for waves, pilot, near in zip(own, pilots, places.reshape(-1, 3), strict=True)
                ]
            )

        # What the waves leave out is passed as far as the noise is weak.
        passed = _UNSEEN / (_UNSEEN + self.level.colour**2)
        bell = np.hanning(side + 2)[1:-1] ** 0.7
        window = np.outer(bell, bell)[..., None]
        sums, totals = np.zeros_like(noisy), np.zeros((height, width, 1))
        for top, filtered in zip(tops, in_parallel(work, tops.tolist(), progress), strict=True):
            kept = passed * self._waves(pictures[:1], top, lefts)[:, 0]
            for left, patch in zip(lefts, self._patches(filtered - kept), strict=True):
                sums[top : top + side, left : left + side] += window * patch
                totals[top : top + side, left : left + side] += window
        return (sums / totals + passed * noisy).astype(np.float32)

    def _filtered(self, waves: Array, examples: Array, pilot: Array | None) -> Array:
        weights = np.ones(len(examples), np.float32)
        if pilot is not None:
            distances = (examples - pilot) ** 2 @ self._emphasis
            nearest = np.argsort(distances)[:_PATCHES]
            examples, distances = examples[nearest], distances[nearest]
            weights = np.exp(-2 * distances / (distances.mean() + 1e-6))
        weights /= weights.sum()
        mean = weights @ examples
        deviations = (examples - mean) * np.sqrt(weights)[:, None]
        covariance = deviations.T @ deviations + np.diag(self._variances + _UNSEEN)
        return waves - self._variances * np.linalg.solve(covariance, waves - mean)

    def _waves(self, planes: Array, top: int, lefts: Array) -> Array:
        """(lefts, pictures, waves) of planes (pictures, 3, h, w), for one row of patches."""
        band, parts = planes[:, :, top : top + self._side], []
        for channel, cosines in enumerate(self._cosines):
            windows = sliding_window_view(cosines @ band[:, channel], self._side, axis=2)
            patches = windows.transpose(2, 0, 1, 3)[lefts]
            waves = patches.reshape(-1, self._side) @ cosines.T
            parts.append(waves.reshape(len(lefts), len(planes), -1))
        return np.concatenate(parts, axis=2)

    def _patches(self, waves: Array) -> Array:
        """Undo ``_waves`` for one picture, as RGB."""
        parts = np.split(waves, np.cumsum(self._counts[:2]), axis=1)
        pairs = zip(parts, self._cosines, strict=True)
        planes = [c.T @ part.reshape(-1, len(c), len(c)) @ c for part, c in pairs]
        return np.stack(planes, axis=-1) @ OPPONENT

    @cached_property
    def _side(self) -> int:
        return min(_SIDE, *self.faces.shape[1:3])

    @cached_property
    def _padded(self) -> Array:
        margins = (0, 0), (_SHIFT, _SHIFT), (_SHIFT, _SHIFT), (0, 0)
        return _planes(np.pad(self.faces, margins, "edge"))

    @cached_property
    def _cosines(self) -> list[Array]:
        from scipy.fft import dct

        cosines = dct(np.eye(self._side, dtype=np.float32), norm="ortho", axis=0)
        return [cosines, cosines[:_COLOUR_WAVES], cosines[:_COLOUR_WAVES]]

    @cached_property
    def _counts(self) -> Array:
        return np.array([len(cosines) ** 2 for cosines in self._cosines])

    @cached_property
    def _variances(self) -> Array:
        return np.repeat(np.square([*self.level, self.level.colour]), self._counts)

    @cached_property
    def _emphasis(self) -> Array:
        """Patches that differ only in their mean colour still teach much."""
        emphasis = np.ones(self._counts.sum(), np.float32)
        emphasis[self._counts.cumsum() - self._counts] = 0.2
        return emphasis


def _planes(pictures: Array) -> Array:
    return np.ascontiguousarray((pictures @ OPPONENT.T).transpose(0, 3, 1, 2))
