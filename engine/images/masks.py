"""Missing pixels: fitting a mask to its image, and hiding what lies under it. True is missing."""

import numpy as np
from PIL import Image, ImageDraw

from engine.common import Array
from engine.images.decoding import Unreadable
from engine.images.photo import Photo

_ASPECT_TOLERANCE = 0.03  # by which a mask's aspect may differ from its image's; a round figure
_NEAR_PIXELS = 0.8
_BLUR_PIXELS = 1.5  # the deviation of the blur that fills scattered gaps
_FAR_WEIGHT = np.float32(0.01)  # of the bridge, beside the known pixels' weights, which sum to <= 1


def stretched(mask: Array, size: tuple[int, int]) -> Array:
    """A bool mask resized to a height and width, by nearest neighbour."""
    return np.asarray(Image.fromarray(mask).resize(size[::-1], Image.Resampling.NEAREST))


def scaled(mask: Array, photo: Photo) -> Array:
    """The mask at the photo's size. Raises ``Unreadable`` if it has another aspect."""
    rows, columns = mask.shape
    height, width = photo.size
    if abs(rows * width / (columns * height) - 1) > _ASPECT_TOLERANCE:
        raise MaskMisfit(photo.name, f"it is {height}x{width}, and its mask is {rows}x{columns}")
    return stretched(mask, photo.size)


class MaskMisfit(Unreadable):
    verb = "mask"


class Unmasked(MaskMisfit):
    """One for which a folder of masks has none."""


def stroked(mask: Array, start: complex, end: complex, radius: float, erase: bool) -> Array:
    """With a round brush's line between two points x + iy. Lengths are in picture heights."""
    height, image = len(mask), Image.fromarray(mask)
    pen, reach = ImageDraw.Draw(image), max(0.5, radius * height)
    points = [(height * point.real - 0.5, height * point.imag - 0.5) for point in (start, end)]
    pen.line(points, not erase, round(2 * reach))
    for point in points:
        pen.circle(point, reach, not erase)
    return np.array(image)


def as_picture(mask: Array) -> Array:
    """White where it is True, to be framed as its image is."""
    return mask.astype(np.uint8) * np.uint8(255)


def bridged(pixels: Array, missing: Array) -> Array:
    """uint8 pixels (h, w, 3) in which the missing ones are a blur of the known ones around them."""
    if missing.all() or not missing.any():
        return np.where(missing[..., None], np.uint8(128), pixels)
    result = pixels.copy()
    region = around(missing, 0.5)
    known = ~missing[region][..., None]
    guess = _pull_push(np.concatenate([pixels[region] * known, known], axis=2, dtype=np.float32))
    np.copyto(result[region], (guess + 0.5).astype(np.uint8), where=~known)
    return result


def blurred_over(pixels: Array, missing: Array) -> Array:
    """As ``bridged``, but from a Gaussian blur of the known pixels wherever one is near enough."""
    from scipy.ndimage import gaussian_filter

    result, known = bridged(pixels, missing), (~missing).astype(np.float32)
    weights = gaussian_filter(known, _BLUR_PIXELS) + _FAR_WEIGHT
    for channel in result.transpose(2, 0, 1):
        sums = gaussian_filter(channel * known, _BLUR_PIXELS) + _FAR_WEIGHT * channel
        np.copyto(channel, (sums / weights + 0.5).astype(np.uint8), where=missing)
    return result


def interpolated(tones: Array, missing: Array) -> Array:
    """float32 (h, w, 3), with each missing pixel a weighted mean of the known ones nearby."""
    from scipy.ndimage import gaussian_filter

    known = (~missing).astype(np.float32)[..., None]
    sums = np.dstack([np.where(missing[..., None], np.float32(0), tones), known])
    result = _pull_push(sums)
    gaussian_filter(sums, (_NEAR_PIXELS, _NEAR_PIXELS, 0), output=sums)
    result = (sums[..., :3] + _FAR_WEIGHT * result) / (sums[..., 3:] + _FAR_WEIGHT)
    np.copyto(result, tones, where=~missing[..., None])
    return result.astype(np.float32, copy=False)


def around(mask: Array, margin: float = 0) -> tuple[slice, slice]:
    """The box of its True pixels, wider by a share of the box's shorter side."""
    rows, columns = (np.flatnonzero(mask.any(axis=axis)) for axis in (1, 0))
    reach = 1 + int(margin * min(np.ptp(rows), np.ptp(columns)))
    down, across = (slice(max(0, at[0] - reach), at[-1] + reach + 1) for at in (rows, columns))
    return down, across


def _pull_push(sums: Array) -> Array:
    """Colours (h, w, 3) in which gaps are interpolated from ever coarser halvings.

    ``sums`` is (h, w, 4): the colours times their weights, and then the weights.
    """
    height, width, _ = sums.shape
    weights = sums[..., 3:]
    colours = sums[..., :3] / np.maximum(weights, 1e-6)
    if weights.min() >= 1 or height * width == 1:
        return colours
    padded = np.pad(sums, ((0, height % 2), (0, width % 2), (0, 0)))
    rows = padded[::2] + padded[1::2]
    coarse = _pull_push(rows[:, ::2] + rows[:, 1::2])
    box = 0, 0, width / 2, height / 2
    planes = (Image.fromarray(coarse[..., channel]) for channel in range(3))
    wide = np.dstack(
        [np.asarray(p.resize((width, height), Image.Resampling.BILINEAR, box)) for p in planes]
    )
    return wide + np.minimum(weights, 1) * (colours - wide)
