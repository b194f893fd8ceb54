"""Encoding many copies of many images quickly, on all rows of the image or on some."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from engine.common import Array, Progress, allocate, in_parallel
from engine.images import greyed
from engine.recognition.learning.augmentation import Move
from engine.recognition.space import FaceSpace, chunks

_FOLDS = np.add, np.subtract
_RIDGE = 1e-4  # a component may lie wholly in the rows that are left out
# Light multiplies, so it adds in the logarithm. The offset keeps noise in shadows from growing.
LOG_TONES = (np.log1p(np.arange(256) / 64) / np.log(5) - 0.5).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Projector:
    """Keeps Dᵀx apart for each horizontal strip. Summed over any strips and multiplied by their
    ``solver``, the projections are the least-squares encoding of those rows alone.
    """

    space: FaceSpace
    tones: Array  # float32 (256,): the intensity that each pixel value stands for
    strips: int = 1
    grey: bool = False  # images lose their colour first

    @cached_property
    def edges(self) -> list[int]:
        return [round(self.space.size[0] * strip / self.strips) for strip in range(self.strips + 1)]

    def project(self, images: Array, moves: list[Move]) -> Array:
        """The projections (strips, moves, n, features) of a chunk of uint8 images."""
        # A mirror keeps the even part of an image and negates the odd one, so the two halves of
        # one product serve both sides. Moving up or down only changes which rows are read.
        pixels = greyed(images)[..., :1] if self.grey else images
        reach = max(max(map(abs, move[1:])) for move in moves)
        halves = self.tones.take(_padded_halves(pixels, reach))
        shifts = [(down, -right if mirrored else right) for mirrored, down, right in moves]
        distinct = list(dict.fromkeys(shifts))
        even, odd = (
            self._by_strip(_folded(halves, reach, distinct, fold), adjoint)
            for fold, adjoint in zip(_FOLDS, self.space.folded_adjoint(self.grey), strict=True)
        )
        places = list(map(distinct.index, shifts))
        signs = np.array([-1 if move.mirrored else 1 for move in moves], np.float32)
        return even[:, places] + odd[:, places] * signs[:, None, None]

    def project_all(self, images: Array, moves: list[Move], progress: Progress) -> Array:
        """``project`` for any number of images."""
        shape = (self.strips, len(moves), len(images), self.space.features)
        projections = allocate(shape, np.float32)
        parts = chunks(len(images), max(4, len(moves) // 2) * images[0].size)
        results = in_parallel(lambda part, _: self.project(images[part], moves), parts, progress)
        for part, result in zip(parts, results, strict=True):
            projections[:, :, part] = result
        return projections

    def project_values(self, values: Array) -> Array:
        """The projections (strips, ..., features) of float32 intensities (..., h, w, channels)."""
        return self._by_strip(values, self.space.adjoint(self.grey))

    def _by_strip(self, values: Array, adjoint: Array) -> Array:
        flat, row = values.reshape(-1, len(adjoint)), len(adjoint) // self.space.size[0]
        parts = [slice(top * row, bottom * row) for top, bottom in pairwise(self.edges)]
        products = np.stack([flat[:, part] @ adjoint[part] for part in parts])
        return products.reshape(self.strips, *values.shape[:-3], -1)

    def solver(self, hidden: range = range(0)) -> Array:
        """(DᵀD)⁻¹ over the strips that are not hidden."""
        grams = np.stack([self.space.gram(top, bottom) for top, bottom in pairwise(self.edges)])
        gram = visible(grams, hidden) + _RIDGE * np.eye(self.space.features)
        return np.linalg.inv(gram).astype(np.float32)


def _padded_halves(images: Array, reach: int) -> Array:
    """The left halves of images and of their mirrors, as (n, rows, 2, columns, channels)."""
    count, height, width, channels = images.shape
    rows = np.arange(-reach, height + reach).clip(0, height - 1)
    columns = np.arange(-reach, -(-width // 2) + reach).clip(0, width - 1)
    places = channels * np.stack([columns, width - 1 - columns])[..., None] + np.arange(channels)
    return images.reshape(count, height, -1).take(places, axis=2).take(rows, axis=1)


def _folded(halves: Array, reach: int, shifts: list[tuple[int, int]], fold: np.ufunc) -> Array:
    """All shifts in one array, as a product of few rows is mostly spent on reading the basis."""
    count, rows, _, columns, channels = halves.shape
    height, width = rows - 2 * reach, columns - 2 * reach
    folded = np.empty((len(shifts), count, height, width, channels), np.float32)
    for copy, (down, right) in zip(folded, shifts, strict=True):
        own, mirrored = np.moveaxis(halves[:, reach - down :][:, :height], 2, 0)
        own, mirrored = own[:, :, reach - right :], mirrored[:, :, reach + right :]
        fold(own[:, :, :width], mirrored[:, :, :width], copy)
    return folded


def visible(by_strip: Array, hidden: range) -> Array:
    """The sum over the strips that are not hidden."""
    if len(by_strip) == 1:
        return by_strip[0]
    return by_strip[: hidden.start].sum(axis=0) + by_strip[hidden.stop :].sum(axis=0)


def times(vectors: Array, matrix: Array) -> Array:
    """``vectors @ matrix`` as one product, where NumPy would make one for each leading index."""
    return (vectors.reshape(-1, len(matrix)) @ matrix).reshape(*vectors.shape[:-1], -1)
