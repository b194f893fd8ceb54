"""What faces are like: a Gaussian in the span of the basis, and the training images themselves."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engine.common import Array
from engine.factorization import Basis

_MOST_IMAGES, _MOST_DIRECTIONS = 1000, 80
_COARSE_HEIGHT = 40

OPPONENT = (np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])).astype("f4")
"""Turns RGB, rigidly, into brightness and two colour differences."""


@dataclass(frozen=True, eq=False)
class Prior:
    """A face is ``mean`` + ``directions`` · z, with standard normal z. Values are in 0..1."""

    images: Array  # uint8 (n, h, w, 3)
    mean: Array  # (h, w, 3)
    directions: Array  # (k, h, w, 3), orthogonal, the longest first

    @classmethod
    def of(cls, basis: Basis, images: Array) -> "Prior":
        """The basis and the images both count a second time, mirrored."""
        images = np.array(images[:: -(-len(images) // _MOST_IMAGES)])
        in_colour = basis.algebra.real_matrix(basis.W, np.eye(4)[1:])
        span = _orthonormal(np.moveaxis(in_colour, 2, 0).reshape(-1, *images.shape[1:]))
        span = _orthonormal(np.concatenate([span, span[:, :, ::-1]]))
        rows, mean = span.reshape(len(span), images[0].size), images.mean(axis=0, dtype="f4") / 255
        mean = (mean + mean[:, ::-1]) / 2
        sides = images, images[:, :, ::-1]
        codes = np.concatenate([_flat(side / np.float32(255) - mean) @ rows.T for side in sides])
        variances, axes = np.linalg.eigh(codes.T @ codes / len(codes))
        leading = (axes * np.sqrt(variances.clip(0))).T[::-1][:_MOST_DIRECTIONS]
        return cls(images, mean, (leading @ rows).reshape(-1, *mean.shape))

    @property
    def size(self) -> tuple[int, int]:
        return self.mean.shape[0], self.mean.shape[1]

    @property
    def coarseness(self) -> int:
        """The side of the squares of pixels that ``coarse`` averages."""
        return max(1, min(round(self.size[0] / _COARSE_HEIGHT), self.size[1]))

    def coarse(self, pictures: Array) -> Array:
        """Of (..., h, w, channels), as float32. The last rows and columns are repeated to fit."""
        side, (height, width) = self.coarseness, self.size
        rows, columns = (np.arange(-(-n // side) * side).clip(0, n - 1) for n in (height, width))
        bands: Any = np.sum(
            [pictures[..., rows[i::side], :, :] for i in range(side)], 0, np.float32
        )
        return np.sum([bands[..., columns[i::side], :] for i in range(side)], 0) / side**2

    @cached_property
    def coarse_images(self) -> Array:
        return self.coarse(self.images) / 255

    def nearest(self, picture: Array, count: int) -> Array:
        """The images, mirrored or not, whose encodings are nearest to that of a picture."""
        own = _flat(self.directions) @ (picture - self.mean).ravel() / self._lengths
        chosen = np.argsort(((self._codes - own) ** 2).sum(axis=1))[:count]
        mirrored, places = np.divmod(chosen, len(self.images))
        faces = self.images[places]
        return np.where(mirrored[:, None, None, None], faces[:, :, ::-1], faces)

    @cached_property
    def _lengths(self) -> Array:
        return np.linalg.norm(_flat(self.directions), axis=1) + 1e-9

    @cached_property
    def _codes(self) -> Array:
        sides, rows = (self.images, self.images[:, :, ::-1]), _flat(self.directions)
        codes = [_flat(side / np.float32(255) - self.mean) @ rows.T for side in sides]
        return np.concatenate(codes) / self._lengths


def _flat(pictures: Array) -> Array:
    return pictures.reshape(len(pictures), int(np.prod(pictures.shape[1:])))


def _orthonormal(pictures: Array) -> Array:
    rows = _flat(pictures).astype(np.float64)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True) + 1e-30
    squares, axes = np.linalg.eigh(rows @ rows.T)
    kept = squares > 1e-7 * squares.max(initial=0)
    spanning = (axes[:, kept] / np.sqrt(squares[kept])).T @ rows
    return spanning.astype(np.float32).reshape(-1, *pictures.shape[1:])
