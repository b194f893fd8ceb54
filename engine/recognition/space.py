"""A basis as a real linear map from images of one size to encodings."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from engine.algebra import to_images, to_rb
from engine.common import Array, InputError, chunks
from engine.factorization import Basis


@dataclass(frozen=True, eq=False)
class FaceSpace:
    """D is the basis as a real matrix, with a unit column for each real number of an encoding.

    An image x has the encoding (DᵀD)⁻¹Dᵀx in every number system, up to scale and offset.
    """

    basis: Basis
    representation: str
    size: tuple[int, int]  # height, width
    _grams: dict[tuple[int, int], Array] = field(default_factory=dict, init=False, repr=False)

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

    def project(self, values: Array, basis: Array) -> Array:
        """Dᵀx, as (n, features), for the float32 ``values`` (..., n, colours) of some pixels.

        ``basis`` (..., 4, l) is ``unit_basis`` at those pixels. There are three colours, or one
        for grey. D is never formed: each colour is multiplied by each channel of W, and the
        algebra's table mixes those products.
        """
        count, colours = values.shape[-2:]
        products = values.reshape(-1, count * colours).T @ basis.reshape(-1, 4 * self.rank)
        mixing = self._mixing if colours == 3 else self._mixing.sum(axis=1)
        mixed = mixing.reshape(self.channels, -1) @ products.reshape(count, -1, self.rank)
        return mixed.reshape(count, self.features)

    @cached_property
    def unit_basis(self) -> Array:
        """W with columns of unit length, as float32 (h, w, 4, l)."""
        W = self.basis.W
        squares = np.einsum("cml,cml->cl", W, W, dtype=np.float64)
        if not self.basis.algebra.independent_channels:
            squares = squares.sum(axis=0)
        norms = np.sqrt(np.where(squares > 0, squares, 1))
        by_pixel = np.divide(W.swapaxes(0, 1), norms, dtype=np.float32, order="C")
        return by_pixel.reshape(*self.size, 4, self.rank)

    @cached_property
    def even_and_odd_basis(self) -> tuple[Array, Array]:
        """The left halves (h, ⌈w/2⌉, 4, l) of the even and the odd part of ``unit_basis``.

        They multiply an image's left half plus, and minus, its mirror's. The sum of the two
        products is Dᵀx, and their difference is the same for the mirror image.
        """
        width = self.size[1]
        half_width = math.ceil(width / 2)
        left = self.unit_basis[:, :half_width]
        right = self.unit_basis[:, ::-1][:, :half_width]
        even, odd = (left + right) / 2, (left - right) / 2
        even[:, width // 2 :] /= 2  # the middle column of an odd width meets itself
        return even, odd

    def gram(self, top: int, bottom: int) -> Array:
        """DᵀD (features, features) over the image's rows from ``top`` to before ``bottom``."""
        if (top, bottom) not in self._grams:
            W = self.unit_basis[top:bottom].reshape(-1, 4, self.rank).swapaxes(0, 1)
            gram = np.zeros((self.features, self.features))
            for chunk in chunks(W.shape[1], 4 * self.rank):
                gram += self.basis.algebra.real_gram(W[:, chunk])
            self._grams[top, bottom] = gram
        return self._grams[top, bottom]

    @cached_property
    def _mixing(self) -> Array:
        """(channels, 3, 4): what a colour times a channel of W adds to each part of Dᵀx."""
        # (3, 4): the four parts of a pure red, green and blue pixel.
        primaries = to_rb(np.eye(3)[:, None, None], self.representation)[:, 0].T
        return np.einsum("no,ocu->unc", primaries, self.basis.algebra.table).astype(np.float32)
