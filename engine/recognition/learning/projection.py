"""The projections Dᵀx of mirrored and shifted images on the basis, strip by horizontal strip.

D is the basis as a real matrix (see ``FaceSpace.adjoint``). A mirror keeps the even part of an
image and negates the odd part, so two products of half the size serve the image and its mirror.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from engine.common import Array, Progress, allocate, in_parallel
from engine.images import greyed
from engine.recognition.arrays import chunks
from engine.recognition.learning.augmentation import Transform
from engine.recognition.space import FaceSpace

_RIDGE = 1e-4  # on DᵀD's diagonal, as a component may lie wholly in the rows that are left out

LOG_OFFSET = 64  # levels added before a logarithm, which keeps noise in shadows from growing
# Light multiplies, so it adds in the logarithm. The levels 0..255 go to about -0.5..0.5.
LOG_TONES = (np.log1p(np.arange(256) / LOG_OFFSET) / np.log(5) - 0.5).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Projector:
    """Computes Dᵀx apart for each horizontal strip.

    Summed over any strips and multiplied by their ``inverse_gram``, the projections are the
    least-squares encoding of those rows alone.
    """

    space: FaceSpace
    tones: Array  # float32 (256,): the intensity that each pixel value stands for
    strips: int = 1
    grey: bool = False  # images lose their colour first

    @cached_property
    def strip_edges(self) -> list[int]:
        """The first row of each strip, and then the height."""
        return [round(self.space.size[0] * strip / self.strips) for strip in range(self.strips + 1)]

    def project(self, images: Array, transforms: list[Transform]) -> Array:
        """The projections (strips, transforms, n, features) of a chunk of uint8 images."""
        pixels = greyed(images)[..., :1] if self.grey else images
        margin = max(max(abs(each.down), abs(each.right)) for each in transforms)
        halves = self.tones.take(_padded_halves(pixels, margin))

        # To mirror and then shift right is to shift left and then mirror.
        shifts = [(down, -right if mirrored else right) for mirrored, down, right in transforms]
        distinct = list(dict.fromkeys(shifts))
        even_adjoint, odd_adjoint = self.space.even_odd_adjoints(self.grey)
        even = self._by_strip(_combine_halves(halves, margin, distinct, np.add), even_adjoint)
        odd = self._by_strip(_combine_halves(halves, margin, distinct, np.subtract), odd_adjoint)

        indices = [distinct.index(shift) for shift in shifts]
        signs = np.array([-1 if each.mirrored else 1 for each in transforms], np.float32)
        return even[:, indices] + odd[:, indices] * signs[:, None, None]

    def project_all(self, images: Array, transforms: list[Transform], progress: Progress) -> Array:
        """``project`` for any number of images, in parallel chunks."""
        shape = (self.strips, len(transforms), len(images), self.space.features)
        projections = allocate(shape, np.float32)
        parts = chunks(len(images), max(4, len(transforms) // 2) * images[0].size)
        results = in_parallel(
            lambda part, _: self.project(images[part], transforms), parts, progress
        )
        for part, result in zip(parts, results, strict=True):
            projections[:, :, part] = result
        return projections

    def project_values(self, values: Array) -> Array:
        """The projections (strips, ..., features) of float32 intensities (..., h, w, channels)."""
        return self._by_strip(values, self.space.adjoint(self.grey))

    def inverse_gram(self, hidden: range = range(0)) -> Array:
        """(DᵀD + ridge)⁻¹ over the strips that are not hidden, as float32 (features, features)."""
        grams = np.stack([self.space.gram(*rows) for rows in pairwise(self.strip_edges)])
        gram = sum_visible(grams, hidden) + _RIDGE * np.eye(self.space.features)
        return np.linalg.inv(gram).astype(np.float32)

    def _by_strip(self, values: Array, adjoint: Array) -> Array:
        """(strips, ..., features): each strip of (..., h, w, channels) times its part of D."""
        flat = values.reshape(-1, len(adjoint))
        per_row = len(adjoint) // self.space.size[0]
        parts = [slice(top * per_row, end * per_row) for top, end in pairwise(self.strip_edges)]
        products = np.stack([flat[:, part] @ adjoint[part] for part in parts])
        return products.reshape(self.strips, *values.shape[:-3], -1)


def sum_visible(by_strip: Array, hidden: range) -> Array:
    """The sum of (strips, ...) over the strips that are not hidden."""
    if len(by_strip) == 1:
        return by_strip[0]
    return by_strip[: hidden.start].sum(axis=0) + by_strip[hidden.stop :].sum(axis=0)


def _padded_halves(images: Array, margin: int) -> Array:
    """The left halves of images and of their mirrors, as (n, rows, 2, columns, channels).

    Each has ``margin`` more pixels on every side, for which the image's edges are repeated.
    """
    count, height, width, channels = images.shape
    rows = np.arange(-margin, height + margin).clip(0, height - 1)
    columns = np.arange(-margin, math.ceil(width / 2) + margin).clip(0, width - 1)
    both_sides = np.stack([columns, width - 1 - columns])
    within_row = channels * both_sides[..., None] + np.arange(channels)
    return images.reshape(count, height, -1).take(within_row, axis=2).take(rows, axis=1)


def _combine_halves(
    halves: Array, margin: int, shifts: list[tuple[int, int]], combine: np.ufunc
) -> Array:
    """(shifts, n, h, ⌈w/2⌉, channels): each shifted image's left half plus or minus its mirror's.

    All shifts share one array, as a product of few rows is mostly spent on reading the basis.
    """
    count, rows, _, columns, channels = halves.shape
    height = rows - 2 * margin
    width = columns - 2 * margin
    combined = np.empty((len(shifts), count, height, width, channels), np.float32)
    for result, (down, right) in zip(combined, shifts, strict=True):
        top = margin - down
        own_left = margin - right
        mirror_left = margin + right
        own = halves[:, top : top + height, 0, own_left : own_left + width]
        mirrored = halves[:, top : top + height, 1, mirror_left : mirror_left + width]
        combine(own, mirrored, out=result)
    return combined
