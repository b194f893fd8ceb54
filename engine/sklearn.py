"""NRBMF as a scikit-learn transformer. It needs the extra: pip install 'nrbmf-studio[sklearn]'."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import check_array, check_random_state
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

from engine.algebra import to_rb, white_of
from engine.common import Array, InputError, Whole
from engine.factorization import factorize

__all__ = ["NRBMF"]


class NRBMF(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Takes images (n, h, w, 3), or rows of RGB pixels; other lengths of row are grey pixels.

    ``transform`` gives the paper's least-squares encodings, four real numbers a component.
    ``components_`` has a row of pixels for each of those, and ``inverse_transform`` sums them.
    The arguments are those of ``factorize``; ``n_components=None`` is 50, or all that fit.
    """

    def __init__(
        self,
        n_components: int | None = None,
        *,
        representation: str = "full",
        solver: str = "rbhals",
        max_iter: int = 400,
        tol: float | None = None,
        random_state: Any = None,
    ) -> None:
        self.n_components = n_components
        self.representation = representation
        self.solver = solver
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        rows = self._rows(X, reset=True)
        self.image_shape_ = np.shape(X)[1:] if _is_stack(X) else rows.shape[1:]
        self.white_ = white_of(rows) if rows.max() <= 255 else float(rows.max())
        matrix = self._matrix(rows)
        most, wanted = min(matrix.shape[1:]), self.n_components
        self.n_components_ = min(50, most) if wanted is None else Whole("n_components", 1)(wanted)
        if self.n_components_ > most:
            raise InputError(
                f"n_components={wanted} is more than n_samples={len(rows)} with "
                f"n_features={rows.shape[1]} allow, which is {most}."
            )
        state = self.random_state
        seed = state if isinstance(state, int) else check_random_state(state).randint(2**31 - 1)
        result = factorize(
            matrix,
            self.n_components_,
            solver=self.solver,
            max_iter=self.max_iter,
            tol=self.tol,
            seed=seed,
        )
        self.factorization_ = result
        self.n_iter_, self.reconstruction_err_ = len(result.res), float(result.res[-1])
        shape = result.basis.encode(matrix[:, :, :1]).shape[:2]
        self._n_features_out = count = shape[0] * shape[1]
        self.offset_ = self._pixels(result.basis.decode(np.zeros((*shape, 1))))[0]
        units = np.eye(count).reshape(*shape, count)
        self.components_ = self._pixels(result.basis.decode(units)) - self.offset_
        return self

    def transform(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        rows = self._rows(X, reset=False)
        encodings = self.factorization_.basis.encode(self._matrix(rows)).reshape(-1, len(rows)).T
        return encodings.astype(np.float32 if rows.dtype == np.float32 else float)

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Floats in the shape and the range of the images that were fitted, and not clipped."""
        check_is_fitted(self)
        return (check_array(X) @ self.components_ + self.offset_).reshape(-1, *self.image_shape_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _rows(self, X: Any, reset: bool) -> Array:
        if _is_stack(X):
            if np.shape(X)[3] != 3:
                raise InputError(f"Images must have shape (n, h, w, 3), not {np.shape(X)}.")
            X = np.reshape(X, (len(X), -1))
        rows = validate_data(self, X, reset=reset)
        check_non_negative(rows, "NRBMF")
        return rows

    def _matrix(self, rows: Array) -> Array:
        colours = 1 if rows.shape[1] % 3 else 3
        pixels = rows.reshape(len(rows), 1, -1, colours).repeat(3 // colours, axis=3)
        peak = float(rows.max()) or 1  # a new image may be brighter than any that was fitted
        return to_rb(pixels / peak, self.representation) * (peak / self.white_)

    def _pixels(self, matrix: Array) -> Array:
        colours = self.white_ * matrix[1:].T
        return (
            colours.mean(axis=2) if self.n_features_in_ % 3 else colours.reshape(len(colours), -1)
        )


def _is_stack(X: Any) -> bool:
    if isinstance(X, list | tuple) and X:
        return getattr(X[0], "ndim", 0) == 3
    return getattr(X, "ndim", 0) == 4
