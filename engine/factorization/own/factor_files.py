"""W and H that were made elsewhere, as a direct method that only hands them over."""

import warnings
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from engine.algebra import ALGEBRAS, Algebra
from engine.common import Array, InputError, OneOf, user_path
from engine.datasets import read_arrays
from engine.factorization.contract import Method
from engine.factorization.factors import Factors
from engine.factorization.own.fingerprint import Fingerprint
from engine.factorization.own.shipping import Code

FACTORS = "factors:"
FACTOR_SUFFIXES = (".npz", ".mat")
_ALGEBRA_OF_CHANNELS = {1: "real", 2: "rb"}  # four channels could be either of the others


def factors_method(file: str) -> Method:
    """The file holds W (4, M, l) and H (channels, l, N), and perhaps ``mean`` and ``algebra``."""
    path = user_path(file).absolute()
    if path.suffix.lower() not in FACTOR_SUFFIXES:
        raise InputError(f"Factors must be in a .mat or .npz file, not in {file}.")
    arrays = read_arrays(path)
    factors = _factors(arrays, path)
    algebra = _algebra(arrays, len(factors.H), path)
    function = partial(_hand_over, factors, algebra.name, path.name)
    return Method(
        name=path.stem,
        algebra=algebra,
        code=Code(function),
        title=path.stem,
        summary=f"The factors in {path.name}.",
        iterative=False,
        keywords=frozenset(["mask"]),  # RES then counts the known pixels
        source=f"{FACTORS}{path}",
        digest=Fingerprint(function).digest,
        fixed={"rank": factors.W.shape[2], "representation": _representation(factors, algebra)},
    )


def _factors(arrays: dict[str, Array], path: Path) -> Factors:
    """Axes of length 1 may be lacking, and the channels of W may be stacked as ``reshape`` does."""
    for name in ("W", "H"):
        if name not in arrays or arrays[name].dtype.kind not in "buif" or not arrays[name].size:
            held = ", ".join(arrays) or "nothing"
            raise InputError(f"{path} has no real array {name}; it holds {held}.")
    W, H = arrays["W"], arrays["H"]
    order: Literal["F", "C"] = "F" if path.suffix.lower() == ".mat" else "C"
    is_stacked = W.ndim < 3 and len(np.atleast_1d(W)) != 4
    rank = W.shape[-1] if W.ndim == 3 or (W.ndim == 2 and is_stacked) else 1
    try:
        if (W.ndim == 3 and len(W) != 4) or (H.ndim > 1 and rank > 1 and H.shape[-2] != rank):
            raise ValueError
        W, H = W.reshape((4, -1, rank), order=order), H.reshape(-1, rank, H.shape[-1])
        mean = arrays["mean"].reshape((4, W.shape[1], 1), order=order) if "mean" in arrays else None
    except (ValueError, IndexError) as error:
        raise InputError(
            f"In {path}, W has shape {arrays['W'].shape} and H {arrays['H'].shape}; they must be "
            "(4, pixels, rank) and (channels, rank, images), and any mean (4, pixels)."
        ) from error
    if not all(np.isfinite(each).all() for each in (W, H, mean) if each is not None):
        raise InputError(f"The factors in {path} hold NaN or infinite values.")
    return Factors(W, H, mean)


def _algebra(arrays: dict[str, Array], channels: int, path: Path) -> Algebra:
    name = str(arrays["algebra"]) if "algebra" in arrays else _ALGEBRA_OF_CHANNELS.get(channels)
    if name is None:
        raise InputError(
            f"H in {path} has {channels} channels. It must have 1 or 2, or else 4 with a variable "
            "algebra that is 'quaternion' or 'real-channels'."
        )
    algebra = ALGEBRAS[OneOf("algebra", ALGEBRAS)(name)]
    if channels != (wanted := len(algebra.coefficient_channels)):
        raise InputError(f"H in {path} has {channels} channels, and {name!r} needs {wanted}.")
    return algebra


def _representation(factors: Factors, algebra: Algebra) -> str:
    """In the full form, the first channel of the mean image is the mean of the other three."""
    W, H, mean = factors
    image = algebra.multiply(W * 1.0, H.mean(axis=2, keepdims=True)) + (0 if mean is None else mean)
    return "full" if image[0].mean() > image[1:].mean() / 2 else "pure"


def _hand_over(
    factors: Factors, algebra: str, file: str, X: Array, rank: int, seed: int, mask: Array | None
) -> Factors:
    W, H, mean = factors
    if (W.shape[1], H.shape[2]) != X.shape[1:]:
        raise InputError(
            f"{file} is for {H.shape[2]:,} images of {W.shape[1]:,} pixels, and these are "
            f"{X.shape[2]:,} of {X.shape[1]:,}; give the size and the split of the export."
        )
    if rank != W.shape[2]:
        raise InputError(f"{file} has rank {W.shape[2]}, not {rank}.")
    some = slice(None, None, 1 + X.shape[2] // 64)
    fit = ALGEBRAS[algebra].multiply(W * 1.0, H[:, :, some] * 1.0) + (0 if mean is None else mean)
    spread = np.linalg.norm(X[:, :, some] - X.mean(axis=2, keepdims=True))
    if mask is None and np.linalg.norm(X[:, :, some] - fit) > spread > 0:
        warnings.warn(
            f"The factors in {file} fit these images worse than their mean does; check that they "
            "were made for this split and representation.",
            stacklevel=1,
        )
    return factors
