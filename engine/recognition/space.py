"""A basis as the matchers see it: a map from images of one size to encodings."""

import threading
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from engine.algebra import to_images, to_rb
from engine.common import Array, InputError
from engine.factorization import Basis

_VALUES_AT_ONCE = 2**22
_FOLDING = threading.Lock()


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
        """Of an encoding."""
        return self.basis.algebra.table.shape[2]

    @property
    def features(self) -> int:
        return self.channels * self.rank

    def encode(self, images: Array) -> Array:
        """The paper's encodings (channels, l, n) of uint8 images."""
        return self.basis.encode(to_rb(images, self.representation))

    def reconstruct(self, images: Array) -> Array:
        """The nearest images that the basis can make."""
        return to_images(self.basis.decode(self.encode(images)), self.size)

    def adjoint(self, grey: bool) -> Array:
        """The float32 matrix (h·w·3, features) that takes an RGB image to Dᵀx; (h·w, ·) for grey.

        D is the basis as a real matrix, with a column of unit length for each real number of an
        encoding. The encoding is (DᵀD)⁻¹Dᵀx in every number system, up to scale and offset.
        """
        return self._adjoint_of(self._unit_basis, grey)

    def folded_adjoint(self, grey: bool) -> list[Array]:
        """The parts of it that multiply an image's left half plus, and minus, its mirror's."""
        with _FOLDING:  # the threads of a first product all ask at once
            if grey not in self._folded:
                W, width = self._unit_basis.reshape(4, *self.size, -1) / 2, self.size[1]
                left, right = (side[:, :, : -(-width // 2)] for side in (W, W[:, :, ::-1]))
                halves = left + right, left - right
                halves[0][:, :, width // 2 :] /= 2  # a middle column meets itself
                self._folded[grey] = [
                    self._adjoint_of(half.reshape(4, -1, self.rank), grey) for half in halves
                ]
        return self._folded[grey]

    def gram(self, top: int, bottom: int) -> Array:
        """DᵀD over these rows of the image."""
        if (top, bottom) not in self._grams:
            W = self._unit_basis[:, top * self.size[1] : bottom * self.size[1]]
            parts = (W[:, chunk] for chunk in chunks(W.shape[1], 4 * self.rank))
            nothing = np.zeros((self.features, self.features))
            self._grams[top, bottom] = sum(map(self.basis.algebra.real_gram, parts), nothing)
        return self._grams[top, bottom]

    def _adjoint_of(self, W: Array, grey: bool) -> Array:
        readings = to_rb(np.eye(3)[:, None, None], self.representation)[:, 0].T  # of R, G and B
        readings = readings.sum(axis=0, keepdims=True) if grey else readings
        return self.basis.algebra.real_matrix(W, readings).reshape(-1, self.features)

    @property
    def _unit_basis(self) -> Array:
        return np.divide(self.basis.W, self._lengths, dtype=self.basis.W.dtype)

    @cached_property
    def _lengths(self) -> Array:
        squares = np.einsum("cml,cml->cl", self.basis.W, self.basis.W, dtype=np.float64)[:, None]
        if not self.basis.algebra.independent_channels:
            squares = squares.sum(axis=0)
        return np.sqrt(np.where(squares > 0, squares, 1))


def chunks(count: int, values_each: int) -> list[slice]:
    """Slices of ``count`` items, small enough for bounded memory and a prompt cancel."""
    step = max(1, _VALUES_AT_ONCE // values_each)
    return [slice(first, min(first + step, count)) for first in range(0, count, step)]


def unit(vectors: Array) -> Array:
    """Unit length along the last axis. Zero stays zero, and so scores zero against everything."""
    lengths = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))[..., None]
    return vectors / np.where(lengths > 0, lengths, 1)
