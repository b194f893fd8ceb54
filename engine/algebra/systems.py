"""The number systems side by side, so that later stages treat every method alike."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.algebra import quaternion, rb
from engine.algebra.least_squares import (
    Encoder,
    channel_encoder,
    nonnegative_solver,
    stacked_encoder,
)
from engine.common import Array

PARTS = ("Re", "Imᵢ", "Imⱼ", "Imₖ")
PART_TITLES = ("Re", "Imᵢ: red", "Imⱼ: green", "Imₖ: blue")
COLOURS = ("Mean", "Red", "Green", "Blue")


@dataclass(frozen=True)
class Algebra:
    """How W (4, M, l) and H (channels, l, N) combine, and what their channels are called."""

    name: str
    multiply: Callable[[Array, Array], Array]
    encoder: Callable[[Array], Encoder]
    basis_channels: tuple[str, ...]
    coefficient_channels: tuple[str, ...]
    independent_channels: bool = False  # each channel is a model of its own, so cosines add up

    @cached_property
    def table(self) -> Array:
        """What each channel of W times each of an encoding gives: (4 results, 4, channels).

        An encoding has all four parts even where H has two.
        """
        channels = 1 if len(self.coefficient_channels) == 1 else 4
        return self.multiply(np.eye(4)[:, :, None], np.eye(channels)[:, None, :])

    def real_matrix(self, W: Array, readings: Array) -> Array:
        """What each real number of an encoding adds to ``readings`` (n, 4) of a pixel's channels.

        It is float32 (M, n, channels · l).
        """
        mixing = np.einsum("no,ocu->nuc", readings, self.table).reshape(-1, 4).astype(np.float32)
        by_pixel = W.astype(np.float32, copy=False).swapaxes(0, 1)
        return (mixing @ by_pixel).reshape(W.shape[1], len(readings), -1)

    def real_gram(self, W: Array) -> Array:
        """The Gram matrix of the ``real_matrix`` of all four channels, in float64."""
        _, pixels, rank = W.shape
        rows = np.ascontiguousarray(W.swapaxes(0, 1), np.float64).reshape(pixels, 4 * rank)
        products = (rows.T @ rows).reshape(4, rank, 4, rank)
        pairs = np.einsum("ocu,odv->uvcd", self.table, self.table)
        gram = np.tensordot(pairs, products, ((2, 3), (0, 2))).swapaxes(1, 2)
        return gram.reshape(len(gram) * rank, -1)

    def nonnegative_encoder(self, W: Array) -> Encoder:
        """X -> the H >= 0, with the ``coefficient_channels``, that minimises ‖X - WH‖."""
        W, rank = W.astype(np.float64), W.shape[2]
        # NRBMF's H has only the real and j parts.
        parts = np.arange(0, self.table.shape[2], 2 if len(self.coefficient_channels) == 2 else 1)
        used = (parts[:, None] * rank + np.arange(rank)).ravel()
        gram = self.real_gram(W)[np.ix_(used, used)]
        lengths = np.sqrt(gram.diagonal())[:, None]
        lengths[lengths == 0] = 1  # columns of one length let the solver converge evenly
        solve = nonnegative_solver(gram / lengths / lengths.T)
        rows = W.swapaxes(1, 2).reshape(4 * rank, -1)

        def encode(X: Array) -> Array:
            products = (rows @ X).reshape(4, 4, rank, -1)  # by X's channel, and then by W's
            cross = np.einsum("ocu,ocln->uln", self.table[..., parts], products)
            return (solve(cross.reshape(len(used), -1) / lengths) / lengths).reshape(cross.shape)

        return encode

    def __reduce__(self) -> str:
        """Pickled by name, since each is told by its identity."""
        return next(name for name, value in globals().items() if value is self)


REDUCED_BIQUATERNION = Algebra("rb", rb.multiply, rb.encoder, PARTS, ("H₀", "H₂"))
QUATERNION = Algebra(
    "quaternion", quaternion.multiply, quaternion.encoder, PARTS, ("H₀", "H₁", "H₂", "H₃")
)
REAL_CHANNELS = Algebra("real-channels", np.matmul, channel_encoder, COLOURS, COLOURS, True)
REAL_STACKED = Algebra("real", np.matmul, stacked_encoder, COLOURS, ("H",))
ALGEBRAS = {
    each.name: each for each in (REDUCED_BIQUATERNION, QUATERNION, REAL_CHANNELS, REAL_STACKED)
}
