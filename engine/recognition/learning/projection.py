"""Encoding many copies of many images quickly, on all rows of the image or on some."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from engine.common import Array, Progress, allocate, in_parallel
from engine.images import greyed
from engine.recognition.learning.augmentation import Move
from engine.recognition.space import FaceSpace, chunks, folded_sides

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
        (count, height, width, _), reach = pixels.shape, max(max(map(abs, m[1:])) for m in moves)
        padded = self.tones.take(np.pad(pixels, ((0, 0), *[(reach, reach)] * 2, (0, 0)), "edge"))
        shifts = [(down, -right if mirrored else right) for mirrored, down, right in moves]
        parts = {}
        for right in {right for _, right in shifts}:
            halves = folded_sides(padded[:, :, reach - right : reach - right + width])
            for down in {down for down, other in shifts if other == right}:
                rows = (half[:, reach - down : reach - down + height] for half in halves)
                parts[down, right] = list(map(self._by_strip, rows, self._folded_adjoint))
        projections = np.empty((self.strips, len(moves), count, self.space.features), np.float32)
        for place, (move, shift) in enumerate(zip(moves, shifts, strict=True)):
            even, odd = parts[shift]
            projections[:, place] = even - odd if move.mirrored else even + odd
        return projections

    def project_all(self, images: Array, moves: list[Move], progress: Progress) -> Array:
        """``project`` for any number of images."""
        shape = (self.strips, len(moves), len(images), self.space.features)
        projections = allocate(shape, np.float32)
        parts = chunks(len(images), 4 * images[0].size)
        results = in_parallel(lambda part, _: self.project(images[part], moves), parts, progress)
        for part, result in zip(parts, results, strict=True):
            projections[:, :, part] = result
        return projections

    def project_values(self, values: Array) -> Array:
        """The projections (strips, ..., features) of float32 intensities (..., h, w, channels)."""
        products = self._by_strip(values.reshape(-1, *values.shape[-3:]), self._adjoint)
        return products.reshape(self.strips, *values.shape[:-3], -1)

    def _by_strip(self, values: Array, adjoint: Array) -> Array:
        flat, row = values.reshape(len(values), -1), len(adjoint) // self.space.size[0]
        parts = [slice(top * row, bottom * row) for top, bottom in pairwise(self.edges)]
        return np.stack([flat[:, part] @ adjoint[part] for part in parts])

    @property
    def _adjoint(self) -> Array:
        return self.space.grey_adjoint if self.grey else self.space.adjoint

    @property
    def _folded_adjoint(self) -> list[Array]:
        return self.space.folded_adjoint(self.grey)

    def solver(self, hidden: range = range(0)) -> Array:
        """(DᵀD)⁻¹ over the strips that are not hidden."""
        grams = np.stack([self.space.gram(top, bottom) for top, bottom in pairwise(self.edges)])
        gram = visible(grams, hidden) + _RIDGE * np.eye(self.space.features)
        return np.linalg.inv(gram).astype(np.float32)


def visible(by_strip: Array, hidden: range) -> Array:
    """The sum over the strips that are not hidden."""
    if len(by_strip) == 1:
        return by_strip[0]
    return by_strip[: hidden.start].sum(axis=0) + by_strip[hidden.stop :].sum(axis=0)


def times(vectors: Array, matrix: Array) -> Array:
    """``vectors @ matrix`` as one product, where NumPy would make one for each leading index."""
    return (vectors.reshape(-1, len(matrix)) @ matrix).reshape(*vectors.shape[:-1], -1)
