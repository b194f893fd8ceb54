"""What the factors of one picture make: its approximation, its fill, and their quality."""

from typing import NamedTuple

import numpy as np

from engine.common import Array, InputError
from engine.datasets import Dataset, as_planes
from engine.factorization import Basis, Factorization, Method, component_energies, used_channels
from engine.images import Samples, greyed
from engine.recognition import Gallery

FILLING_SMOOTHING = 1.0  # the graph penalty's weight where pixels are missing
_RANK = 50
_FILLING_RANK = 150  # higher, as the penalty and not the rank is what keeps a fill smooth
_PIXELS_AT_ONCE = 2**18
# The fit misses the known pixels a little, and that error is carried into the gaps nearby.
_SPREAD_PIXELS = 0.7
_LEAST_WEIGHT = 0.1  # so that far from known pixels nothing is carried


class Quality(NamedTuple):
    psnr: float  # in dB; infinite if it is exact
    ssim: float
    stored: float  # the numbers in the factors, in percent of those in the picture


def usual_rank(picture: Dataset, method: Method | None = None) -> int:
    """Factors that were made elsewhere bring their own."""
    width, height, _, _ = picture.images.shape
    rank = min(_RANK if picture.missing is None else _FILLING_RANK, height, width)
    return method.fixed.get("rank", rank) if method else rank


def require_rank(picture: Dataset, rank: int) -> None:
    width, height, _, _ = picture.images.shape
    if rank > min(height, width):
        raise InputError(
            f"The rank is {rank}, but {picture.title} is {height} high and {width} wide, which "
            f"allows at most {min(height, width)}; lower the rank."
        )


def approximation(result: Factorization, picture: Gallery, layers: int | None = None) -> Array:
    """uint8 (h, w, 3): WH, or its largest ``layers``.

    If pixels are missing, the known ones are kept, and only the others come from the factors.
    """
    kept = np.argsort(-component_energies(result), kind="stable")[:layers]
    basis = Basis(result.W[:, :, kept], result.basis.algebra, result.mean)
    H, original = result.H[:, kept], as_planes(picture.images)
    fit = np.empty(original.shape, np.float32)
    rows = max(1, _PIXELS_AT_ONCE // original.shape[1])
    for top in range(0, len(fit), rows):
        strip = slice(top, top + rows)
        fit[strip] = 255 * basis.restricted(strip).decode(H)[1:].transpose(1, 2, 0)

    is_known = np.ones(fit.shape[:2], bool)
    is_filled = picture.missing is not None and len(kept) == result.W.shape[2]
    if picture.missing is not None:
        is_known = ~as_planes(picture.missing)
    if is_filled:
        _keep_known_pixels(fit, original, is_known)
    image = np.rint(fit.clip(0, 255, out=fit), out=fit).astype(np.uint8)
    is_grey = not (is_known & (original != original[..., :1]).any(axis=2)).any()
    return greyed(image) if is_grey else image


def _keep_known_pixels(fit: Array, original: Array, is_known: Array) -> None:
    from scipy.ndimage import gaussian_filter

    weights = gaussian_filter(is_known.astype(np.float32), _SPREAD_PIXELS) + _LEAST_WEIGHT
    for own, theirs in zip(fit.transpose(2, 0, 1), original.transpose(2, 0, 1), strict=True):
        own += gaussian_filter(is_known * (theirs - own), _SPREAD_PIXELS) / weights
        np.copyto(own, theirs, where=is_known)


def as_samples(image: Array, picture: Gallery, original: Samples) -> Samples:
    """An approximation in its original's depth and profile. A fill changes only what is missing."""
    if picture.missing is None:
        return original.shown_as(image)
    missing = as_planes(picture.missing)
    return original.judged_by(~missing).with_pixels(image, missing)


def quality_of(
    image: Array, result: Factorization, picture: Gallery, layers: int | None = None
) -> Quality:
    """Of an ``approximation``, against the whole picture as it came."""
    from engine.restoration import psnr, ssim

    original = as_planes(picture.images)
    _, height, rank = result.W.shape
    width = result.H.shape[2]
    a_layer = height * np.count_nonzero(result.W.any(axis=(1, 2))) + width * len(
        used_channels(result)
    )
    numbers = a_layer * (rank if layers is None else layers) + (
        0 if result.mean is None else result.mean.size
    )
    return Quality(
        psnr(image, original), ssim(image, original), float(100 * numbers / (3 * height * width))
    )
