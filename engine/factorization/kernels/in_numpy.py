"""What each kernel computes, in plain NumPy. The tests hold the compiled ones against these."""

import numpy as np

from engine.algebra import inner, rb, to_rb
from engine.common import Array
from engine.factorization.patches.plain import estimate_tile as estimate_tile


def hals_update(
    start: Array,
    gram: Array,
    cross: Array,
    sweeps: int,
    *,
    solved: Array | None = None,
    extrapolated: Array | None = None,
    before: Array | None = None,
    weight: float = 0.0,
    columns: slice = slice(None),
    steps: Array | None = None,
) -> None:
    """Lower ½⟨F, gram F⟩ - ⟨F, cross⟩ over a factor F = (p, r), (2, l, n), on the cone |r| <= p.

    Each sweep solves for every component in turn, exactly. The result goes to ``solved``, and
    solved + weight · (solved - before), clipped to the cone, to ``extrapolated``. Those three are
    ``start`` unless they are given, and may share memory. ``columns`` must be cut at multiples of
    ``COLUMNS_AT_ONCE``. With ``steps`` (n,), each column goes only that share of the way to its
    unconstrained optimum, as if its curvature were so much greater.
    """
    F, cross = _within_cone(start[:, :, columns]), cross[:, :, columns]
    eps, step = np.finfo(F.dtype).eps, 1 if steps is None else steps[columns]
    for _ in range(sweeps):
        for k in range(F.shape[1]):
            # Minimise a(p - p*)² + b(r - r*)², where p* and r* are the unconstrained optima.
            a, b = gram[:, k, k]
            slope_p, slope_r = step * (cross[:, k] - (gram[:, k, None] @ F)[:, 0])
            free_p = F[0, k] + (slope_p / a if a > 0 else 0)
            free_r = F[1, k] + (slope_r / b if b > 1e-12 * a else 0)
            excess = np.maximum(np.abs(free_r) - free_p, 0)
            p = np.maximum(free_p + (excess * b / (a + b) if a > 0 else 0), 0)
            r = free_r.clip(-p, p)
            F[0, k], F[1, k] = p, r * (np.abs(r) > eps * p)  # grey data would bring denormals
    move = F - (start if before is None else before)[:, :, columns]
    (start if solved is None else solved)[:, :, columns] = F
    (start if extrapolated is None else extrapolated)[:, :, columns] = _within_cone(
        F + weight * move
    )


def _within_cone(pair: Array) -> Array:
    """A sum and difference pair whose two original channels are clipped at zero."""
    return rb.decouple(rb.decouple(pair).clip(0)) / 2


def decouple_images(images: Array, first: int, count: int, is_full: bool, slab: Array) -> None:
    """Fill a slab (2, n, 2, width) with S and D of some pixels of uint8 images (n, 3·M)."""
    pixels = images.reshape(len(images), 1, -1, 3)[:, :, first : first + count]
    X = to_rb(pixels, "full" if is_full else "pure", dtype=slab.dtype)
    slab[..., :count] = rb.decouple(X).reshape(2, 2, count, -1).transpose(0, 3, 1, 2)


def complete(
    data: Array, fit: Array, missing: Array, delta: float, moduli: Array
) -> tuple[float, float, float]:
    """Replace a slab of WH by WH + c·(X - WH); both are (2, n, 2, width).

    c is 0 where a pixel is ``missing`` (n, pixels), and elsewhere min(1, δ / |residual|). Gives
    RES², the loss Σ (2c - c²)·|residual|², and Σ c²·|residual|². ``moduli`` gets each |residual|,
    or -1 for a missing pixel.
    """
    pixels = slice(missing.shape[1])
    residuals = data[..., pixels] - fit[..., pixels]
    squares = (residuals**2).sum(axis=(0, 2)) / 2
    trust = ~missing * (delta / np.maximum(np.sqrt(squares), delta))
    fit[..., pixels] += trust[:, None] * residuals
    moduli[:] = np.where(missing, -1, np.sqrt(squares))
    return inner(~missing, squares), inner(2 * trust - trust**2, squares), inner(trust**2, squares)


def step_in_orthant(
    point: Array, gradient: Array, size: float, free_rows: int, moved: Array, change: Array
) -> float:
    """Step against the gradient, and clip at zero past ``free_rows``; give ⟨gradient, change⟩."""
    moved[:] = point - size * gradient
    moved[:, free_rows:] = moved[:, free_rows:].clip(0)
    change[:] = moved - point
    return inner(gradient, change)


def step_in_cone(point: Array, gradient: Array, size: float, moved: Array, change: Array) -> float:
    """The same for a sum and difference pair, whose two original channels are clipped at zero."""
    moved[:] = _within_cone(point - size * gradient)
    change[:] = moved - point
    return inner(gradient, change)
