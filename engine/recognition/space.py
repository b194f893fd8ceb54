"""A basis as the matchers see it: a map from images of one size to encodings."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.algebra.representation import to_images, to_rb
from engine.arrays import Array
from engine.errors import InputError
from engine.factorization.basis import Basis

_VALUES_AT_ONCE = 2**22


@dataclass(frozen=True, eq=False)
class FaceSpace:
    basis: Basis
    representation: str
    size: tuple[int, int]  # height, width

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


def chunks(count: int, values_each: int) -> Iterator[slice]:
    """Slices of ``count`` items, small enough for bounded memory and a prompt cancel."""
    step = max(1, _VALUES_AT_ONCE // values_each)
    return (slice(first, min(first + step, count)) for first in range(0, count, step))


def unit(vectors: Array) -> Array:
    """Unit length along the last axis. Zero stays zero, and so scores zero against everything."""
    lengths = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))[..., None]
    return vectors / np.where(lengths > 0, lengths, 1)
