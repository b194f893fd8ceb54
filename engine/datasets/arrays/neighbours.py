"""How much an array's values differ between positions a given step apart, on a random sample."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from engine.common import Array

_SAMPLED_POSITIONS = 5000  # bounds the time, whatever the array's size
_MAX_MAGNITUDE = 1e30  # larger values and NaN count as 0 here; they are refused later

# Factors on a layout's cost, for the axis that it takes for colour. Round figures.
_LIKELY_COLOUR = 0.6
_UNLIKELY_COLOUR = 1.45
# Thresholds on two planes that may be channels of one image. Round figures.
_SHARED_DETAIL = 0.7  # the correlation of their gradients
_TINT = 0.3  # the mean of their difference, over its standard deviation
_SIMILAR_PLANES = 0.25  # the correlation of their values, as between two shots of a face


class Step(NamedTuple):
    """A move of ``length`` elements along an axis of one array in a stack."""

    axis: int
    length: int = 1
    row_length: int = 0  # in a flattened image, of the rows that the step stays within


class NeighbourSample:
    """Random positions in a stack (arrays, *shape), from which steps are taken."""

    def __init__(self, stack: Array) -> None:
        if not stack.flags.f_contiguous:
            stack = np.ascontiguousarray(stack)
        self._stack = stack
        self._flat = stack.ravel("K")
        self._strides = np.array(stack.strides) // stack.itemsize
        # Each position as fractions of the axes, as indices, and as an offset into ``_flat``.
        self._fractions = np.random.default_rng(0).random((stack.ndim, _SAMPLED_POSITIONS))
        self._indices = (self._fractions * np.array(stack.shape)[:, None]).astype(np.intp)
        self._offsets = self._strides @ self._indices
        # The RMS difference between two unrelated values.
        self._unrelated_difference = float(np.sqrt(2) * self._values([])[0].std()) or 1
        self._difference = cache(self._relative_difference)

    def roughness(self, step: Step) -> float:
        """About 1 for noise. Small if neighbours differ little, and less than at twice the step."""
        near = self._difference(step)
        if 2 * step.length >= self._axis_length(step):
            return near
        far = self._difference(step._replace(length=2 * step.length))
        return near * max(0.5, near / far)

    def colour_cost(self, colour: Step, across: Step) -> float:
        """The factor on a layout's cost for taking the step ``colour`` as one between channels.

        Unlike three shots of a face, its channels share their fine detail and differ in tint.
        """
        has_own_axis = self._axis_length(colour) <= 4
        if colour.length == 1 and not has_own_axis:  # interleaved: the roughness has told already
            return _LIKELY_COLOUR
        first, second, first_across, second_across = self._values([colour, across])
        if correlation(first_across - first, second_across - second) > _SHARED_DETAIL:
            is_tinted = abs(np.mean(first - second)) >= _TINT * np.std(first - second)
            return _LIKELY_COLOUR if is_tinted or not has_own_axis else 1
        if not has_own_axis:
            return _UNLIKELY_COLOUR
        may_be_shots = correlation(first, second) > _SIMILAR_PLANES
        is_last_axis = colour.axis == self._stack.ndim - 2
        if is_last_axis:
            return 1 if may_be_shots else _LIKELY_COLOUR
        return _UNLIKELY_COLOUR if may_be_shots else 1

    def _axis_length(self, step: Step) -> int:
        return self._stack.shape[step.axis + 1]  # axis 0 counts the arrays

    def _relative_difference(self, step: Step) -> float:
        """The RMS difference over the step, relative to that of unrelated values. Never 0."""
        first, second = self._values([step])
        squares = (second - first) ** 2
        if step.row_length:
            starts = self._starts(step)
            inside = starts % step.row_length + step.length < step.row_length
            # Between interleaved colours, only every third step leads to another pixel.
            phases = starts[inside] % 3
            squares = np.max(np.bincount(phases, squares[inside]) / np.bincount(phases).clip(1))
        return math.sqrt(squares.mean()) / self._unrelated_difference + 1e-3

    def _starts(self, step: Step) -> Array:
        """Sampled indices on the step's axis that leave room for it, short of any alpha channel."""
        length = self._axis_length(step)
        usable = 3 if length == 4 else length
        return (self._fractions[step.axis + 1] * (usable - step.length)).astype(np.intp)

    def _values(self, steps: list[Step]) -> list[Array]:
        """The values at the sampled positions after each subset of the steps.

        For steps a and b, these are four vectors: after neither, after a, after b and after both.
        """
        starts = self._offsets
        for axis in {step.axis for step in steps}:
            combined = Step(axis, sum(step.length for step in steps if step.axis == axis))
            shift = self._starts(combined) - self._indices[axis + 1]
            starts = starts + shift * self._strides[axis + 1]
        offsets = [starts]
        for step in steps:
            offsets += [each + step.length * self._strides[step.axis + 1] for each in offsets]
        values = self._flat.take(offsets).astype(float)
        return list(np.where(np.abs(values) < _MAX_MAGNITUDE, values, 0))


def correlation(first: Array, second: Array) -> float:
    """Pearson's correlation of two arrays of one shape; 0 if either is constant."""
    first = first - first.mean()
    second = second - second.mean()
    return float((first * second).sum() / (np.linalg.norm(first) * np.linalg.norm(second) or 1))
