"""A basis as the matchers see it: a map from images of one size to encodings."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from engine.algebra import to_images, to_rb
from engine.common import Array, InputError
from engine.factorization import Basis

_VALUES_AT_ONCE = 2**22


@dataclass(frozen=True, eq=False)
class FaceSpace:
    basis: Basis
    representation: str
    size: tuple[int, int]  # height, width
    _grams: dict[tuple[int, int], Array] = field(default_factory=dict, init=False, repr=False)
    _folded: dict[bool, list[Array]] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        height, width = self.size
        if height * width != self.basis.W.shape[1]:
            raise InputError(
                f"The basis has {self.basis.W.shape[1]:,} pixels and the images have {height} x "
                f"{width}; use the size that was factorized."
            )

    @property
    def rank(self) -> int:
        return self.basis.W.shape[2]

    @property
    def channels(self) -> int:
        """Of an encoding, which has all four parts even where H has two."""
        return 1 if len(self.basis.algebra.coefficient_channels) == 1 else 4

    @property
    def features(self) -> int:
        return self.channels * self.rank

    def encode(self, images: Array) -> Array:
        """The paper's encodings (channels, l, n) of uint8 images."""
        return self.basis.encode(to_rb(images, self.representation))

    def reconstruct(self, images: Array) -> Array:
        """The nearest images that the basis can make."""
        return to_images(self.basis.decode(self.encode(images)), self.size)

    @cached_property
    def adjoint(self) -> Array:
        """The float32 matrix (h·w·3, features) that takes an RGB image to Dᵀx.

        D is the basis as a real matrix, with a column of unit length for each real number of an
        encoding. The encoding is (DᵀD)⁻¹Dᵀx in every number system, up to scale and offset.
        """
        pixels = self.basis.W.shape[1]
        adjoint = np.empty((pixels, 3, self.features), np.float32)
        for chunk in chunks(pixels, 16 * self.features):
            columns = self._real_matrix(chunk)
            if self.representation == "full":
                columns[1:] += columns[0] / 3
            adjoint[chunk] = columns[1:].swapaxes(0, 1)
        return adjoint.reshape(-1, self.features)

    @cached_property
    def grey_adjoint(self) -> Array:
        """The same for a grey image, as (h·w, features)."""
        return self.adjoint.reshape(-1, 3, self.features).sum(axis=1)

    def folded_adjoint(self, grey: bool) -> list[Array]:
        """The parts of either that multiply the ``folded_sides`` of an image."""
        if grey not in self._folded:
            adjoint = self.grey_adjoint if grey else self.adjoint
            halves = folded_sides(adjoint.reshape(*self.size, -1) / 2)
            halves[0][:, self.size[1] // 2 :] /= 2  # a middle column meets itself
            self._folded[grey] = [half.reshape(-1, self.features) for half in halves]
        return self._folded[grey]

    def gram(self, top: int, bottom: int) -> Array:
        """DᵀD over these rows of the image."""
        if (top, bottom) not in self._grams:
            first, gram = top * self.size[1], np.zeros((self.features, self.features))
            for chunk in chunks((bottom - top) * self.size[1], 16 * self.features):
                columns = self._real_matrix(slice(first + chunk.start, first + chunk.stop))
                stacked = columns.reshape(-1, self.features).astype(np.float64)
                gram += stacked.T @ stacked
            self._grams[top, bottom] = gram
        return self._grams[top, bottom]

    def _real_matrix(self, pixels: slice) -> Array:
        """Rows of D, as (4, pixels, features)."""
        units = np.eye(self.features, dtype=np.float32).reshape(self.channels, self.rank, -1)
        W = (self.basis.W[:, pixels] / self._lengths).astype(np.float32)
        return self.basis.algebra.multiply(W, units)

    @cached_property
    def _lengths(self) -> Array:
        squares = np.einsum("cml,cml->cl", self.basis.W, self.basis.W, dtype=np.float64)[:, None]
        if not self.basis.algebra.independent_channels:
            squares = squares.sum(axis=0)
        return np.sqrt(np.where(squares > 0, squares, 1))


def folded_sides(pictures: Array) -> list[Array]:
    """The left half of pictures (..., w, channels), plus and minus the mirrored right half."""
    half = -(-pictures.shape[-2] // 2)
    left, right = pictures[..., :half, :], pictures.take(-1 - np.arange(half), axis=-2)
    return [left + right, left - right]


def chunks(count: int, values_each: int) -> list[slice]:
    """Slices of ``count`` items, small enough for bounded memory and a prompt cancel."""
    step = max(1, _VALUES_AT_ONCE // values_each)
    return [slice(first, min(first + step, count)) for first in range(0, count, step)]


def unit(vectors: Array) -> Array:
    """Unit length along the last axis. Zero stays zero, and so scores zero against everything."""
    lengths = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))[..., None]
    return vectors / np.where(lengths > 0, lengths, 1)
