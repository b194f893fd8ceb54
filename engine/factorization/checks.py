"""Refusing a solve that cannot work, before any work is done."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from engine.algebra import QUATERNION, ImageMatrix, Matrix, require_non_negative
from engine.common import Array, InputError, as_array, free_memory
from engine.factorization.registry import FEWEST_IMAGES, METHODS
from engine.factorization.result import Factors
from engine.factorization.settings import SolveSettings

# Largest entries outside these ranges overflow or vanish in the Gram matrices.
_SAFE_RANGE = {"float32": (1e-6, 1e6), "float64": (1e-50, 1e50)}


def checked_data(
    X: ArrayLike | ImageMatrix, mask: ArrayLike | None, settings: SolveSettings
) -> tuple[Matrix, Array | None]:
    """X in the solve's dtype, and its missing entries if it has any.

    Images stay images for a method that can read those.
    """
    if isinstance(X, ImageMatrix):
        require_fit(X.shape[1], X.shape[2], settings)
        X = replace(X, dtype=settings.precision)
        missing = _checked_mask(mask, X, settings)
        return X if METHODS[settings.method].by_blocks else X[:, :, :], missing
    X = as_array(X, "X")
    if X.ndim != 3 or len(X) != 4 or X.size == 0 or X.dtype.kind not in "buif":
        raise InputError(
            "X must be real numbers of shape (4, pixels, images), as to_rb makes it, "
            f"not {X.dtype} of shape {X.shape}."
        )
    missing = _checked_mask(mask, X, settings)
    needs_no_copy = X.dtype == settings.precision and X.flags.c_contiguous and missing is None
    require_fit(X.shape[1], X.shape[2], settings, copies=not needs_no_copy)
    X = X if missing is None else np.where(missing, 0, X)
    largest = require_non_negative(X, "X")
    low, high = _SAFE_RANGE[settings.precision]
    if largest and not low <= largest <= high:
        raise InputError(
            f"The largest value in X is {largest:g}, out of range for {settings.precision}; "
            "scale X to 0..1."
        )
    return np.ascontiguousarray(X, settings.precision), missing


def _checked_mask(mask: ArrayLike | None, X: Matrix, settings: SolveSettings) -> Array | None:
    if mask is None:
        return None
    missing = as_array(mask, "The mask")
    if missing.dtype != bool or missing.shape != X.shape[1:]:
        raise InputError(
            f"The mask must be booleans of shape {X.shape[1:]}, True where a pixel is missing, not "
            f"{missing.dtype} of shape {missing.shape}."
        )
    if missing.all():
        raise InputError("The mask hides everything; True is for the pixels that are missing.")
    require_able(settings, masked=bool(missing.any()))
    return missing if missing.any() else None


def require_able(settings: SolveSettings, masked: bool = False, remote: bool = False) -> None:
    wishes = {
        "steer the sparsity": settings.sparsity is not None,
        "use the Huber loss": settings.loss == "huber",
        "solve with missing pixels": masked,
        "solve on a cluster": remote,
    }
    method = METHODS[settings.method]
    if not method.by_blocks and (unmet := [wish for wish, is_made in wishes.items() if is_made]):
        raise InputError(f"{method.title} cannot {' or '.join(unmet)}; use the method rbhals.")


def require_fit(
    pixels: int, images: int, settings: SolveSettings, copies: bool | None = None
) -> None:
    """Refuse a rank above min(M, N), and a solve that needs more memory than is free.

    ``copies`` says whether an X has to be made, which for images depends on the method.
    """
    require_able(settings)
    rank = max([settings.rank, *(earlier for earlier, _ in settings.after)])
    if rank > min(pixels, images):
        whose = "" if rank == settings.rank else " of an earlier solve (--after)"
        raise InputError(
            f"The rank{whose} is {rank}, but {images} training images of {pixels} pixels "
            f"allow at most {min(pixels, images)}; lower the rank."
        )
    method = METHODS[settings.method]
    data_copies, factor_copies = method.memory
    held = data_copies * (min(images, FEWEST_IMAGES) if method.by_blocks else images)
    held += images * (not method.by_blocks if copies is None else copies)
    entry = 4 * np.dtype(settings.precision).itemsize
    factor_bytes = entry * factor_copies * rank
    pixel_bytes = entry * held + factor_bytes
    image_bytes = factor_bytes * images * len(method.algebra.coefficient_channels) // 4
    needed, free = pixel_bytes * pixels + image_bytes, free_memory()
    if needed > free:
        fitting = max(0, int((free - image_bytes) / pixel_bytes))
        side = math.isqrt(fitting)
        remedy = (
            f"images of up to {fitting:,} pixels (such as {side} x {side}) would fit"
            if fitting
            else "use fewer images or a lower rank"
        )
        raise InputError(
            f"This solve needs {needed / 1e9:.3g} GB of memory and {free / 1e9:.3g} GB is free; "
            f"{remedy}."
        )


def checked_start(init: tuple[ArrayLike, ArrayLike], X: Matrix, settings: SolveSettings) -> Factors:
    """Copies of the starting factors, in the solve's dtype."""
    method = METHODS[settings.method]
    if not method.iterative:
        raise InputError(f"{method.title} is solved directly and takes no starting factors.")
    try:
        W, H = (np.array(factor, settings.precision) for factor in init)
    except (TypeError, ValueError) as error:
        raise InputError("init must be a pair of real arrays, (W, H).") from error
    channels = len(method.algebra.coefficient_channels)
    shapes = (4, X.shape[1], settings.rank), (channels, settings.rank, X.shape[2])
    for name, factor, shape in zip("WH", (W, H), shapes, strict=True):
        if factor.shape != shape:
            raise InputError(f"The starting {name} must have shape {shape}, not {factor.shape}.")
        if method.algebra is QUATERNION:  # its real part is free
            factor = np.concatenate([abs(factor[:1]), factor[1:]])
        require_non_negative(factor, f"The starting {name}")
    return Factors(W, H)
