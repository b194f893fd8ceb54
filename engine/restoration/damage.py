"""Synthetic noise and occlusions, for trying restoration out and for training the detector.

The numbers in the functions are the ranges of random draws. Positions ``y`` and ``x`` (h, w) and
lengths are in fractions of the height and the width, and colours are in levels of 0..255.
"""

import numpy as np

from engine.common import Array

_SUNGLASSES_SHARE = 0.28  # of all occlusions


def with_noise(image: Array, deviation: float, random: np.random.Generator) -> Array:
    """A uint8 image plus white Gaussian noise of this deviation, rounded and clipped."""
    noisy = image + deviation * random.standard_normal(image.shape, np.float32)
    return noisy.round().clip(0, 255).astype(np.uint8)


def with_cover(image: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """A uint8 image (h, w, 3) with a random occlusion, and the occlusion's mask (h, w)."""
    from scipy.ndimage import gaussian_filter

    height, width, _ = image.shape
    y, x = np.meshgrid(
        (np.arange(height) + 0.5) / height, (np.arange(width) + 0.5) / width, indexing="ij"
    )
    if random.random() < _SUNGLASSES_SHARE:
        mask = _sunglasses_mask(y, x, random)
        texture = _sunglasses_texture(image, y, x, random)
        edge_blur = random.uniform(0, 0.015 * height)
    else:
        mask = _occluder_mask(y, x, random)
        texture = _occluder_texture(image, y, x, random)
        edge_blur = random.choice([0, 0.008 * height])
    opacity = gaussian_filter(mask.astype(float), edge_blur)[..., None]
    return (image + opacity * (texture - image)).round().clip(0, 255).astype(np.uint8), mask


def _sunglasses_mask(y: Array, x: Array, random: np.random.Generator) -> Array:
    """Two superellipses at about the height of the eyes, joined by a bar."""
    dx = x - random.uniform(0.43, 0.57)
    lens_offset = random.uniform(0.12, 0.24)  # from the bridge to the centre of a lens
    eye_level = random.uniform(0.36, 0.5)
    tilt = random.uniform(-0.12, 0.12)
    dy = y - eye_level + tilt * dx
    exponent = random.uniform(2, 4)
    half_width = 0.92 * lens_offset
    half_height = random.uniform(0.045, 0.11)
    lens_x = (abs(dx) - lens_offset) / half_width
    lenses = abs(lens_x) ** exponent + abs(dy / half_height) ** exponent < 1
    bar = (abs(dy + 0.03) < 0.018) & (abs(dx) < 2.2 * lens_offset)
    return lenses | bar


def _sunglasses_texture(image: Array, y: Array, x: Array, random: np.random.Generator) -> Array:
    """(h, w, 3): dark glass, through which the eyes may show a little, with reflections."""
    transmission = random.uniform(0, 0.35) + random.uniform(0, 1.5) * (y[..., None] - 0.42)
    haze = random.uniform(0, 35)
    tint = random.normal(0, 3, 3)
    texture = image * transmission.clip(0, 0.6) + haze + tint
    reflections = random.uniform([0.15, 0.3, 0.01], [0.85, 0.55, 0.05], (random.integers(8), 3))
    for centre_x, centre_y, radius in reflections:
        squared_distance = ((x - centre_x) ** 2 + (y - centre_y) ** 2) / radius**2
        texture += random.uniform(0, 160) * np.exp(-np.minimum(squared_distance, 30))[..., None]
    grain = random.uniform(0, 3)
    return texture + random.normal(0, grain, image.shape)


def _occluder_mask(y: Array, x: Array, random: np.random.Generator) -> Array:
    """A band, a scarf, a strip along a border or, half of the time, an ellipse or a box."""
    dx = x - 0.5
    tilt = random.choice([0, random.uniform(-0.2, 0.2)])
    tilted_y = y + tilt * dx
    match random.integers(6):
        case 0:  # a band
            return abs(tilted_y - random.uniform(0.2, 0.75)) < random.uniform(0.06, 0.16)
        case 1:  # a scarf
            top = random.uniform(0.55, 0.8)
            curvature = random.choice([0, random.uniform(-0.6, 0.4)])
            return tilted_y > top + curvature * dx**2
        case 2:  # something from the left or the right, or a hat
            from_border = (x, 1 - x, tilted_y)[random.integers(3)]
            return from_border < random.uniform(0.2, 0.42)
    exponent = random.choice([2, 20, 20])  # of a superellipse: 20 is nearly a box
    half_width = random.uniform(0.12, 0.42)
    half_height = random.uniform(0.08, 0.24)
    shape_x = (dx - random.uniform(-0.25, 0.25)) / half_width
    shape_y = (tilted_y - random.uniform(0.2, 0.8)) / half_height
    return abs(shape_x) ** exponent + abs(shape_y) ** exponent < 1


def _occluder_texture(image: Array, y: Array, x: Array, random: np.random.Generator) -> Array:
    """(h, w, 3): one colour, plain or with stripes, blotches or folds."""
    height, width, _ = image.shape
    texture = np.zeros(image.shape) + _occluder_colour(image, random)
    tint = random.normal(0, 1, 3) * random.choice([0, 0.5]) + 1
    match random.integers(7):
        case 0:  # stripes
            phases = random.uniform(-60, 60) * y + random.uniform(-60, 60) * x
            return texture + np.sign(np.sin(phases))[..., None] * random.uniform(15, 90) * tint
        case 1 | 2:  # blotches, from single pixels up
            side = random.choice([1, 1, 2, 4, 7])
            channels = random.choice([1, 3])
            shape = (height // side + 1, width // side + 1, channels)
            blotches = random.normal(0, random.uniform(10, 80), shape)
            return texture + blotches.repeat(side, axis=0).repeat(side, axis=1)[:height, :width]
        case 3:  # folds or reflections, as four plane waves
            frequency_y, frequency_x = random.normal(0, 12, (2, 4))
            phases = y[..., None] * frequency_y + x[..., None] * frequency_x
            folds = np.sin(phases + random.uniform(0, 7, 4))
            texture += folds.sum(axis=2, keepdims=True) * random.uniform(2, 14) * tint
    grain = random.choice([0, random.uniform(0, 10)])
    channels = random.choice([1, 3])
    return texture + random.normal(0, grain, (height, width, channels))


def _occluder_colour(image: Array, random: np.random.Generator) -> Array:
    """RGB (3,): dark, light, near the face's own skin (twice as often), or any."""
    height, width, _ = image.shape
    middle = image[height // 3 : height - height // 3, width // 3 : width - width // 3]
    skin = np.median(middle, axis=(0, 1)) * random.uniform(0.75, 1.35) + random.normal(0, 8, 3)
    dark = random.uniform(-10, 50) + random.normal(0, 4, 3)
    light = random.uniform(200, 270) + random.normal(0, 4, 3)
    arbitrary = random.uniform(0, 255, 3)
    return (dark, light, skin, skin, arbitrary)[random.integers(5)]
