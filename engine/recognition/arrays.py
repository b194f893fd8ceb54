"""Array operations that the matchers share: chunking, normalising and batched products."""

import numpy as np

from engine.common import Array

_VALUES_PER_CHUNK = 2**22  # a bound on memory, and on the wait for a cancel


def chunks(count: int, values_each: int) -> list[slice]:
    """Slices of ``count`` items, where the work on one item holds ``values_each`` numbers."""
    step = max(1, _VALUES_PER_CHUNK // values_each)
    return [slice(first, min(first + step, count)) for first in range(0, count, step)]


def normalize(vectors: Array) -> Array:
    """Unit length along the last axis. Zero stays zero, and so scores zero against everything."""
    norms = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))[..., None]
    return vectors / np.where(norms > 0, norms, 1)


def flat_matmul(vectors: Array, matrix: Array) -> Array:
    """``vectors @ matrix`` as one product, where NumPy would make one for each leading index."""
    return (vectors.reshape(-1, len(matrix)) @ matrix).reshape(*vectors.shape[:-1], -1)
