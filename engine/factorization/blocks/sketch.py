"""A small stand-in for X on which early iterations are cheap.

H is all that they need to find, since W follows from it. A few hundred pixels pin H down nearly
as well as all of them, and their rows lie close to a space of twice the rank.
"""

import numpy as np

from engine.algebra import rb
from engine.common import Array
from engine.factorization.blocks.kernels import TILE
from engine.factorization.blocks.solver import BlockSolver
from engine.factorization.blocks.tiles import to_tiles
from engine.factorization.result import Factors

_PIXELS_A_COMPONENT = 15
_FEWEST_PIXELS = 384
_GOLDEN = (5**0.5 - 1) / 2


def sample_pixels(pixels: int, rank: int, random: np.random.Generator) -> Array | None:
    """Evenly spread pixels, or None where a sketch would save too little."""
    count = TILE * -(-max(_FEWEST_PIXELS, _PIXELS_A_COMPONENT * rank) // TILE)
    if 2 * count > pixels:
        return None
    # Golden-ratio steps cannot fall in step with the image's width, as a fixed stride can.
    return np.unique(((random.random() + _GOLDEN * np.arange(count)) % 1 * pixels).astype(int))


def sketch_solver(sample: Array, start: Factors, seed: int) -> BlockSolver:
    """A solver on sampled rows of X, compressed to their leading right singular directions."""
    W, H = to_tiles(start.W), rb.decouple(start.H)
    width = max(2 * H.shape[1] // 16 * 16, 32)  # whole vector registers
    if 3 * width > 2 * sample.shape[2]:
        return BlockSolver(sample, W, H, seed)
    data = rb.decouple(sample)
    probes = np.random.default_rng(seed).standard_normal((width, data.shape[1]), data.dtype)
    directions = np.linalg.qr((probes @ data).mT).Q
    directions = np.linalg.qr(data.mT @ (data @ directions)).Q
    return BlockSolver(rb.couple(data @ directions, channels=4), W, H, seed, directions)
