"""The array type of annotations, and the small operations on arrays that every stage needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.common.errors import InputError, described

Array = NDArray[Any]
"""Its shape and dtype are in the docstring of whatever takes or gives it."""

_VALUES_AT_ONCE = 2**22  # a bound on memory, and on the wait for a cancel


def as_array(values: object, name: str) -> Array:
    try:
        return np.asarray(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be one array, whose parts all have one shape.") from error


def checked_mask(mask: object, shape: tuple[int, ...], or_else: str = "") -> Array:
    """A user's mask, if it is booleans of this shape. ``or_else`` names what else would do."""
    values = as_array(mask, "The mask")
    if values.dtype != bool or values.shape != shape:
        found = f"{values.dtype} of shape {values.shape}" if values.ndim else described(mask)
        wanted = f"{or_else}, or booleans" if or_else else "booleans"
        raise InputError(
            f"The mask must be {wanted} of shape {shape}, True where a pixel is missing, "
            f"not {found}."
        )
    return values


def slices(count: int, step: int) -> list[slice]:
    """Consecutive slices of ``step`` items each, which together cover ``count`` items."""
    return [slice(first, min(first + step, count)) for first in range(0, count, step)]


def chunks(count: int, size_each: int, most: int = _VALUES_AT_ONCE) -> list[slice]:
    """The ``slices`` of as many items as fit in ``most``, and of one at least."""
    return slices(count, max(1, most // max(1, size_each)))


def unit_length(vectors: Array) -> Array:
    """Each of length 1 along the last axis. Zero stays zero, and so is like no other vector."""
    lengths = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))[..., None]
    return vectors / np.where(lengths > 0, lengths, 1)
