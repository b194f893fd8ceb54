"""What is wrong with a noisy picture: which pixels are salt and pepper, and what clipping did."""

import math

import numpy as np

from engine.common import Array, chunks

_EXTREME = 0.5 / 255  # from black or white
_REACH = 2  # pixels to each side, whose median a pixel is held against
_PLAIN_DEVIATIONS = 4  # from every neighbour, which noise alone hardly ever gives
_PLAIN_STEP = 50 / 255  # and neither does fine detail
_LEAST_SHARE = 0.0005  # of the pixels; fewer are highlights and shadows
_LIKELY_DEVIATIONS = 2.5  # from the median
_LIKELY_STEP = 3 / 255


def are_extreme(tones: Array) -> Array:
    return (tones <= _EXTREME) | (tones >= 1 - _EXTREME)


def impulses(tones: Array, deviation: float) -> Array:
    """bool (h, w): pixels that are black or white in some channel, unlike those around them.

    Once enough stand out from all their neighbours, the picture has salt and pepper, and then
    those count too that only differ from the median.
    """
    height, width, _ = tones.shape
    is_extreme = are_extreme(tones)
    rows, columns, channels = (each.astype(np.int32) for each in np.nonzero(is_extreme))
    offsets = np.arange(-_REACH, _REACH + 1)
    is_neighbour = np.maximum.outer(np.abs(offsets), np.abs(offsets)).ravel() == 1
    from_median, from_nearest = np.empty((2, len(rows)), np.float32)
    for part in chunks(len(rows), 8 * len(offsets) ** 2):
        y, x, channel = (each[part, None, None] for each in (rows, columns, channels))
        down, across = _mirrored(y + offsets[:, None], height), _mirrored(x + offsets, width)
        steps = np.abs(tones[down, across, channel] - tones[y, x, channel]).reshape(len(y), -1)
        from_median[part], from_nearest[part] = np.median(steps, 1), steps[:, is_neighbour].min(1)

    def pixels_of(chosen: Array) -> Array:
        found = np.zeros((height, width), bool)
        found[rows[chosen], columns[chosen]] = True
        return found

    plain = pixels_of(from_nearest > max(_PLAIN_DEVIATIONS * deviation, _PLAIN_STEP))
    if plain.mean() < _LEAST_SHARE or plain.sum() < 3:
        return np.zeros((height, width), bool)
    likely = pixels_of(from_median > max(_LIKELY_DEVIATIONS * deviation, _LIKELY_STEP))
    is_whole = np.all(is_extreme, axis=2, keepdims=True)[..., 0]
    # if whole pixels were hit, a vivid colour is the picture's
    return likely & is_whole if is_whole[plain].mean() > 0.8 else likely


def _mirrored(places: Array, length: int) -> Array:
    return (length - 1 - np.abs(length - 1 - np.abs(places))).clip(0)


def unclipped(means: Array, deviation: float) -> Array:
    """float32: the tones whose noisy values, once clipped to 0..1, have these means.

    Clipping lifts a dark tone's mean and lowers a light one's, and a filter keeps means.
    """
    from scipy.special import ndtr

    tones = np.linspace(0, 1, 1024)
    low, high = -tones / deviation, (1 - tones) / deviation
    densities = (np.exp(-(low**2) / 2) - np.exp(-(high**2) / 2)) / math.sqrt(2 * math.pi)
    expected = tones * (ndtr(high) - ndtr(low)) + deviation * densities + ndtr(-high)
    result = np.empty(means.shape, np.float32)
    for rows in chunks(len(means), means[0].size):
        result[rows] = np.interp(means[rows], expected, tones)
    return result
