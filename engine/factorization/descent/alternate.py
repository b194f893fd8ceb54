"""The paper's alternating projected gradient in Gram form: WH is never formed."""

import math

import numpy as np

from engine.algebra import inner
from engine.common import Array
from engine.factorization.descent.armijo import Factor
from engine.factorization.descent.problem import Problem
from engine.factorization.factors import Factors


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
