"""QIPG: quaternion factors whose imaginary parts are non-negative and whose real part is free."""

from collections.abc import Callable

import numpy as np

from engine.algebra import QUATERNION, SIGNS, conjugate_transpose, left_matrix
from engine.common import Array
from engine.factorization import kernels
from engine.factorization.contract import built_in
from engine.factorization.descent.alternate import Descent, uniform_start
from engine.factorization.descent.products import times_wide, wide_times
from engine.factorization.factors import Factors
from engine.factorization.iterates import Iterate, Iterates

_HADAMARD = np.array([[1, 1, 1, 1], [1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]])
_CONJUGATE = np.array([1, -1, -1, -1])[:, None]


class _Product:
    """A quaternion product of a factor with the data in 8 real products instead of 16.

    ``signs[f, d]`` is the sign with which factor part f times data part d enters part f ^ d.
    Were all signs plus, a Hadamard transform would do it in 4 products. In each part of a Hamilton
    product just one sign differs from the other three, which 4 more products put right.
    """

    def __init__(
        self, signs: Array, data: Array, transformed: Array, times: Callable[[Array, Array], Array]
    ) -> None:
        self._data, self._transformed, self._times = data, transformed, times
        self._is_zero = [not part.any() for part in data]  # as the real part of the pure form is
        # Negating parts of the factor is free, and brings the signs into that pattern.
        self._flips = _CONJUGATE if signs[1, 0] < 0 else np.ones((4, 1), int)
        signs = signs * self._flips
        by_part = np.array([[signs[part ^ d, d] for d in range(4)] for part in range(4)])
        majority = np.sign(by_part.sum(axis=1))[:, None]
        self._odd_one = np.argmax(by_part != majority, axis=1)
        self._combine = (majority * np.hstack([_HADAMARD / 4, -2 * np.eye(4)])).astype(data.dtype)

    def __call__(self, factor: Array) -> Array:
        """From the factor's stacked parts (1, 4l, m) to the product's (1, 4l, n)."""
        rank, dtype = factor.shape[1] // 4, self._data.dtype
        flat = np.multiply(factor.reshape(4, -1), self._flips, dtype=dtype)
        parts = flat.reshape(4, rank, -1)
        products = np.zeros((8, rank, self._data.shape[2]), dtype)
        products[:4] = self._times(_hadamard(parts), self._transformed)
        for part, d in enumerate(self._odd_one):
            if not self._is_zero[d]:
                products[4 + part] = self._times(parts[part ^ d], self._data[d])
        return (self._combine @ products.reshape(8, -1)).reshape(1, 4 * rank, -1)


def _hadamard(parts: Array) -> Array:
    return (_HADAMARD.astype(parts.dtype) @ parts.reshape(4, -1)).reshape(parts.shape)


class _QuaternionProblem:
    """W is held as its four parts transposed and stacked (1, 4l, M), and H as (1, 4l, N)."""

    def __init__(self, X: Array) -> None:
        self.data = X
        transformed = _hadamard(X)
        # X Hᴴ, and Wᴴ X.
        self._times_coefficients = _Product(SIGNS.T * _CONJUGATE, X.mT, transformed.mT, times_wide)
        self._times_basis = _Product(SIGNS * _CONJUGATE, X, transformed, wide_times)

    def basis_terms(self, H: Array) -> tuple[Array, Array]:
        parts = H.reshape(4, -1, H.shape[2])
        gram = (
            left_matrix(parts) @ conjugate_transpose(parts).reshape(-1, parts.shape[1])
        ).reshape(4, parts.shape[1], -1)
        # W -> W (H Hᴴ) multiplies from the right.
        right = np.block([[SIGNS[a, a ^ c] * gram[a ^ c].T for a in range(4)] for c in range(4)])
        return right[None], self._times_coefficients(H)

    def coefficient_cross(self, W: Array) -> Array:
        return self._times_basis(W)

    def basis_product(self, first: Array, second: Array) -> Array:
        rank = first.shape[1] // 4
        blocks = wide_times(first[0], second[0].T).reshape(4, rank, 4, rank)
        signs = (SIGNS * _CONJUGATE).astype(first.dtype)
        parts = [sum(signs[a, a ^ c] * blocks[a, :, a ^ c] for a in range(4)) for c in range(4)]
        return left_matrix(np.array(parts))[None]

    def step(
        self, point: Array, gradient: Array, size: float, moved: Array, change: Array
    ) -> float:
        return kernels.step_in_orthant(point, gradient, size, point.shape[1] // 4, moved, change)


@built_in("QIPG", QUATERNION, place=4, in_paper=True, memory=(1, 16))
def qipg(
    X: Array, rank: int, seed: int, *, tol: float, start: Factors | None, dtype: str
) -> Iterates:
    """Quaternion factors with non-negative imaginary parts and a free real part."""
    W, H, _ = start or uniform_start(X, rank, seed, dtype, channels=4)
    if start is None:
        # The uniform W is far too large for the data, and every other method's first step clips it
        # to zero. A free real part would keep that noise for hundreds of iterations instead.
        W[:] = 0
    stacked = W.mT.reshape(1, 4 * rank, -1), H.reshape(1, 4 * rank, -1)
    descent = Descent(_QuaternionProblem(X), *stacked, tol)

    def factors() -> Factors:
        return Factors(descent.W.reshape(4, rank, -1).mT.copy(), descent.H.reshape(H.shape).copy())

    while True:
        descent.advance()
        yield Iterate(descent.res, descent.converged, factors)
