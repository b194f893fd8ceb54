"""Features for each pixel of a downsampled face, from which a classifier tells occlusions.

Colour, texture and the residual of the basis are compared with what the training images show at
the same pixel. Here h and w are the coarse sizes, and ``occlusion`` (n, h, w) is the current
estimate of the probability that each pixel is occluded.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.common import Array
from engine.images import gaussian_blur
from engine.restoration.denoising import OPPONENT
from engine.restoration.prior import Prior

# The fit has few directions, or it would suit the training images much better than new ones.
_MAX_DIRECTIONS = 48
_IMAGES_PER_DIRECTION = 5  # training images, at least
_RIDGE = 2.0 / 4800  # of the fit, for each coarse pixel

_MAX_REFERENCE_IMAGES = 120  # training images that show what is usual: a bound on time
_MIN_DEVIATION = 0.01  # added to each deviation of a colour, as they divide
_MIN_GRADIENT = 0.004  # one level of 255: a difference between neighbours that is mere rounding
_REWEIGHTINGS = 2  # weighted fits in the initial estimate
_HALF_OCCLUDED_ERROR = 4  # the squared z-score, two deviations, that is given probability 1/2

# Standard deviations of blurs, (vertical, horizontal), in fractions of the height.
_LOCAL_BLUR = (0.03, 0.03)
_WIDE_BLUR = (0.1, 0.1)
_ROW_BLUR = (0.002, 0.2)
_COLUMN_BLUR = (0.15, 0.002)
_PEAK_BLUR = (0.05, 0.08)  # before the largest probability in the picture is taken

_EDGE_SCALES = (0.02, 0.1)  # changes of colour that stop an edge-aware blur; a feature set each
_COLOUR_BIN_WIDTHS = (0.03, 0.12)  # within which colours count as equal; a feature each

_MAX_LINK = 0.95  # the weight that passes between two neighbours of equal colour
_MAX_CONTRAST = 8  # in edge scales; keeps a link away from the slow subnormal numbers
_HASH_WEIGHTS = (1, 67, 4099)  # turn the three indices of a colour bin into one number
_HASH_SIZE = 8191  # buckets, a prime
_PSEUDO_COUNT = 2  # pixels of value 0 added to each bin, so that a rare colour says little


@dataclass(frozen=True, eq=False)
class Appearance:
    """The colour and the texture of n pictures, as float32 planes at the coarse scale.

    Texture is the logarithm of the mean absolute difference between neighbours. Its four planes
    are brightness and colour, each summed over both directions; then, of brightness, the gap
    between the two directions and the lesser of them.
    """

    colours: Array  # (n, 3, h, w): opponent colours, of RGB in 0..1
    texture: Array  # (n, 4, h, w)

    @classmethod
    def of(cls, prior: Prior, images: Array) -> "Appearance":
        """From uint8 images of the prior's size. Texture is measured before downsampling."""
        colours = images @ (OPPONENT.T / 255)
        vertical = abs(np.diff(colours, axis=1, append=colours[:, -1:]))
        horizontal = abs(np.diff(colours, axis=2, append=colours[:, :, -1:]))
        both = vertical + horizontal
        gradients = np.stack(
            [
                both[..., 0],
                both[..., 1] + both[..., 2],
                abs(vertical - horizontal)[..., 0],
                np.minimum(vertical, horizontal)[..., 0],
            ],
            axis=3,
        )

        def coarse_planes(pictures: Array) -> Array:
            return np.moveaxis(prior.downsample(pictures), 3, 1).copy()

        return cls(coarse_planes(colours), np.log(coarse_planes(gradients) + _MIN_GRADIENT))


@dataclass(frozen=True, eq=False)
class OcclusionFeatures:
    """Computes the features against one prior, and caches what its training images show."""

    prior: Prior

    def initial_occlusion(self, appearance: Appearance) -> Array:
        """A first ``occlusion``, by iteratively reweighted least squares from the mean face."""
        occlusion = _outlier_probability(appearance.colours - self._mean, self._colour_deviation)
        for _ in range(_REWEIGHTINGS):
            residuals = self._residuals(appearance, occlusion)
            occlusion = _outlier_probability(residuals, self._residual_deviation)
        return occlusion

    def compute(self, appearance: Appearance, occlusion: Array) -> Array:
        """The features, as float32 (n, h, w, features)."""
        count, height, width = occlusion.shape
        colours = appearance.colours
        occlusion_plane = occlusion[:, None]

        # arcsinh keeps small z-scores as they are, and compresses large ones.
        colour_scores = np.arcsinh((colours - self._mean) / self._colour_deviation)
        residuals = self._residuals(appearance, occlusion)
        residual_scores = np.arcsinh(residuals / self._residual_deviation)
        excess_texture = appearance.texture - self._reference.texture.mean(axis=0)

        # What is pooled over neighbourhoods: of the residual and the texture, two planes each.
        pooled = np.concatenate(
            [abs(residual_scores)[:, :2], excess_texture[:, :2], occlusion_plane], axis=1
        )
        pooled_brightness = pooled[:, [0, 2, 4]]  # without the two planes on colour
        y, x = np.indices((height, width)) / np.reshape([height, width], (2, 1, 1))
        groups = [
            # The pixel itself.
            colours,
            colour_scores,
            residual_scores,
            appearance.texture,
            excess_texture,
            self._residual_deviation[:1],
            # Its neighbourhood.
            _blur(pooled, _LOCAL_BLUR),
            _blur(pooled, _WIDE_BLUR),
            occlusion_plane,
            _blur(pooled_brightness, _ROW_BLUR),
            _blur(pooled_brightness, _COLUMN_BLUR),
            # The pixels of its colour.
            *(edge_aware_blur(pooled_brightness, colours, scale) for scale in _EDGE_SCALES),
            *(mean_by_colour(occlusion, colours, size)[:, None] for size in _COLOUR_BIN_WIDTHS),
            # The whole picture.
            pooled.mean(axis=(2, 3), keepdims=True),
            _blur(occlusion_plane, _PEAK_BLUR).max(axis=(2, 3), keepdims=True),
            # Its position, alike for left and right.
            np.array([y, abs(x - 0.5)]),
        ]
        planes = [np.broadcast_to(each, (count, each.shape[-3], height, width)) for each in groups]
        return np.moveaxis(np.concatenate(planes, axis=1, dtype=np.float32), 1, 3).copy()

    def _residuals(self, appearance: Appearance, occlusion: Array) -> Array:
        """(n, 3, h, w): the colours less their ridge fit, weighted by (1 − occlusion)²."""
        directions = self._directions
        residuals = appearance.colours - self._mean
        ridge = _RIDGE * occlusion[0].size * np.eye(len(directions), dtype=np.float32)
        for residual, visibility in zip(residuals, 1 - occlusion, strict=True):
            weighted = (directions * visibility).reshape(len(directions), residual.size)
            gram = weighted @ weighted.T + ridge
            code = np.linalg.solve(gram, weighted @ (residual * visibility).ravel())
            residual -= np.tensordot(code, directions, 1)
        return residuals

    @cached_property
    def _reference(self) -> Appearance:
        """The appearance of a sample of the training images."""
        step = 1 + len(self.prior.images) // _MAX_REFERENCE_IMAGES
        return Appearance.of(self.prior, self.prior.images[::step])

    @cached_property
    def _mean(self) -> Array:
        """The mean face (3, h, w), in opponent colours."""
        return np.moveaxis(self.prior.downsample(self.prior.mean) @ OPPONENT.T, 2, 0)

    @cached_property
    def _directions(self) -> Array:
        """The prior's leading directions (k, 3, h, w), in opponent colours."""
        count = min(_MAX_DIRECTIONS, len(self.prior.images) // _IMAGES_PER_DIRECTION)
        leading = self.prior.downsample(self.prior.directions[:count])
        return np.moveaxis(leading @ OPPONENT.T, 3, 1).copy()

    @cached_property
    def _colour_deviation(self) -> Array:
        """(3, h, w): how far the training images lie from the mean face."""
        return _local_rms(self._reference.colours - self._mean)

    @cached_property
    def _residual_deviation(self) -> Array:
        """(3, h, w): how far the training images lie from their fits."""
        no_occlusion = np.zeros_like(self._reference.colours[:, 0])
        return _local_rms(self._residuals(self._reference, no_occlusion))


def _outlier_probability(differences: Array, deviation: Array) -> Array:
    """(n, h, w): e / (e + 4), where e is the local mean of (differences / deviation)²."""
    error = _blur(((differences / deviation) ** 2).mean(axis=1), _LOCAL_BLUR)
    return error / (error + _HALF_OCCLUDED_ERROR)


def _local_rms(differences: Array) -> Array:
    """(3, h, w): the root mean square of (n, 3, h, w), over the pictures and nearby pixels."""
    return np.sqrt(_blur((differences**2).mean(axis=0), _LOCAL_BLUR)) + _MIN_DEVIATION


def _blur(planes: Array, deviations: tuple[float, float]) -> Array:
    """A Gaussian blur whose ``deviations`` are in fractions of the height."""
    vertical, horizontal = deviations
    height = planes.shape[-2]
    return gaussian_blur(planes, vertical * height, horizontal * height)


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
