"""The control for a basis: one that was never fitted.

What a method scores beyond this is what its fitting has gained.
"""

import numpy as np

from engine.algebra import REDUCED_BIQUATERNION, Matrix
from engine.common import Progress, chunks, reported
from engine.factorization.contract import built_in
from engine.factorization.factors import Factors
from engine.factorization.iterates import Iterate


@built_in(
    "Random", REDUCED_BIQUATERNION, place=11, in_all=False, is_control=True, reads_blocks=True
)
def random(X: Matrix, rank: int, seed: int, *, progress: Progress) -> Iterate:
    """The control: a basis of uniform random numbers, with only H fitted to it."""
    _, pixels, images = X.shape
    W = np.random.default_rng(seed).random((4, pixels, rank)).astype(X.dtype)
    encode = REDUCED_BIQUATERNION.nonnegative_encoder(W)
    blocks = reported(chunks(images, 4 * pixels), progress)
    H = np.concatenate([encode(X[:, :, block]) for block in blocks], axis=2).astype(X.dtype)
    return Iterate(None, True, lambda: Factors(W, H))
