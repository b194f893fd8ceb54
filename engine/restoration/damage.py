"""Made-up damage: for trying things out, and for learning what a cover looks like."""

import numpy as np

from engine.common import Array


def with_noise(image: Array, deviation: float, random: np.random.Generator) -> Array:
    noisy = image + deviation * random.standard_normal(image.shape, np.float32)
    return noisy.round().clip(0, 255).astype(np.uint8)


def with_cover(image: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """A uint8 image with something in front of a part of it, and that part (h, w)."""
    from scipy.ndimage import gaussian_filter

    height, width, _ = image.shape
    down, across = np.meshgrid(
        (np.arange(height) + 0.5) / height, (np.arange(width) + 0.5) / width, indexing="ij"
    )
    are_glasses = random.random() < 0.28
    covered = (_glasses if are_glasses else _shape)(down, across, random)
    paint = (_lenses if are_glasses else _paint)(image, down, across, random)
    edge = (
        random.choice([0, 0.008 * height]) if not are_glasses else random.uniform(0, 0.015 * height)
    )
    opacity = gaussian_filter(covered.astype(float), edge)[..., None]
    return (image + opacity * (paint - image)).round().clip(0, 255).astype(np.uint8), covered


def _glasses(down: Array, across: Array, random: np.random.Generator) -> Array:
    draw = random.uniform
    x, apart = across - draw(0.43, 0.57), draw(0.12, 0.24)
    y, power = down - draw(0.36, 0.5) + draw(-0.12, 0.12) * x, draw(2, 4)
    lenses = (
        abs((abs(x) - apart) / (0.92 * apart)) ** power + abs(y / draw(0.045, 0.11)) ** power < 1
    )
    return lenses | ((abs(y + 0.03) < 0.018) & (abs(x) < 2.2 * apart))


def _lenses(image: Array, down: Array, across: Array, random: np.random.Generator) -> Array:
    """Dark glass, through which the eyes may show a little, with reflections."""
    draw = random.uniform
    paint = (
        image * (draw(0, 0.35) + draw(0, 1.5) * (down[..., None] - 0.42)).clip(0, 0.6)
        + draw(0, 35)
        + random.normal(0, 3, 3)
    )
    for x, y, reach in draw([0.15, 0.3, 0.01], [0.85, 0.55, 0.05], (random.integers(8), 3)):
        shine = np.exp(-np.minimum(((across - x) ** 2 + (down - y) ** 2) / reach**2, 30))
        paint += draw(0, 160) * shine[..., None]
    return paint + random.normal(0, draw(0, 3), image.shape)


def _shape(down: Array, across: Array, random: np.random.Generator) -> Array:
    draw = random.uniform
    x, y = across - 0.5, down + random.choice([0, draw(-0.2, 0.2)]) * (across - 0.5)
    match random.integers(6):
        case 0:  # a band
            return abs(y - draw(0.2, 0.75)) < draw(0.06, 0.16)
        case 1:  # a scarf
            return y > draw(0.55, 0.8) + random.choice([0, draw(-0.6, 0.4)]) * x**2
        case 2:  # something from the side, or a hat
            return (across, 1 - across, y)[random.integers(3)] < draw(0.2, 0.42)
    power, reach = random.choice([2, 20, 20]), (draw(0.12, 0.42), draw(0.08, 0.24))
    x, y = (x - draw(-0.25, 0.25)) / reach[0], (y - draw(0.2, 0.8)) / reach[1]
    return abs(x) ** power + abs(y) ** power < 1


def _paint(image: Array, down: Array, across: Array, random: np.random.Generator) -> Array:
    draw, (height, width, _) = random.uniform, image.shape
    middle = image[height // 3 : height - height // 3, width // 3 : width - width // 3]
    skin = np.median(middle, axis=(0, 1)) * draw(0.75, 1.35) + random.normal(0, 8, 3)
    dark, light = draw(-10, 50) + random.normal(0, 4, 3), draw(200, 270) + random.normal(0, 4, 3)
    paint = np.zeros(image.shape) + (dark, light, skin, skin, draw(0, 255, 3))[random.integers(5)]
    tint = random.normal(0, 1, 3) * random.choice([0, 0.5]) + 1
    match random.integers(7):
        case 0:  # stripes
            phases = draw(-60, 60) * down + draw(-60, 60) * across
            return paint + np.sign(np.sin(phases))[..., None] * draw(15, 90) * tint
        case 1 | 2:  # blotches, from single pixels up
            side = random.choice([1, 1, 2, 4, 7])
            shape = height // side + 1, width // side + 1, random.choice([1, 3])
            blotches = random.normal(0, draw(10, 80), shape).repeat(side, 0).repeat(side, 1)
            return paint + blotches[:height, :width]
        case 3:  # folds or reflections, and grain
            waves = random.normal(0, 12, (2, 4))
            folds = np.sin(
                down[..., None] * waves[0] + across[..., None] * waves[1] + draw(0, 7, 4)
            )
            paint += folds.sum(axis=2, keepdims=True) * draw(2, 14) * tint
    grain = random.choice([0, draw(0, 10)])
    return paint + random.normal(0, grain, (height, width, random.choice([1, 3])))
