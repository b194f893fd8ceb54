"""Basis images as pictures."""

import numpy as np

from engine.common import Array


def basis_images(W: Array, size: tuple[int, int], channel: int | None) -> Array:
    """The components of W (4, M, l) as uint8 images (l, h, w, 3), each scaled to its own peak.

    ``channel`` 0..3 is shown in grey, or from blue through white to red if it has negative values.
    None shows the last three channels as colour, around mid-grey if they have negative values.
    """
    planes = W[1:] if channel is None else W[channel, None]
    lowest, highest = planes.min(axis=(0, 1)), planes.max(axis=(0, 1))
    peaks = np.maximum(highest, -lowest)
    levels: Array = (planes / np.where(peaks > 0, peaks, 1)).astype(np.float32, copy=False)
    if lowest.min() < 0 and channel is None:
        levels = (levels + 1) / 2
    elif lowest.min() < 0:
        levels = 1 - np.concatenate([-levels, np.abs(levels), levels]).clip(0)
    else:
        levels = np.sqrt(levels)  # a sparse image's few peaks would leave the rest black
    shades = (levels * 255 + 0.5).astype(np.uint8)
    images = np.empty((W.shape[2], W.shape[1], 3), np.uint8)
    for colour in range(3):
        images[..., colour] = shades[colour % len(shades)].T
    return images.reshape(-1, *size, 3)


def tile(images: Array, columns: int, gap: int, background: int = 255) -> Array:
    """Lay uint8 images (n, h, w, channels) out in rows, ``gap`` pixels apart."""
    count, height, width, channels = images.shape
    rows = max(1, -(-count // columns))
    shape = (rows * (height + gap) - gap, columns * (width + gap) - gap, channels)
    sheet = np.full(shape, background, np.uint8)
    for index, image in enumerate(images):
        top, left = index // columns * (height + gap), index % columns * (width + gap)
        sheet[top : top + height, left : left + width] = image
    return sheet
