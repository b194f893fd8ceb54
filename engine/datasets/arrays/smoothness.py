"""Telling an array's layout from its values: a right one puts similar pixels side by side."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.datasets.arrays.layout import Layout

_PAIRS = 5000
_SHORTEST_SIDE, _SHORTEST_FOLD = 2, 5
_USUAL_ASPECT, _MOST_ASPECT = 1.5, 3
_MOST_COUNTS = 3


class _Step(NamedTuple):
    axis: int
    length: int = 1
    row: int = 0  # in a flattened image, the length of the rows that it stays within


class Reading(NamedTuple):
    """Where the pixels cannot tell two layouts apart, the usual one costs less."""

    cost: float  # about 1 for noise, and far less for pictures
    layout: Layout


def readings(stack: Array, column_major: bool, single: bool = False) -> list[Reading]:
    """The layouts of the arrays in a stack, best first. Each may be a ``single`` image."""
    steps = _Steps(stack)
    found = []
    for layout, down, across, colour in _layouts(stack.shape[1:], column_major):
        counts = [place for place, axis in enumerate(layout.axes) if axis == "N"]
        if len(counts) > _MOST_COUNTS or not (counts or single):
            continue
        better, worse = sorted(map(steps.roughness, (down, across)))
        short, long = sorted(layout.view(stack[0]).shape[-3:-1])
        cost = worse**1.5 * better**0.5 * max(1, long / short / _USUAL_ASPECT) * max(1, 6 / short)
        usual = stack.ndim - 2 if column_major and stack.ndim > 3 else 0
        cost *= (
            1 if counts in ([], [usual]) else 1.1 if len(counts) == 1 else 1.2 ** (len(counts) - 1)
        )
        if layout.size:
            cost *= (0.8 if short == long else 1) * (1.3 if stack.ndim > 3 else 1)
        elif "HW" not in str(layout):
            cost *= 1.5
        found.append(Reading(cost * (steps.colour_cost(colour, across) if colour else 1), layout))
    return sorted(found)


def _layouts(
    shape: tuple[int, ...], column_major: bool
) -> Iterator[tuple[Layout, _Step, _Step, _Step | None]]:
    """Each with its steps to the two neighbouring pixels, and to the next colour."""

    def named(letters: dict[int, str]) -> Iterator[tuple[tuple[str, ...], _Step | None]]:
        """The other axes count images, or else one beside the picture's holds colours."""
        axes = tuple(letters.get(axis, "N") for axis in range(len(shape)))
        yield axes, None
        for axis in range(max(0, min(letters) - 1), min(len(shape), max(letters) + 2)):
            has_colours = shape[axis] == 3 or (shape[axis] == 4 and axis == len(shape) - 1 > 2)
            if has_colours and axes[axis] == "N" and "C" not in "".join(axes):
                yield (*axes[:axis], "C", *axes[axis + 1 :]), _Step(axis)

    for down, across in combinations(range(len(shape)), 2):
        if min(shape[down], shape[across]) >= _SHORTEST_SIDE:
            for axes, colour in named({down: "H", across: "W"}):
                yield Layout(axes), _Step(down), _Step(across), colour
    order = "WH" if column_major else "HW"
    for axis, length in enumerate(shape):
        for letters, colours in ((order, 1), (f"C{order}", 3), ("HWC", 3)):
            pixels, stride = length // colours, 3 if letters == "HWC" else 1
            for slow, fast in _folds(pixels) if length % colours == 0 else ():
                size = (slow, fast) if "HW" in letters else (fast, slow)
                own = _Step(axis, pixels if stride == 1 else 1) if colours == 3 else None
                steps = _Step(axis, stride * fast), _Step(axis, stride, stride * fast)
                for axes, colour in named({axis: letters}):
                    yield Layout(axes, size), *steps, own or colour


def _folds(pixels: int) -> list[tuple[int, int]]:
    shortest = max(_SHORTEST_FOLD, math.ceil(math.sqrt(pixels / _MOST_ASPECT)))
    sides = range(shortest, pixels // shortest + 1)
    return [(pixels // side, side) for side in sides if pixels % side == 0]


class _Steps:
    """How values differ between places that are a step apart, on a sample of such pairs."""

    def __init__(self, stack: Array) -> None:
        self._stack = stack = stack if stack.flags.f_contiguous else np.ascontiguousarray(stack)
        self._flat, self._strides = stack.ravel("K"), np.array(stack.strides) // stack.itemsize
        self._draws = np.random.default_rng(0).random((stack.ndim, _PAIRS))
        self._places = (self._draws * np.array(stack.shape)[:, None]).astype(np.intp)
        self._offsets = self._strides @ self._places
        self._spread = float(np.sqrt(2) * self._values([])[0].std()) or 1
        self._difference = cache(self._measure)

    def roughness(self, step: _Step) -> float:
        """Small if neighbours differ little, and much less than places that are twice as far."""
        axis, length, row = step
        near = self._difference(step)
        is_room = 2 * length < self._stack.shape[axis + 1]
        return near * (
            max(0.5, near / self._difference(_Step(axis, 2 * length, row))) if is_room else 1
        )

    def colour_cost(self, colour: _Step, across: _Step) -> float:
        """Unlike three shots of a face, its colours share their fine detail and differ in tint."""
        axis, length, _ = colour
        is_own_axis = self._stack.shape[axis + 1] <= 4
        if length == 1 and not is_own_axis:  # interleaved: the roughness has told already
            return 0.6
        first, second, beside, both = self._values([colour, across])
        if correlation(beside - first, both - second) > 0.7:
            is_tinted = abs(np.mean(first - second)) >= 0.3 * np.std(first - second)
            return 0.6 if is_tinted or not is_own_axis else 1
        are_shots, is_last = correlation(first, second) > 0.25, axis == self._stack.ndim - 2
        if not is_own_axis:
            return 1.45
        return (1 if are_shots else 0.6) if is_last else (1.45 if are_shots else 1)

    def _measure(self, step: _Step) -> float:
        first, second = self._values([step])
        squares = (second - first) ** 2
        if step.row:
            places = self._starts(step)
            inside = places % step.row + step.length < step.row
            # Between interleaved colours, only every third step leads to another pixel.
            phases = places[inside] % 3
            squares = np.max(np.bincount(phases, squares[inside]) / np.bincount(phases).clip(1))
        return math.sqrt(squares.mean()) / self._spread + 1e-3

    def _starts(self, step: _Step) -> Array:
        """Places on the step's axis that leave room for it, short of any alpha channel."""
        length = self._stack.shape[step.axis + 1]
        return (self._draws[step.axis + 1] * (length - step.length - (length == 4))).astype(np.intp)

    def _values(self, steps: list[_Step]) -> list[Array]:
        """At the sampled places, and after every combination of the steps."""
        offsets = [self._offsets]
        for axis in {step.axis for step in steps}:
            reach = _Step(axis, sum(step.length for step in steps if step.axis == axis))
            shift = self._starts(reach) - self._places[axis + 1]
            offsets[0] = offsets[0] + shift * self._strides[axis + 1]
        for axis, length, _ in steps:
            offsets += [each + length * self._strides[axis + 1] for each in offsets]
        values = self._flat.take(offsets).astype(float)
        return list(np.where(np.abs(values) < 1e30, values, 0))  # NaN is refused later


def correlation(first: Array, second: Array) -> float:
    first, second = first - first.mean(), second - second.mean()
    return float((first * second).sum() / (np.linalg.norm(first) * np.linalg.norm(second) or 1))
