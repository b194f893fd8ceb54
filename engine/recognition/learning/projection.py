"""The projections Dᵀx of mirrored and shifted images on the basis, strip by horizontal strip.

D is the basis as a real matrix (see ``FaceSpace``). A mirror keeps the even part of an
image and negates the odd part, so two products of half the size serve the image and its mirror.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.common import Array, Progress, allocate, chunks, in_parallel
from engine.images import greyed
from engine.recognition.space import FaceSpace

_SHIFTS = (0.025, 0.05)  # of the image's height: those that validation chooses from

_RIDGE = 1e-4  # on DᵀD's diagonal, as a component may lie wholly in the rows that are left out

LOG_OFFSET = 64  # levels added before a logarithm, which keeps noise in shadows from growing
# Light multiplies, so it adds in the logarithm. The levels 0..255 go to about -0.5..0.5.
LOG_TONES = (np.log1p(np.arange(256) / LOG_OFFSET) / np.log(5) - 0.5).astype(np.float32)


class Transform(NamedTuple):
    """One copy: the image is mirrored first, and then shifted by whole pixels."""

    mirrored: bool = False
    down: int = 0
    right: int = 0


class Augmentation(NamedTuple):
    """Which copies are made of every image."""

    mirror: bool = False
    shift: int = 0  # pixels up, down, left and right

    @property
    def transforms(self) -> list[Transform]:
        """Up to ten, the identity first."""
        offsets = [(0, 0)]
        if self.shift:
            offsets += [(self.shift, 0), (-self.shift, 0), (0, self.shift), (0, -self.shift)]
        sides = (False, True) if self.mirror else (False,)
        return [Transform(mirrored, *offset) for mirrored in sides for offset in offsets]

    def __str__(self) -> str:
        used = []
        if self.mirror:
            used.append("mirrored")
        if self.shift > 0:
            used.append(f"shifted by {self.shift} px")
        return " and ".join(used) or "neither mirrored nor shifted"


def candidate_augmentations(height: int) -> list[Augmentation]:
    """The choices for images of this height, starting with the one that suits most galleries."""
    shifts = sorted({max(1, round(fraction * height)) for fraction in _SHIFTS})
    shifted = [Augmentation(mirror=True, shift=shift) for shift in shifts]
    return [*shifted, Augmentation(mirror=True), Augmentation()]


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
        own_half, mirror_half = self.tones.take(_padded_halves(pixels, margin))
        even_basis, odd_basis = self.space.even_and_odd_basis
        height, half_width = even_basis.shape[:2]

        @cache
        def even_and_odd(down: int, right: int) -> tuple[Array, Array]:
            """The projections of the two parts of the shifted images."""
            rows = slice(margin - down, margin - down + height)
            own = own_half[rows, margin - right :][:, :half_width]
            mirrored = mirror_half[rows, margin + right :][:, :half_width]
            return (
                self._by_strip(own + mirrored, even_basis),
                self._by_strip(own - mirrored, odd_basis),
            )

        # To mirror and then shift right is to shift left and then mirror.
        projections = [
            np.subtract(*even_and_odd(down, -right))
            if mirror
            else np.add(*even_and_odd(down, right))
            for mirror, down, right in transforms
        ]
        return np.stack(projections, axis=1)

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
        """The projections (strips, n, features) of float32 intensities (n, h, w, colours)."""
        return self._by_strip(values.transpose(1, 2, 0, 3), self.space.unit_basis)

    def inverse_gram(self, hidden: range = range(0)) -> Array:
        """(DᵀD + ridge)⁻¹ over the strips that are not hidden, as float32 (features, features)."""
        grams = np.stack([self.space.gram(*rows) for rows in pairwise(self.strip_edges)])
        gram = sum_visible(grams, hidden) + _RIDGE * np.eye(self.space.features)
        return np.linalg.inv(gram).astype(np.float32)

    def _by_strip(self, values: Array, basis: Array) -> Array:
        """(strips, n, features): each strip of (h, w, n, colours) on its part of the basis."""
        strips = (slice(top, end) for top, end in pairwise(self.strip_edges))
        return np.stack([self.space.project(values[rows], basis[rows]) for rows in strips])


def sum_visible(by_strip: Array, hidden: range) -> Array:
    """The sum of (strips, ...) over the strips that are not hidden."""
    if len(by_strip) == 1:
        return by_strip[0]
    return by_strip[: hidden.start].sum(axis=0) + by_strip[hidden.stop :].sum(axis=0)


def _padded_halves(images: Array, margin: int) -> Array:
    """The left halves of images and of their mirrors, as (2, rows, columns, n, colours).

    Each has ``margin`` more pixels on every side, for which the image's edges are repeated. The
    images come last so that a shift moves long runs of memory.
    """
    _, height, width, _ = images.shape
    rows = np.arange(-margin, height + margin).clip(0, height - 1)
    columns = np.arange(-margin, math.ceil(width / 2) + margin).clip(0, width - 1)
    both_sides = np.stack([columns, width - 1 - columns])
    by_pixel = np.ascontiguousarray(images.transpose(1, 2, 0, 3))
    return by_pixel[rows[:, None], both_sides[:, None]]
