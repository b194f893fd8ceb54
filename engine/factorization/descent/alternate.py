"""The paper's alternating projected gradient with Armijo steps. WH is never formed."""

import math
from typing import Protocol

import numpy as np

from engine.algebra import inner
from engine.common import Array
from engine.factorization import kernels
from engine.factorization.blocks.threads import summed
from engine.factorization.descent.products import panels, times_wide, wide_times
from engine.factorization.factors import Factors

MU = 0.1  # the paper's factor between two step sizes
SIGMA = 0.001  # the paper's share of the predicted fall that a step has to reach
_PANELS_AT_ONCE = 2  # between two looks at whether a step has failed
_MAX_TRIALS = 120  # spans every scale of data that a solve accepts


class Problem(Protocol):
    """½‖data - WH‖² as a quadratic in either factor: ½⟨F, gram F⟩ - ⟨F, cross⟩ + a constant.

    Both factors are real arrays with the components down the rows: W is (b, l, pixels) and H
    is (b, l, images). Only the two ``cross`` terms touch the data.
    """

    data: Array

    def basis_terms(self, H: Array) -> tuple[Array, Array]:
        """The gram (b, l, l) and cross terms for an update of W."""

    def coefficient_cross(self, W: Array) -> Array:
        """The cross term for an update of H."""

    def basis_product(self, first: Array, second: Array) -> Array:
        """The matrix (b, l, l) by which firstᴴ second acts on H; with W twice, H's gram term."""

    def step(
        self, point: Array, gradient: Array, size: float, moved: Array, change: Array
    ) -> float:
        """Fill in the projected step and its difference from point; return ⟨gradient, change⟩."""


class RealProblem:
    """Non-negative real factors of data (b, pixels, images)."""

    def __init__(self, data: Array) -> None:
        self.data = data

    def basis_terms(self, H: Array) -> tuple[Array, Array]:
        return H @ H.mT, times_wide(H, self.data.mT)

    def coefficient_cross(self, W: Array) -> Array:
        return wide_times(W, self.data)

    def basis_product(self, first: Array, second: Array) -> Array:
        return wide_times(first, second.mT)

    def step(
        self, point: Array, gradient: Array, size: float, moved: Array, change: Array
    ) -> float:
        return kernels.step_in_orthant(point, gradient, size, 0, moved, change)


def uniform_start(X: Array, rank: int, seed: int, dtype: str, channels: int) -> Factors:
    """The start of every gradient method: W, and an H of so many channels, uniform in 0..1."""
    random = np.random.default_rng(seed)
    W = random.random((4, X.shape[1], rank))
    H = random.random((channels, rank, X.shape[2]))
    return Factors(W.astype(dtype), H.astype(dtype))


class Descent:
    """Alternating updates of W (b, l, pixels) and H (b, l, images) on one problem."""

    def __init__(
        self, problem: Problem, W: Array, H: Array, tol: float, keep_step: bool = True
    ) -> None:
        self._problem, self._tol = problem, tol
        self._W, self._H = Factor(problem, W, keep_step), Factor(problem, H, keep_step)
        self._data_square = inner(problem.data, problem.data)
        self._product_square = inner(self.H, problem.basis_product(self.W, self.W) @ self.H)
        self.res = math.inf
        self.converged = False

    @property
    def W(self) -> Array:
        return self._W.point

    @property
    def H(self) -> Array:
        return self._H.point

    def advance(self) -> None:
        """Update W and then H, and with them ``res`` and ``converged``."""
        problem = self._problem
        self._W.update(*problem.basis_terms(self.H))
        gram, cross = problem.basis_product(self.W, self.W), problem.coefficient_cross(self.W)
        self._H.update(gram, cross)
        self.converged = self._hardly_moved()
        self._product_square = inner(self.H, gram @ self.H)
        res_square = self._data_square - 2 * inner(self.H, cross) + self._product_square
        self.res = math.sqrt(max(res_square, 0))

    def _hardly_moved(self) -> bool:
        """The paper's stop test, on W'H' - WH = ΔW H + W' ΔH: a form that cancels nothing."""
        basis, coefficients = self._W.last, self._H.last
        limit = self._tol**2 * self._product_square
        sizes = math.sqrt(max(basis.curvature, 0)), math.sqrt(max(coefficients.curvature, 0))
        if (sizes[0] - sizes[1]) ** 2 > limit:  # the triangle inequality saves a large product
            return False
        mixed = self._problem.basis_product(self.W, basis.change) @ coefficients.point
        square = basis.curvature + coefficients.curvature + 2 * inner(coefficients.change, mixed)
        return max(square, 0) < limit or (self._tol > 0 and square == limit == 0)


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
