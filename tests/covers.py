"""Spoiling uint8 probes (n, h, w, 3), with covers that no training image has."""

import numpy as np

COLOURS = {"black": (0, 0, 0), "white": (255,) * 3, "skin": (170, 120, 100), "blue": (30, 60, 200)}
COVERS = (*COLOURS, "noise", "patches", "stripes")
# Left, top, right and bottom, in fractions.
EYE_BAND, LOWER_PART, LEFT_THIRD = (0, 0.35, 1, 0.55), (0, 0.65, 1, 1), (0, 0, 1 / 3, 1)


def covered(images, cover, *boxes):
    count, height, width, _ = images.shape
    random = np.random.default_rng(0)
    if cover == "noise":
        paint = random.integers(0, 256, images.shape)
    elif cover == "patches":
        patches = random.integers(0, 256, (count, height // 6 + 1, width // 6 + 1, 3))
        paint = patches.repeat(6, axis=1).repeat(6, axis=2)[:, :height, :width]
    elif cover == "stripes":
        stripes = np.add.outer(np.arange(height), np.arange(width)) // 5 % 2
        paint = random.integers(0, 256, (count, 2, 3))[:, stripes]
    else:
        paint = np.broadcast_to(COLOURS[cover], images.shape)
    result = images.copy()
    for box in boxes:
        left, top, right, bottom = np.rint(np.multiply(box, [width, height] * 2)).astype(int)
        result[:, top:bottom, left:right] = paint[:, top:bottom, left:right]
    return result


def shadowed(images):
    """One side at 0.35 of its brightness and the other at 1.15, with a sharp edge between."""
    random = np.random.default_rng(0)
    across = np.linspace(-1, 1, images.shape[2]) * random.choice([-1, 1], (len(images), 1))
    gain = 0.75 + 0.4 * np.tanh(10 * (across - random.uniform(-0.3, 0.3, (len(images), 1))))
    return (images * gain[:, None, :, None]).clip(0, 255).astype(np.uint8)
