"""A basis as a real linear map from images of one size to encodings."""

import math
import threading
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from engine.algebra import to_images, to_rb
from engine.common import Array, InputError
from engine.factorization import Basis
from engine.recognition.arrays import chunks

_ADJOINTS_LOCK = threading.Lock()  # the threads of a first product all ask at once


@dataclass(frozen=True, eq=False)
class FaceSpace:
    """D is the basis as a real matrix, with a unit column for each real number of an encoding.

    An image x has the encoding (DᵀD)⁻¹Dᵀx in every number system, up to scale and offset.
    """

    basis: Basis
    representation: str
    size: tuple[int, int]  # height, width
    _grams: dict[tuple[int, int], Array] = field(default_factory=dict, init=False, repr=False)
    _even_odd: dict[bool, tuple[Array, Array]] = field(default_factory=dict, init=False, repr=False)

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
        """The real numbers that an encoding has for each component."""
        return self.basis.algebra.table.shape[2]

    @property
    def features(self) -> int:
        """The real numbers in one encoding."""
        return self.channels * self.rank

    def encode(self, images: Array) -> Array:
        """The paper's encodings (channels, l, n) of uint8 images."""
        return self.basis.encode(to_rb(images, self.representation))

    def reconstruct(self, images: Array) -> Array:
        """The nearest images that the basis can make."""
        return to_images(self.basis.decode(self.encode(images)), self.size)

    def adjoint(self, grey: bool) -> Array:
        """The float32 matrix (h·w·3, features) that takes an RGB image to Dᵀx.

        For ``grey`` images, which have one value a pixel, it is (h·w, features).
        """
        return self._adjoint_of(self._unit_basis, grey)

    def even_odd_adjoints(self, grey: bool) -> tuple[Array, Array]:
        """The two matrices that multiply an image's left half plus, and minus, its mirror's.

        The sum of the two products is Dᵀx, and their difference is the same for the mirror image.
        """
        with _ADJOINTS_LOCK:
            if grey not in self._even_odd:
                width = self.size[1]
                half_width = math.ceil(width / 2)
                W = self._unit_basis.reshape(4, *self.size, -1) / 2
                left = W[:, :, :half_width]
                right = W[:, :, ::-1][:, :, :half_width]
                even = left + right
                odd = left - right
                even[:, :, width // 2 :] /= 2  # the middle column of an odd width meets itself
                self._even_odd[grey] = (
                    self._adjoint_of(even.reshape(4, -1, self.rank), grey),
                    self._adjoint_of(odd.reshape(4, -1, self.rank), grey),
                )
        return self._even_odd[grey]

    def gram(self, top: int, bottom: int) -> Array:
        """DᵀD (features, features) over the image's rows from ``top`` to before ``bottom``."""
        if (top, bottom) not in self._grams:
            width = self.size[1]
            W = self._unit_basis[:, top * width : bottom * width]
            gram = np.zeros((self.features, self.features))
            for chunk in chunks(W.shape[1], 4 * self.rank):
                gram += self.basis.algebra.real_gram(W[:, chunk])
            self._grams[top, bottom] = gram
        return self._grams[top, bottom]

    def _adjoint_of(self, W: Array, grey: bool) -> Array:
        """``adjoint`` for any W (4, pixels, l)."""
        # (3, 4): the four parts of a pure red, green and blue pixel.
        primaries = to_rb(np.eye(3)[:, None, None], self.representation)[:, 0].T
        if grey:
            primaries = primaries.sum(axis=0, keepdims=True)
        return self.basis.algebra.real_matrix(W, primaries).reshape(-1, self.features)

    @property
    def _unit_basis(self) -> Array:
        """W (4, M, l) with columns of unit length."""
        return np.divide(self.basis.W, self._column_norms, dtype=self.basis.W.dtype)

    @cached_property
    def _column_norms(self) -> Array:
        """The norms of W's columns, for each channel apart if those are independent; 1 for 0."""
        squares = np.einsum("cml,cml->cl", self.basis.W, self.basis.W, dtype=np.float64)[:, None]
        if not self.basis.algebra.independent_channels:
            squares = squares.sum(axis=0)
        return np.sqrt(np.where(squares > 0, squares, 1))
