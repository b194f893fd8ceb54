"""Components as pictures."""

import math

import numpy as np

from engine.algebra import Algebra
from engine.common import Array
from engine.datasets import PICTURE
from engine.factorization import Factors, contributions
from engine.images import brightness

_GAMMA = 0.75  # a component's few peaks would leave the rest of it black
_BRIGHTEST = 0.96
# The tones, in 0..1, of the mean face under a part. Chosen by eye.
_FAINTEST = 0.04
_FAINT_SPAN = 0.26
_GOLDEN = (5**0.5 - 1) / 2
_LAYER_BYTES = 6_000_000  # for the pictures of all layers, which at full size could fill the memory


def added_pictures(
    factors: Factors,
    algebra: Algebra,
    size: tuple[int, int],
    content: str,
    most_bytes: int | None = None,
) -> tuple[Array, tuple[int, int]]:
    """(4, h·w, l), with h and w: what each component adds to the mean image, or its layer W_k H_k.

    Only every n-th row and column is taken, if their colours would need more than ``most_bytes``.
    """
    W, H, mean = factors
    rank = W.shape[2]
    if content == PICTURE:
        size, most_bytes = (W.shape[1], H.shape[2]), most_bytes or _LAYER_BYTES
    step = math.ceil(math.sqrt(3 * rank * math.prod(size) / most_bytes)) if most_bytes else 1
    small = math.ceil(size[0] / step), math.ceil(size[1] / step)
    if content == PICTURE:
        layers = [algebra.multiply(W[:, ::step, [k]], H[:, [k], ::step]) for k in range(rank)]
        return np.stack(layers, axis=-1).reshape(4, -1, rank), small
    W = W.reshape(4, *size, rank)[:, ::step, ::step].reshape(4, -1, rank)
    return contributions(Factors(W, H, mean), algebra), small


def channel_pictures(planes: Array, size: tuple[int, int]) -> Array:
    """One channel (M, l) of W as uint8 images (l, h, w, 3), each scaled to its own peak.

    They are grey, or run from blue through white to red if there are negative values.
    """
    levels = _to_peak(planes[None])
    if levels.min() < 0:
        return _pictures(1 - np.concatenate([-levels, np.abs(levels), levels]).clip(0), size)
    return _pictures(np.sqrt(levels).repeat(3, axis=0), size)


def colour_pictures(added: Array, size: tuple[int, int], under: Array | None = None) -> Array:
    """What components add to a face (4, M, l), in its colours and perhaps over a uint8 face.

    Only brightness is scaled, so hues stay true. Signed components are drawn around mid-grey.
    """
    levels = _to_peak(added[1:])
    if levels.min() < -0.2:
        return _pictures((levels + 1) / 2, size)
    strength = levels.max(axis=0).clip(1e-6)
    colours = levels.clip(0) * (_BRIGHTEST * strength ** (_GAMMA - 1))
    if under is not None:
        ground = _FAINTEST + _FAINT_SPAN * _tones(under)[:, None]
        colours += ground * (1 - strength**_GAMMA) ** 2
    return _pictures(colours, size)


def owner_map(added: Array, under: Array) -> tuple[Array, Array]:
    """For each pixel (h, w) the component that adds most to it, and those as hues on a face."""
    strengths = np.linalg.norm(added[1:], axis=0)
    owners = strengths.argmax(axis=1)
    hues = _GOLDEN * np.argsort(np.argsort(centres(added, under.shape[:2])[0]))  # neighbours differ
    palette = 0.6 + 0.4 * np.cos(2 * np.pi * (hues - np.arange(3)[:, None] / 3))
    colours = palette[:, owners] * (0.35 + 0.65 * _tones(under))
    return owners.reshape(under.shape[:2]), _pictures(colours[..., None], under.shape[:2])[0]


def centres(added: Array, size: tuple[int, ...]) -> Array:
    """(2, l): how far down and across each component lies, in fractions of the picture."""
    weights = np.einsum("cml,cml->ml", added, added) ** 2  # its core, not its faint surroundings
    places = (np.indices(size).reshape(2, -1) + 0.5) / np.array(size)[:, None]
    return places @ weights / np.maximum(weights.sum(axis=0), np.finfo(weights.dtype).tiny)


def _to_peak(planes: Array) -> Array:
    peaks = np.abs(planes).max(axis=(0, 1))
    return (planes / np.where(peaks > 0, peaks, 1)).astype(np.float32, copy=False)


def _tones(face: Array) -> Array:
    """Its brightness, row by row and stretched over 0..1."""
    tones = brightness(face).ravel()
    return (tones - tones.min()) / (np.ptp(tones) or 1)


def _pictures(colours: Array, size: tuple[int, ...]) -> Array:
    """From (3, M, l) in 0..1."""
    shades = (colours.clip(0, 1) * 255 + 0.5).astype(np.uint8)
    return np.ascontiguousarray(shades.T).reshape(-1, *size, 3)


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
