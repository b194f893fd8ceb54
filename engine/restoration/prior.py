"""The prior on faces: a Gaussian in the span of the basis, and the training images themselves."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engine.common import Array, unit_length
from engine.factorization import Basis

_MAX_IMAGES = 1000  # training images that are kept: a bound on memory and time
_MAX_DIRECTIONS = 80  # principal directions that are kept
_COARSE_HEIGHT = 40  # rows, roughly, of a downsampled picture
_RANK_TOLERANCE = 1e-7  # of a Gram matrix's largest eigenvalue; smaller ones count as zero


@dataclass(frozen=True, eq=False)
class Prior:
    """A face is ``mean`` + ``directions`` · z, with standard normal z. Values are in 0..1."""

    images: Array  # uint8 (n, h, w, 3)
    mean: Array  # (h, w, 3)
    directions: Array  # (k, h, w, 3): principal axes times their deviations, the longest first

    @classmethod
    def of(cls, basis: Basis, images: Array) -> "Prior":
        """The PCA of uint8 ``images`` (n, h, w, 3) within the span of the basis.

        The basis and the images both count a second time, mirrored.
        """
        images = np.array(images[:: math.ceil(len(images) / _MAX_IMAGES)])
        rgb_basis = basis.algebra.real_matrix(basis.W, np.eye(4)[1:])  # (pixels, 3, features)
        span = _orthonormalize(np.moveaxis(rgb_basis, 2, 0).reshape(-1, *images.shape[1:]))
        span = _orthonormalize(np.concatenate([span, span[:, :, ::-1]]))
        span_rows = _as_rows(span)

        mean = images.mean(axis=0, dtype=np.float32) / 255
        mean = (mean + mean[:, ::-1]) / 2
        codes = _project_with_mirrors(images, mean, span_rows)
        variances, axes = np.linalg.eigh(codes.T @ codes / len(codes))
        leading = (axes * np.sqrt(variances.clip(0))).T[::-1][:_MAX_DIRECTIONS]
        return cls(images, mean, (leading @ span_rows).reshape(-1, *mean.shape))

    @property
    def size(self) -> tuple[int, int]:
        return self.mean.shape[0], self.mean.shape[1]

    @property
    def block_size(self) -> int:
        """The side of the squares of pixels that ``downsample`` averages."""
        height, width = self.size
        return max(1, min(round(height / _COARSE_HEIGHT), width))

    def downsample(self, pictures: Array) -> Array:
        """The float32 block means of (..., h, w, channels): the coarse scale.

        The last row and column are repeated to fill the last blocks.
        """
        side = self.block_size
        rows, columns = (
            np.arange(math.ceil(length / side) * side).clip(0, length - 1) for length in self.size
        )
        row_sums: Any = np.sum(
            [pictures[..., rows[i::side], :, :] for i in range(side)], axis=0, dtype=np.float32
        )
        return np.sum([row_sums[..., columns[i::side], :] for i in range(side)], axis=0) / side**2

    @cached_property
    def coarse_images(self) -> Array:
        """The training images, downsampled and in 0..1."""
        return self.downsample(self.images) / 255

    def nearest_images(self, picture: Array, count: int) -> Array:
        """The uint8 images, mirrored or not, whose encodings are nearest a picture's (in 0..1)."""
        code = _as_rows(self.directions) @ (picture - self.mean).ravel() / self._direction_norms
        nearest = np.argsort(((self._image_codes - code) ** 2).sum(axis=1))[:count]
        mirrored, indices = np.divmod(nearest, len(self.images))
        faces = self.images[indices]
        return np.where(mirrored[:, None, None, None], faces[:, :, ::-1], faces)

    @cached_property
    def _direction_norms(self) -> Array:
        return np.linalg.norm(_as_rows(self.directions), axis=1) + 1e-9

    @cached_property
    def _image_codes(self) -> Array:
        """(2n, k): the coordinates of the images and their mirrors along the unit directions."""
        products = _project_with_mirrors(self.images, self.mean, _as_rows(self.directions))
        return products / self._direction_norms


def _project_with_mirrors(images: Array, mean: Array, rows: Array) -> Array:
    """(2n, rows): the products of ``rows`` with the centred images, then with their mirrors."""
    sides = images, images[:, :, ::-1]
    return np.concatenate([_as_rows(side / np.float32(255) - mean) @ rows.T for side in sides])


def _as_rows(pictures: Array) -> Array:
    """One row a picture. The length is spelt out, as NumPy cannot infer it for no pictures."""
    return pictures.reshape(len(pictures), math.prod(pictures.shape[1:]))


def _orthonormalize(pictures: Array) -> Array:
    """Orthonormal float32 pictures with the same span; fewer, if these are dependent."""
    rows = unit_length(_as_rows(pictures).astype(np.float64))
    eigenvalues, axes = np.linalg.eigh(rows @ rows.T)
    kept = eigenvalues > _RANK_TOLERANCE * eigenvalues.max(initial=0)
    orthonormal = (axes[:, kept] / np.sqrt(eigenvalues[kept])).T @ rows
    return orthonormal.astype(np.float32).reshape(-1, *pictures.shape[1:])
