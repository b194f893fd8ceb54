"""Matrix products, shared among the helper threads by panels of pixels.

BLAS's own threads wait for each other by spinning, which takes many times as long once another
program has one of the cores. The panels depend on the shapes alone, so sums keep their order.
"""

import numpy as np

from engine.common import Array
from engine.factorization.blocks.threads import MOST_SHARES, share_out, spans, summed

_LEAST_SHARE = 512  # pixels; fewer are not worth handing to another thread


def panels(length: int) -> list[slice]:
    return spans(length, max(1, min(MOST_SHARES, length // _LEAST_SHARE)), multiple=16)


def times_wide(rows: Array, wide: Array, out: Array | None = None) -> Array:
    """(..., k, n) by (..., n, pixels), in the precision of the second."""
    rows = rows.astype(wide.dtype, copy=False)
    product = np.empty((*rows.shape[:-1], wide.shape[-1]), wide.dtype) if out is None else out
    share_out(lambda at: np.matmul(rows, wide[..., at], product[..., at]), panels(wide.shape[-1]))
    return product


def wide_times(wide: Array, tall: Array) -> Array:
    """(..., k, pixels) by (..., pixels, n). Each panel is in the precision of the second."""

    def of_panel(at: slice) -> Array:
        product = wide[..., at].astype(tall.dtype, copy=False) @ tall[..., at, :]
        return product.astype(wide.dtype, copy=False)

    return summed(of_panel, panels(wide.shape[-1]))
