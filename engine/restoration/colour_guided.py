"""Averages over the pixels of similar colour, which tend to belong to one object."""

import numpy as np

from engine.common import Array

_MAX_LINK = 0.95  # the weight that passes between two neighbours of equal colour
_MAX_CONTRAST = 8  # in edge scales; keeps a link away from the slow subnormal numbers
_HASH_WEIGHTS = (1, 67, 4099)  # turn the three indices of a colour bin into one number
_HASH_SIZE = 8191  # buckets, a prime
_PSEUDO_COUNT = 2  # pixels of value 0 added to each bin, so that a rare colour says little


def edge_aware_blur(planes: Array, colours: Array, edge_scale: float) -> Array:
    """A wide blur of ``planes`` (n, c, h, w) that stops at the edges of ``colours`` (n, 3, h, w).

    A recursive filter runs both ways along the rows, and then along the columns. An edge is a
    change of colour of about ``edge_scale``. The result is (n, c + 1, h, w): the last plane is the
    logarithm of the total weight, which tells how large a pixel's uniform area is.
    """
    sums = np.concatenate([planes, np.ones_like(planes[:, :1])], axis=1)
    for axis in (3, 2):
        changes = abs(np.diff(colours, axis=axis)).sum(axis=1, keepdims=True)
        contrast = np.minimum(changes / edge_scale, _MAX_CONTRAST)
        links = np.moveaxis(_MAX_LINK * np.exp(-(contrast**2) / 4), axis, 0).copy()
        lines = np.moveaxis(sums, axis, 0)
        forward = lines.copy()
        backward = lines.copy()
        for index, link in enumerate(links):
            forward[index + 1] += link * forward[index]
            backward[-index - 2] += links[-index - 1] * backward[-index - 1]
        sums = np.moveaxis(forward + backward - lines, 0, axis)  # both include the pixel itself
    total_weights = sums[:, -1:]
    return np.concatenate([sums[:, :-1] / total_weights, np.log(total_weights)], axis=1)


def mean_by_colour(values: Array, colours: Array, bin_width: float) -> Array:
    """At each pixel, the mean of ``values`` (n, h, w) over its picture's pixels of that colour.

    ``colours`` (n, 3, h, w) count as equal within cubes of side ``bin_width``.
    """
    bins = np.floor(colours / bin_width)
    buckets = np.tensordot(bins, _HASH_WEIGHTS, (1, 0)).astype(int) % _HASH_SIZE
    means = np.empty_like(values)
    for picture, bucket in enumerate(buckets):
        sums = np.bincount(bucket.ravel(), weights=values[picture].ravel())
        counts = np.bincount(bucket.ravel())
        means[picture] = (sums / (counts + _PSEUDO_COUNT))[bucket]
    return means
