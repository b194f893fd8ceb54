"""Making one component out of a share of another, which leaves WH as it is."""

import numpy as np

from engine.common import Array


def split_strongest(
    factor: Array, energies: Array, k: int, random: np.random.Generator | None
) -> int:
    """Move a random share of the strongest row of a factor (..., l, n) to row k, in place.

    The caller copies that component, whose index is returned, to place k of the other factor. The
    two part at the next update. With no ``random``, the share is a half everywhere.
    """
    donor = int(energies.argmax())
    share = 0.5 if random is None else 0.1 + 0.8 * random.random(factor.shape[-1])
    factor[..., k, :] = share * factor[..., donor, :]
    factor[..., donor, :] *= 1 - share
    energies[k] = energies[donor] = energies[donor] / 4
    return donor
