"""A model as projected gradient sees it, and the real form that most models take."""

from typing import Protocol

from engine.common import Array
from engine.factorization import kernels
from engine.factorization.descent.products import times_wide, wide_times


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
