"""The number systems side by side, so that later stages treat every method alike."""

from collections.abc import Callable
from dataclasses import dataclass

from engine.algebra import quaternion, rb, real
from engine.algebra.least_squares import Encoder
from engine.common import Array

PARTS = ("Re", "Im_i", "Im_j", "Im_k")
COLOURS = ("Mean", "Red", "Green", "Blue")


@dataclass(frozen=True)
class Algebra:
    """How W (4, M, l) and H (channels, l, N) combine, and what their channels are called."""

    multiply: Callable[[Array, Array], Array]
    encoder: Callable[[Array], Encoder]
    basis_channels: tuple[str, ...]
    coefficient_channels: tuple[str, ...]
    independent_channels: bool = False  # each channel is a model of its own, so cosines add up

    def __reduce__(self) -> str:
        """Pickled by name, since each is told by its identity."""
        return next(name for name, value in globals().items() if value is self)


REDUCED_BIQUATERNION = Algebra(rb.multiply, rb.encoder, PARTS, ("H0", "H2"))
QUATERNION = Algebra(quaternion.multiply, quaternion.encoder, PARTS, ("H0", "H1", "H2", "H3"))
REAL_CHANNELS = Algebra(real.multiply, real.channel_encoder, COLOURS, COLOURS, True)
REAL_STACKED = Algebra(real.multiply, real.stacked_encoder, COLOURS, ("H",))
