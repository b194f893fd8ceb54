"""The compiled trial steps of projected gradient; ``in_numpy`` says what they compute."""

import numpy as np

from engine.common import Array
from engine.factorization.kernels.compiling import kernel


@kernel
def step_in_orthant(
    point: Array, gradient: Array, size: float, free_rows: int, moved: Array, change: Array
) -> float:
    slope = 0.0
    for row in range(point.shape[1]):
        for column in range(point.shape[2]):
            at = (0, row, column)
            value = point[at] - size * gradient[at]
            moved[at] = value if row < free_rows else max(value, 0.0)
            change[at] = moved[at] - point[at]
            slope += np.float64(gradient[at]) * change[at]
    return slope


@kernel
def step_in_cone(point: Array, gradient: Array, size: float, moved: Array, change: Array) -> float:
    slope = 0.0
    for row in range(point.shape[1]):
        for column in range(point.shape[2]):
            plus, minus = (0, row, column), (1, row, column)
            p, r = point[plus] - size * gradient[plus], point[minus] - size * gradient[minus]
            first, second = max(p + r, 0.0), max(p - r, 0.0)
            moved[plus], moved[minus] = (first + second) / 2, (first - second) / 2
            change[plus], change[minus] = moved[plus] - point[plus], moved[minus] - point[minus]
            slope += (
                np.float64(gradient[plus]) * change[plus]
                + np.float64(gradient[minus]) * change[minus]
            )
    return slope
