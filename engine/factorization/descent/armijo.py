"""One factor's projected-gradient step, with its size found by the Armijo rule."""

import numpy as np

from engine.algebra import inner
from engine.common import Array
from engine.factorization.blocks.threads import summed
from engine.factorization.descent.problem import Problem
from engine.factorization.descent.products import panels, times_wide

MU = 0.1  # the paper's factor between two step sizes
SIGMA = 0.001  # the paper's share of the predicted fall that a step has to reach
_PANELS_AT_ONCE = 2  # between two looks at whether a step has failed
_MAX_TRIALS = 120  # spans every scale of data that a solve accepts


class _Trial:
    """Room for one candidate point, reused so that the loop allocates nothing."""

    def __init__(self, like: Array) -> None:
        self.point, self.change = np.empty_like(like), np.zeros_like(like)
        self.curvature = 0.0  # ⟨change, gram change⟩: the squared change of WH


class Factor:
    """W or H, and the step size that the improved rule carries from one update to the next."""

    def __init__(self, problem: Problem, start: Array, keep_step: bool) -> None:
        self.point = np.array(start, order="C")
        self.last = _Trial(self.point)  # the step that led to ``point``, and the point before it
        self._problem, self._keep_step = problem, keep_step
        self._size = 1.0
        self._spare = _Trial(self.point)
        self._gradient = np.empty_like(self.point)

    def update(self, gram: Array, cross: Array) -> None:
        """Take one step on ½⟨F, gram F⟩ - ⟨F, cross⟩."""
        times_wide(gram, self.point, out=self._gradient)
        self._gradient -= cross
        if not self._keep_step:
            self._size = 1.0
        if self._passes(self._size, gram, self.last):
            if self._keep_step:
                self._grow(gram)
        else:
            self._shrink(gram)
        self.point, self.last.point = self.last.point, self.point

    def _grow(self, gram: Array) -> None:
        for _ in range(_MAX_TRIALS):
            passes = self._passes(self._size / MU, gram, self._spare)
            if not passes or np.array_equal(self._spare.point, self.last.point):
                return
            self._size /= MU
            self.last, self._spare = self._spare, self.last

    def _shrink(self, gram: Array) -> None:
        for _ in range(_MAX_TRIALS):
            self._size *= MU
            if self._passes(self._size, gram, self.last):
                return
        self._size = 1.0
        self._passes(0.0, gram, self.last)  # only rounding is left to gain, so stay

    def _passes(self, size: float, gram: Array, trial: _Trial) -> bool:
        """The Armijo test. The objective is quadratic, so its change is exact.

        The curvature is a sum over the columns with no negative term, so a step that is far too
        long already fails on a few of them.
        """

        def curvature(columns: slice) -> float:
            change = trial.change[..., columns]
            with np.errstate(over="ignore", invalid="ignore"):  # a wild step just fails the test
                return inner(gram, change @ change.mT)

        slope = self._problem.step(self.point, self._gradient, size, trial.point, trial.change)
        trial.curvature, parts = 0.0, panels(self.point.shape[-1])
        for first in range(0, len(parts), _PANELS_AT_ONCE):
            trial.curvature += summed(curvature, parts[first : first + _PANELS_AT_ONCE])
            if not slope + trial.curvature / 2 <= SIGMA * slope:
                return False
        return True
