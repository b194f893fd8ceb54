"""Colour images as four-channel matrices, and back."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from engine.common import Array, InputError, OneOf, Options, as_array, described, option, slices

REPRESENTATIONS = ("full", "pure")
_OVERSHOOT = 1.5  # resampling and noise leave float images a little outside their range
_IMAGES_AT_ONCE = 128  # keeps the transposition in cache


@dataclass(frozen=True)
class MatrixOptions(Options):
    representation: str = option(
        "full",
        OneOf("representation", REPRESENTATIONS),
        "a pixel's real part is its mean, or zero",
        remembered=True,
    )


def to_rb(
    images: ArrayLike, representation: str = "full", *, dtype: DTypeLike = np.float64
) -> Array:
    """Turn colour images into the reduced biquaternion matrix X, with one image a column.

    Parameters
    ----------
    images : array of shape (N, h, w, 3)
        RGB pixels that run over 0..1 (floats), 0..255 or 0..65535 (uint16).
    representation : {"full", "pure"}, default "full"
        The real, i, j and k parts of a pixel are (mean of RGB, R, G, B) for "full", and
        (0, R, G, B) for "pure".
    dtype : float type, default float64
        Of the result.

    Returns
    -------
    X : array of shape (4, h·w, N)
        Its values are in 0..1, and an image's pixels run row by row.

    Raises
    ------
    InputError
        If the images have another shape, or hold negative values or NaN.

    Examples
    --------
    >>> import engine
    >>> engine.to_rb([[[[255, 0, 51]]]]).ravel()
    array([0.4, 1. , 0. , 0.2])
    """
    representation = MatrixOptions(representation).representation
    images, dtype = as_array(images, "The images"), _float_type(dtype)
    if images.ndim != 4 or images.shape[3] != 3 or images.dtype.kind not in "uif":
        raise InputError(
            "Images must be numbers of shape (N, height, width, 3), "
            f"not {images.dtype} of shape {images.shape}."
        )
    white = white_of(images)
    if images.dtype != np.uint8 and images.max(initial=0) > white:
        images = np.minimum(images, white)
    count, height, width, _ = images.shape
    pixels = images.reshape(count, height * width, 3)
    X = np.zeros((4, height * width, count), dtype)
    for batch in slices(count, _IMAGES_AT_ONCE):
        planes = np.ascontiguousarray(pixels[batch].T)  # while its numbers are still narrow
        np.divide(planes, white, out=X[1:, :, batch], dtype=X.dtype)
        if representation == "full":  # summed before dividing, so that grey stays exactly grey
            X[0, :, batch] = planes.sum(axis=0, dtype=np.float64) / (3 * white)
    return X


def white_of(images: Array) -> int:
    """The top of the usual range that holds these pixels."""
    if images.dtype == np.uint8:
        return 255
    peak = require_non_negative(images, "The image array")
    if images.dtype.kind == "f" and peak <= 255 * _OVERSHOOT:
        return 1 if peak <= _OVERSHOOT else 255
    if peak <= 255 or images.dtype == np.uint16:
        return 255 if peak <= 255 else 65535
    raise InputError(
        f"The images hold values up to {peak:g}, in no usual range; scale them to 0..1 or 0..255."
    )


def _float_type(dtype: DTypeLike) -> DTypeLike:
    with suppress(TypeError, ValueError):
        if np.dtype(dtype).kind == "f":
            return dtype
    raise InputError(f"The dtype must be one of floats, not {described(dtype)}.")


@dataclass(frozen=True, eq=False)
class ImageMatrix:
    """The X of uint8 images, for those who read it in slices: each is made on request."""

    images: Array
    representation: str
    dtype: DTypeLike = np.float32

    @property
    def shape(self) -> tuple[int, int, int]:
        count, height, width, _ = self.images.shape
        return 4, height * width, count

    def __getitem__(self, index: tuple[slice, slice, slice]) -> Array:
        channels, pixels, images = index
        rows = self.images.reshape(len(self.images), 1, -1, 3)[images, :, pixels]
        return to_rb(rows, self.representation, dtype=self.dtype)[channels]


Matrix = Array | ImageMatrix


def columns_of(X: Matrix, chosen: Array | slice) -> Matrix:
    return replace(X, images=X.images[chosen]) if isinstance(X, ImageMatrix) else X[:, :, chosen]


def to_images(X: Array, size: tuple[int, int]) -> Array:
    """The colour channels of X (4, M, N) as uint8 images (N, h, w, 3), clipped to what shows."""
    return np.rint(255 * np.clip(X[1:].T, 0, 1)).astype(np.uint8).reshape(-1, *size, 3)


def channel_images(image: Array, representation: str) -> Array:
    """The four channels of one uint8 image (h, w, 3), each as a grey image: (4, h, w, 3)."""
    channels = to_rb(image[None], representation)[:, :, 0].T
    return to_images(np.broadcast_to(channels, (4, *channels.shape)), image.shape[:2])


def require_non_negative(values: Array, name: str) -> float:
    """Refuse NaN, infinite and negative entries; return the largest."""
    if values.dtype == np.float32 and values.size:
        # Read as whole numbers, negative and non-finite floats lie above all others: one pass.
        if (highest := values.view(np.uint32).max()) < np.float32(np.inf).view(np.uint32):
            return float(highest.view(np.float32))
    lowest, highest = values.min(initial=0), values.max(initial=0)
    if not (np.isfinite(lowest) and np.isfinite(highest)):
        raise InputError(f"{name} holds NaN or infinite values; replace or remove them.")
    if lowest < 0:
        raise InputError(f"{name} holds negative values (down to {lowest:g}); all must be >= 0.")
    return float(highest)
