"""A cost for every layout that fits an array: the right one puts similar pixels side by side.

The cost is the roughness down and across the images, times factors for how unusual the layout is.
"""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from engine.common import Array
from engine.datasets.arrays.layout import Layout
from engine.datasets.arrays.neighbours import NeighbourSample, Step

# Which layouts are tried.
_MIN_SIDE = 2  # pixels, of an image with an axis for each side
_MIN_FLATTENED_SIDE = 5  # pixels, of a flattened image
_MAX_FLATTENED_ASPECT = 3  # its longer side over its shorter
_MAX_IMAGE_AXES = 3  # axes that count images, such as person, session and shot

# Factors on the cost, so that the usual layout wins where the pixels cannot tell. Round figures.
_USUAL_ASPECT = 1.5  # a more elongated image costs more, in proportion
_USUAL_MIN_SIDE = 6  # pixels; so does a narrower one
_UNUSUAL_IMAGE_AXIS = 1.1  # images are counted along another axis than the format's usual one
_FURTHER_IMAGE_AXIS = 1.2  # for each axis that counts images, after the first
_FLATTENED_SQUARE = 0.8
_FLATTENED_IN_MANY_AXES = 1.3  # flattened images in more than a matrix
_SEPARATED_SIDES = 1.5  # another axis lies between the height and the width


class ScoredLayout(NamedTuple):
    cost: float  # about 1 for noise, and far less for pictures
    layout: Layout


class _Candidate(NamedTuple):
    """A layout, with its steps to the two neighbouring pixels and to the next colour."""

    layout: Layout
    down: Step  # in a flattened image, along the slower index
    across: Step
    colour: Step | None


def score_layouts(stack: Array, column_major: bool, single: bool = False) -> list[ScoredLayout]:
    """The layouts that fit each array in a stack (arrays, *shape), lowest cost first.

    ``column_major`` is MATLAB's convention. With ``single``, an array may also be just one image.
    """
    sample = NeighbourSample(stack)
    shape = stack.shape[1:]
    usual_image_axis = len(shape) - 1 if column_major and len(shape) > 2 else 0
    scored = []
    for layout, down, across, colour in _candidates(shape, column_major):
        image_axes = [axis for axis, letter in enumerate(layout.axes) if letter == "N"]
        if len(image_axes) > _MAX_IMAGE_AXES or not (image_axes or single):
            continue
        smoother, rougher = sorted(map(sample.roughness, (down, across)))
        short, long = sorted(layout.view(stack[0]).shape[-3:-1])
        cost = rougher**1.5 * smoother**0.5  # a picture is smooth in both directions
        cost *= max(1, long / short / _USUAL_ASPECT)
        cost *= max(1, _USUAL_MIN_SIDE / short)
        if len(image_axes) > 1:
            cost *= _FURTHER_IMAGE_AXIS ** (len(image_axes) - 1)
        elif image_axes and image_axes[0] != usual_image_axis:
            cost *= _UNUSUAL_IMAGE_AXIS
        if layout.size:
            square_factor = _FLATTENED_SQUARE if short == long else 1
            axes_factor = _FLATTENED_IN_MANY_AXES if len(shape) > 2 else 1
            cost *= square_factor * axes_factor
        elif "HW" not in str(layout):
            cost *= _SEPARATED_SIDES
        if colour:
            cost *= sample.colour_cost(colour, across)
        scored.append(ScoredLayout(cost, layout))
    return sorted(scored)


def _candidates(shape: tuple[int, ...], column_major: bool) -> Iterator[_Candidate]:
    """Every layout of this shape: two axes are the image, or one holds it flattened."""
    for down, across in combinations(range(len(shape)), 2):
        if min(shape[down], shape[across]) >= _MIN_SIDE:
            for axes, colour in _with_other_axes(shape, {down: "H", across: "W"}):
                yield _Candidate(Layout(axes), Step(down), Step(across), colour)
    plane = "WH" if column_major else "HW"
    for axis in range(len(shape)):
        for letters in (plane, f"C{plane}", "HWC"):  # grey, planar and interleaved
            yield from _flattened_candidates(shape, axis, letters)


def _flattened_candidates(shape: tuple[int, ...], axis: int, letters: str) -> Iterator[_Candidate]:
    """The layouts in which this axis holds a whole image, in the order of ``letters``."""
    channels = 3 if "C" in letters else 1
    pixels, remainder = divmod(shape[axis], channels)
    if remainder:
        return
    is_interleaved = letters == "HWC"
    pixel_stride = 3 if is_interleaved else 1
    inner_colour = Step(axis, 1 if is_interleaved else pixels) if channels == 3 else None
    for slow, fast in _factor_pairs(pixels):
        size = (slow, fast) if "HW" in letters else (fast, slow)
        down = Step(axis, pixel_stride * fast)
        across = Step(axis, pixel_stride, row_length=pixel_stride * fast)
        for axes, colour in _with_other_axes(shape, {axis: letters}):
            yield _Candidate(Layout(axes, size), down, across, inner_colour or colour)


def _with_other_axes(
    shape: tuple[int, ...], letters: dict[int, str]
) -> Iterator[tuple[tuple[str, ...], Step | None]]:
    """Each way to name all the axes, given the image's, with the step along any colour axis.

    The other axes count images, or else one next to the image's holds colours.
    """
    axes = tuple(letters.get(axis, "N") for axis in range(len(shape)))
    yield axes, None
    for axis in range(max(0, min(letters) - 1), min(len(shape), max(letters) + 2)):
        may_be_rgba = shape[axis] == 4 and axis == len(shape) - 1 and len(shape) > 3
        if (shape[axis] == 3 or may_be_rgba) and axes[axis] == "N" and "C" not in "".join(axes):
            yield (*axes[:axis], "C", *axes[axis + 1 :]), Step(axis)


def _factor_pairs(pixels: int) -> list[tuple[int, int]]:
    """The pairs of plausible sides whose product is ``pixels``."""
    shortest = max(_MIN_FLATTENED_SIDE, math.ceil(math.sqrt(pixels / _MAX_FLATTENED_ASPECT)))
    sides = range(shortest, pixels // shortest + 1)
    return [(pixels // side, side) for side in sides if pixels % side == 0]
