"""Finding the images in an array: which axis counts them, and how a row folds into a picture.

Where shapes leave it open, smoothness decides: neighbouring pixels differ less than anything else.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.common import InputError

_SAMPLE = 64  # images
_CLEARLY = 0.8  # one roughness is clearly less than another below this ratio
_MAX_ASPECT = 3


class Layout(NamedTuple):
    images: np.ndarray  # (N, height, width) or (N, height, width, 3); a view
    warnings: tuple[str, ...] = ()


def unfold(values: np.ndarray, count: int | None, column_major: bool, where: str) -> Layout:
    """``count`` is the number of labels, if any; ``column_major`` is MATLAB's convention."""
    stack = np.moveaxis(values, _image_axis(values, count, column_major, where), 0)
    if stack.ndim == 2:
        return _fold_rows(stack, column_major, where)
    if stack.ndim == 4:
        if stack.shape[3] not in (1, 3) and stack.shape[1] in (1, 3):
            stack = np.moveaxis(stack, 1, 3)
        if stack.shape[3] not in (1, 3):
            raise InputError(
                f"{where} has shape {values.shape}, with no axis of 1 or 3 colours; save it as "
                "H x W x 3 x N or N x H x W x 3."
            )
        stack = stack[..., 0] if stack.shape[3] == 1 else stack
    return Layout(stack)


def _image_axis(values: np.ndarray, count: int | None, column_major: bool, where: str) -> int:
    axes = [-1, 0] if column_major and values.ndim > 2 else [0, -1]
    if count is not None:
        axes = [axis for axis in axes if values.shape[axis] == count]
        if not axes:
            raise InputError(
                f"{where} has shape {values.shape}, but there are {count} labels; give one label "
                "an image."
            )
    if values.ndim == 4 and len(axes) == 2:
        colours = [side in (1, 3) for side in values.shape]
        possible = {0: colours[1] or colours[3], -1: colours[2]}
        axes = [axis for axis in axes if possible[axis]] or axes
    if values.ndim == 3 and len(axes) == 2:
        sides = {0: values.shape[1:], -1: values.shape[:2]}
        axes = [axis for axis in axes if max(sides[axis]) <= _MAX_ASPECT * min(sides[axis])] or axes
    if len(axes) == 1:
        return axes[0]
    usual, other = (_roughness(_middle(values), axis) for axis in axes)
    return axes[1] if usual < _CLEARLY * other else axes[0]


def _fold_rows(rows: np.ndarray, column_major: bool, where: str) -> Layout:
    length = rows.shape[1]
    sample = rows[:: max(1, len(rows) // _SAMPLE)].astype(np.float32)
    colours = 3 if _is_colour(sample, column_major) else 1
    shape = _picture_shape(sample, colours, column_major)
    if not shape and length == 3 * math.isqrt(length // 3) ** 2:
        colours, shape = 3, _picture_shape(sample, 3, column_major)
    if not shape:
        raise InputError(
            f"{where} has rows of {length:,} values, which fold into no clear picture; save it as "
            "an H x W x N or H x W x 3 x N stack."
        )
    warnings = []
    if shape[0] != shape[1] or colours == 3:
        kind = "colour" if colours == 3 else "grey"
        warnings.append(
            f"The file does not give the image size: its rows were read as {shape[0]}x{shape[1]} "
            f"{kind} images. Check that the faces look right."
        )
    mean = _folded(sample, shape, colours, column_major).mean(axis=0)
    if np.abs(mean - mean[::-1]).mean() < 0.5 * np.abs(mean - mean[:, ::-1]).mean():
        warnings.append(
            "The faces seem to lie on their side, as when rows are flattened in the other order; "
            "save them as a stack of upright images."
        )
    return Layout(_folded(rows, shape, colours, column_major), tuple(warnings))


def _picture_shape(sample: np.ndarray, colours: int, column_major: bool) -> tuple[int, int] | None:
    """The wrong shape puts unrelated pixels side by side. A square wins unless clearly rougher."""
    pixels = sample.shape[1] // colours
    sides = [side for side in range(2, math.isqrt(pixels) + 1) if pixels % side == 0]
    shapes = [(side, pixels // side) for side in sides if pixels <= _MAX_ASPECT * side**2]
    across_folds = 2 if column_major else 1
    rough = {
        shape: _roughness(_folded(sample, shape, colours, column_major), across_folds)
        for shape in [*shapes, *((width, height) for height, width in shapes)]
    }
    if not rough:
        return None
    best = min(rough, key=rough.__getitem__)
    side = math.isqrt(pixels)
    if (side, side) in rough:
        return best if rough[best] < _CLEARLY * rough[side, side] else (side, side)
    return best if rough[best] < _CLEARLY * max(rough.values()) else None


def _folded(
    rows: np.ndarray, shape: tuple[int, int], colours: int, column_major: bool
) -> np.ndarray:
    if column_major:
        images = rows.reshape(len(rows), colours, *shape[::-1]).transpose(0, 3, 2, 1)
    else:
        images = rows.reshape(len(rows), *shape, colours)
    return images if colours == 3 else images[..., 0]


def _is_colour(sample: np.ndarray, column_major: bool) -> bool:
    """Colour planes rise and fall together, which three parts of a grey image do not."""
    length = sample.shape[1]
    if length % 3 or length < 48:
        return False
    if column_major:
        steps = np.diff(sample.reshape(len(sample), 3, -1), axis=2)
        red, green = steps[:, 0], steps[:, 1]
        return bool((red * green).sum() > 0.5 * np.linalg.norm(red) * np.linalg.norm(green))
    # Interleaved, the step from red to green is unlike that from blue to the next pixel's red.
    step_sizes = np.abs(np.diff(sample, axis=1)).mean(axis=0)
    inside, between = np.median(step_sizes[::3]), np.median(step_sizes[2::3])
    return bool(min(inside, between) < _CLEARLY * max(inside, between))


def _middle(values: np.ndarray) -> np.ndarray:
    starts = (max(0, side // 2 - _SAMPLE // 2) for side in values.shape)
    return values[tuple(slice(start, start + _SAMPLE) for start in starts)].astype(np.float32)


def _roughness(values: np.ndarray, axis: int) -> float:
    """Infinite along an axis of length 1, which cannot be a side of a picture."""
    return float(np.abs(np.diff(values, axis=axis)).mean()) if values.shape[axis] > 1 else math.inf
