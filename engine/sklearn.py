"""NRBMF as a scikit-learn transformer. It needs the extra: pip install 'nrbmf-studio[sklearn]'."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import check_array, check_random_state
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

from engine.algebra import to_rb, white_of
from engine.common import Array, InputError, Whole
from engine.factorization import factorize, resolve_method

__all__ = ["NRBMF"]

_FEWEST_PIXELS = 48  # a shorter row is hardly a picture, and says nothing of its colours


class NRBMF(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Takes colour images (n, h, w, 3), grey ones (n, h, w), or their pixels in rows.

    Rows hold RGB pixels, unless their length or their values show them to be grey.

    Parameters
    ----------
    n_components : int, optional
        The rank l: by default 50, or as many as the images allow.
    representation : {"full", "pure"}, default "full"
        As for `engine.to_rb`.
    solver : str or method, default "rbhals"
        As for `engine.factorize`.
    max_iter : int, default 400
        The most iterations.
    tol : float, optional
        The tolerance of the stop rule, by default the solver's own.
    random_state : int or RandomState, optional
        Draws the start.

    Attributes
    ----------
    components_ : array of shape (features, values in an image)
        A row of pixels for each number of an encoding.
    reconstruction_err_ : float
        RES of the fitted images, scaled to 0..1.
    n_iter_ : int
        The iterations that the solve took.

    Examples
    --------
    >>> import engine
    >>> from engine.sklearn import NRBMF
    >>> images = engine.load_dataset("demo", size=(20, 15)).images
    >>> NRBMF(5, random_state=0).fit_transform(images).shape
    (360, 20)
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

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Factorize the images.

        Parameters
        ----------
        X : array of shape (n, h, w, 3), (n, h, w) or (n, values)
            Non-negative pixels.
        y : array of shape (n,), optional
            The labels, which only a supervised solver gets.

        Returns
        -------
        self
            The fitted transformer.

        Examples
        --------
        >>> import numpy as np
        >>> from engine.sklearn import NRBMF
        >>> images = np.random.default_rng(0).integers(0, 256, (8, 6, 5, 3))
        >>> NRBMF(2).fit(images).components_.shape
        (8, 90)
        """
        rows = self._rows(X, reset=True)
        self.image_shape_ = _image_shape(X) or rows.shape[1:]
        colours = _colours_of_shape(self.image_shape_) or _colours_of_rows(rows)
        self.white_ = white_of(rows) if rows.max() <= 255 else float(rows.max())
        matrix = self._matrix(rows, colours)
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
            labels=y if resolve_method(self.solver).takes("labels") else None,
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
        """The paper's least-squares encodings, (WᴴW)⁻¹Wᴴx, of some images.

        Parameters
        ----------
        X : array
            Images of the size that was fitted, in any form that `fit` takes.

        Returns
        -------
        encodings : array of shape (n, features)
            For NRBMF, four real numbers a component, ordered by channel. They may be negative.

        Examples
        --------
        >>> import numpy as np
        >>> from engine.sklearn import NRBMF
        >>> images = np.random.default_rng(0).integers(0, 256, (8, 6, 5, 3))
        >>> NRBMF(2).fit(images).transform(images[:3]).shape
        (3, 8)
        """
        check_is_fitted(self)
        rows = self._rows(X, reset=False)
        matrix = self._matrix(rows, self._colours)
        encodings = self.factorization_.basis.encode(matrix).reshape(-1, len(rows)).T
        return encodings.astype(np.float32 if rows.dtype == np.float32 else float)

    def inverse_transform(self, X: ArrayLike) -> Array:
        """The images that some encodings stand for.

        Parameters
        ----------
        X : array of shape (n, features)
            What `transform` gives.

        Returns
        -------
        images : array
            Floats in the shape and the range of the images that were fitted, and not clipped.

        Examples
        --------
        >>> import numpy as np
        >>> from engine.sklearn import NRBMF
        >>> images = np.random.default_rng(0).integers(0, 256, (8, 6, 5, 3))
        >>> fitted = NRBMF(2).fit(images)
        >>> fitted.inverse_transform(fitted.transform(images)).shape
        (8, 6, 5, 3)
        """
        check_is_fitted(self)
        return (check_array(X) @ self.components_ + self.offset_).reshape(-1, *self.image_shape_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    @property
    def _colours(self) -> int:
        """The numbers in a fitted pixel: 3, or 1 for grey."""
        return self.n_features_in_ // self.factorization_.W.shape[1]

    def _require_fitted_shape(self, shape: tuple[int, ...]) -> None:
        """Rows have no shape to compare, but their pixels are either grey or in colour."""
        fitted = self.image_shape_
        if _colours_of_shape(shape) != self._colours or (
            len(fitted) > 1 and shape[:2] != fitted[:2]
        ):
            kind = "grey" if self._colours == 1 else "colour"
            raise InputError(
                f"These images have shape {shape}, but NRBMF was fitted on {kind} ones of shape "
                f"{fitted}."
            )

    def _rows(self, X: Any, reset: bool) -> Array:
        if shape := _image_shape(X):
            if shape[2:] not in ((), (1,), (3,)):
                raise InputError(
                    f"Images must have shape (n, h, w, 3) or (n, h, w), not {np.shape(X)}."
                )
            if not reset:
                self._require_fitted_shape(shape)
            X = np.reshape(X, (len(X), -1))
        rows = validate_data(self, X, reset=reset)
        check_non_negative(rows, "NRBMF")
        return rows

    def _matrix(self, rows: Array, colours: int) -> Array:
        pixels = rows.reshape(len(rows), 1, -1, colours).repeat(3 // colours, axis=3)
        peak = float(rows.max()) or 1  # a new image may be brighter than any that was fitted
        return to_rb(pixels / peak, self.representation) * (peak / self.white_)

    def _pixels(self, matrix: Array) -> Array:
        colours = self.white_ * matrix[1:].T
        return colours.mean(axis=2) if self._colours == 1 else colours.reshape(len(colours), -1)


def _image_shape(X: Any) -> tuple[int, ...]:
    """Of each image in a stack or a list of them; () for rows."""
    if isinstance(X, list | tuple) and X:
        shape = getattr(X[0], "shape", ())
    else:
        shape = getattr(X, "shape", ())[1:]
    return tuple(shape) if len(shape) > 1 else ()


def _colours_of_shape(shape: tuple[int, ...]) -> int | None:
    """None for a row, whose shape does not tell."""
    return None if len(shape) == 1 else 3 if shape[2:] == (3,) else 1


def _colours_of_rows(rows: Array) -> int:
    """3 for RGB pixels and 1 for grey ones, with a warning wherever that is a guess.

    In a row of RGB pixels, a value is most like the one three places on, or else every third step
    is unlike the other two, as it leads to the next pixel. In a grey row neither holds.
    """
    if rows.shape[1] % 3:
        return 1
    if rows.shape[1] < _FEWEST_PIXELS:
        return 3
    sample = rows[:: 1 + len(rows) // 100].astype(np.float64)
    steps = np.abs(np.diff(sample))
    by_phase = [steps[:, phase::3].mean() for phase in range(3)]
    near, far = steps.mean(), np.abs(sample[:, 3:] - sample[:, :-3]).mean()
    is_grey = near < 0.85 * far and max(by_phase) < 1.5 * min(by_phase)
    if is_grey or (near <= 1.15 * far and max(by_phase) < 1.15 * min(by_phase)):
        warnings.warn(
            f"The rows were taken for {'grey' if is_grey else 'RGB'} pixels, which is a guess; "
            "to be sure, pass images of shape (n, h, w) or (n, h, w, 3).",
            stacklevel=3,
        )
    return 1 if is_grey else 3
