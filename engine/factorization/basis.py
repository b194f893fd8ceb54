"""A basis, and the least-squares encodings of images in it."""

from dataclasses import dataclass
from functools import cached_property

from engine.algebra import Algebra, Encoder
from engine.common import Array


@dataclass(frozen=True, eq=False)
class Basis:
    """W (4, M, l) in its number system, around a mean (4, M, 1) if the method centres its data."""

    W: Array
    algebra: Algebra
    mean: Array | None = None

    def encode(self, X: Array) -> Array:
        """The float64 least-squares encodings (channels, l, n) of X (4, M, n)."""
        return self._encoder(X if self.mean is None else X - self.mean)

    def decode(self, coefficients: Array) -> Array:
        """The images (4, M, n) that encodings, or columns of H, stand for."""
        product = self.algebra.multiply(self.W, coefficients)
        return product if self.mean is None else product + self.mean

    def restricted(self, pixels: slice | Array) -> "Basis":
        """The same basis on some of the pixels."""
        mean = None if self.mean is None else self.mean[:, pixels]
        return Basis(self.W[:, pixels], self.algebra, mean)

    def __reduce__(self) -> tuple[object, ...]:
        return Basis, (self.W, self.algebra, self.mean)  # without the encoder, which is a closure

    @cached_property
    def _encoder(self) -> Encoder:
        return self.algebra.encoder(self.W)
