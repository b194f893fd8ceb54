"""The factors W and H: encoding images in a basis, and splitting a component in two."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.algebra import Algebra, Encoder
from engine.common import Array


class Factors(NamedTuple):
    """W (4, M, l), H (channels, l, N), and the mean (4, M, 1) of a method that centres."""

    W: Array
    H: Array
    mean: Array | None = None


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


def to_unit_rows(factors: Factors, by_channel: bool = False) -> Factors:
    """The same WH with every row of H of norm 1, scaled in place. The cosine matcher depends on it.

    ``by_channel`` is for an algebra in which each channel is a model of its own.
    """
    W, H, _ = factors
    squares = np.einsum("cln,cln->cl", H, H, dtype=np.float64)
    norms = np.sqrt(squares if by_channel else squares.sum(axis=0, keepdims=True)).astype(H.dtype)
    W *= norms[:, None]
    H /= np.where(norms > 0, norms, 1)[..., None]
    return factors


def split_strongest(
    factor: Array, energies: Array, k: int, random: np.random.Generator | None
) -> int:
    """Move a random share of the strongest row of a factor (..., l, n) to row k, in place.

    The caller copies that component, whose index is returned, to place k of the other factor, and
    WH is then as it was. The two part at the next update. With no ``random``, the share is a half
    everywhere.
    """
    donor = int(energies.argmax())
    share = 0.5 if random is None else 0.1 + 0.8 * random.random(factor.shape[-1])
    factor[..., k, :] = share * factor[..., donor, :]
    factor[..., donor, :] *= 1 - share
    energies[k] = energies[donor] = energies[donor] / 4
    return donor
