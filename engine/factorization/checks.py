"""Refusing a solve that cannot work, before any work is done."""

import math
from bisect import bisect_right
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from engine.algebra import QUATERNION, ImageMatrix, Matrix, require_non_negative
from engine.common import Array, InputError, as_array, checked_mask, free_memory
from engine.factorization.blocks.data import images_a_block
from engine.factorization.contract import Method
from engine.factorization.factors import Factors
from engine.factorization.registry import METHODS
from engine.factorization.settings import SOLVE_OPTIONS, SolveSettings

# Largest entries outside these ranges overflow or vanish in the Gram matrices.
_SAFE_RANGE = {"float32": (1e-6, 1e6), "float64": (1e-50, 1e50)}
# Entries from which 8-bit images are held as float32 by a method that can. Its products with them
# then take half the time, and round ten thousand times more finely than the images do.
_LEAST_NARROW = 2**22


def checked_data(
    X: ArrayLike | ImageMatrix, mask: ArrayLike | None, settings: SolveSettings
) -> tuple[Matrix, Array | None]:
    """X in the solve's dtype, and its missing entries if it has any.

    Images stay images for a method that can read those.
    """
    if isinstance(X, ImageMatrix):
        require_fit(X.shape[1], X.shape[2], settings)
        is_narrow = settings.method.takes("dtype") and math.prod(X.shape) >= _LEAST_NARROW
        X = replace(X, dtype="float32" if is_narrow else settings.precision)
        missing = _missing_entries(mask, X, settings)
        if settings.method.reads_blocks:
            return X, missing
        X = X[:, :, :]
        return X if missing is None else np.where(missing, 0, X), missing
    X = as_array(X, "X")
    if X.ndim != 3 or len(X) != 4 or X.size == 0 or X.dtype.kind not in "buif":
        raise InputError(
            "X must be real numbers of shape (4, pixels, images), as to_rb makes it, "
            f"not {X.dtype} of shape {X.shape}."
        )
    missing = _missing_entries(mask, X, settings)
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


def _missing_entries(mask: ArrayLike | None, X: Matrix, settings: SolveSettings) -> Array | None:
    if mask is None:
        return None
    missing = checked_mask(mask, X.shape[1:])
    if missing.all():
        raise InputError("The mask hides everything; True is for the pixels that are missing.")
    require_able(settings, masked=bool(missing.any()))
    return missing if missing.any() else None


def checked_labels(labels: ArrayLike | None, images: int, method: Method) -> Array | None:
    """int (N,) for a supervised method, with -1 for an image that has no class."""
    if labels is None and not method.takes("labels"):
        return None
    given = np.full(images, -1) if labels is None else as_array(labels, "The labels")
    if given.shape != (images,) or given.dtype.kind not in "iuU":
        raise InputError(
            f"The labels must be {images} whole numbers or texts, one for each image, not "
            f"{given.dtype} of shape {given.shape}."
        )
    if not method.takes("labels"):
        return None
    if given.dtype.kind == "U":
        given = np.unique(np.append("", given), return_inverse=True)[1][1:] - 1
    if given.max() < 0:
        raise InputError(f"{method.title} is supervised, and none of these images has a label.")
    return given.astype(np.intp)


def require_able(settings: SolveSettings, masked: bool = False, remote: bool = False) -> None:
    """Refuse what the method cannot do, and name one that can."""
    method = settings.method
    if remote and settings.smoothing:
        raise InputError(
            "A graph joins images on different Dask workers; smooth without --scheduler."
        )
    wishes = {name: SOLVE_OPTIONS[name].ability for name in settings.specials}  # by their keywords
    if masked:
        wishes["mask"] = "solve with missing pixels"
    if remote:
        wishes["dask"] = "solve on Dask workers"
    if settings.after:
        wishes["start"] = "start from earlier factors"
    if lacking := [keyword for keyword in wishes if not method.takes(keyword)]:
        able = next(each.name for each in METHODS.values() if each.takes(lacking[0]))
        remedy = f"use the method {able}"
        if lacking == ["mask"] and not method.is_built_in:
            remedy = f"give it a parameter called mask, or {remedy}"
        abilities = " or ".join(wishes[keyword] for keyword in lacking)
        raise InputError(f"{method.title} cannot {abilities}; {remedy}.")


def memory_needed(
    pixels: int, images: int, settings: SolveSettings, copies: bool | None = None
) -> int:
    """The bytes of a solve. ``copies`` says whether X has to be made; None is as for images."""
    method, rank = settings.method, _highest_rank(settings)
    data_copies, factor_copies = method.memory
    by_blocks = method.reads_blocks
    columns = data_copies * (images_a_block(pixels, images) if by_blocks else images)
    if not by_blocks if copies is None else copies:
        columns += images
    factor_entries = rank * (4 * pixels + len(method.algebra.coefficient_channels) * images)
    entries = 4 * pixels * columns + factor_copies * factor_entries
    return math.ceil(np.dtype(settings.precision).itemsize * entries)


def _highest_rank(settings: SolveSettings) -> int:
    return max([settings.rank, *(earlier for earlier, _ in settings.after)])


def require_fit(
    pixels: int, images: int, settings: SolveSettings, copies: bool | None = None
) -> None:
    """Refuse a rank above min(M, N), and a solve whose ``memory_needed`` is not free."""
    require_able(settings)
    rank = _highest_rank(settings)
    if rank > min(pixels, images):
        whose = "" if rank == settings.rank else " of an earlier solve (--after)"
        raise InputError(
            f"The rank{whose} is {rank}, but {images} training images of {pixels} pixels "
            f"allow at most {min(pixels, images)}; lower the rank."
        )
    needed_for = partial(memory_needed, images=images, settings=settings, copies=copies)
    needed, free = needed_for(pixels), free_memory()
    if needed > free:
        fitting = bisect_right(range(1, pixels), free, key=needed_for)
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
    method = settings.method
    if not method.takes("start"):
        direct = "" if method.iterative else " is solved directly and"
        raise InputError(f"{method.title}{direct} takes no starting factors.")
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
