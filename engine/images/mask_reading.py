"""Which pixels a mask's picture marks as missing, however an image editor saved it.

In a picture with clear and opaque parts, transparency tells: the hole is paint on a clear layer,
or was erased. In an opaque one, the hole is what stands out from the ground.
"""

from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.images.photo import Photo
from engine.images.samples import Samples

_OPAQUE = 0.98  # of white; below it, the white that a picture is laid over begins to show
_SAMPLED_PIXELS = 50_000  # about so many give a picture's colours; bounds the time
_DRAWING_COLOURS = 4  # a drawing has most of its pixels near so many colours
_DRAWING_SHARE = 0.75  # "most": soft edges and JPEG's ringing take the rest
_MASK_SHARE = 0.95  # the same, to tell a mask from a photograph of a thing on a plain ground
_NEAR = 0.1  # of the range of a picture's values
_PLAIN_PAINT = 0.35  # of the full strength
_FAINTEST_PAINT = 0.02
_RINGING_SHARE = 0.002  # of the paint's area
_MAX_LABEL_LEVELS = 8  # a picture with no more holds exact labels, and has no soft edges or noise
_MAX_LABEL_VALUE = 32  # values up to this are labels too, as they would show as black
_VIVID = 0.25  # of white: the spread between the channels of a colour
_MIN_BLACK_GROUND = 0.02  # of a coloured picture, for black to be its ground
_MIN_VIVID_PAINT = 0.001  # of a photograph, for a pure colour to be paint
# The corners of the colour cube, by their code 4·red + 2·green + blue.
_COLOUR_NAMES = ("black", "blue", "green", "cyan", "red", "magenta", "yellow", "white")
_BY_CHANNEL = "it marks each channel by itself, and a whole pixel is missing if any channel is"


class MaskReading(NamedTuple):
    """How a mask was understood."""

    marks: str  # what was taken for the hole, such as "white"
    share: float  # of the picture
    ambiguity: str = ""  # another way to understand it

    @property
    def doubt(self) -> str:
        """What is suspicious about the mask, as a clause; "" if nothing is."""
        if self.share == 0:
            return "it marks nothing"
        if self.share > 0.5 and self.ambiguity != _BY_CHANNEL:
            return "it marks most of the picture, and may be inverted"
        return self.ambiguity

    def __str__(self) -> str:
        return (
            f"{self.marks} was taken for the hole, and is {100 * self.share:.1f} % of the picture"
        )


class Mask(NamedTuple):
    missing: Array  # bool (h, w)
    reading: MaskReading

    @classmethod
    def of(cls, missing: Array, marks: str, ambiguity: str = "") -> "Mask":
        return cls(missing, MaskReading(marks, float(missing.mean()), ambiguity))


def read_mask(photo: Photo) -> Mask:
    """The missing pixels that a mask's picture marks. Raises ``Unreadable``."""
    samples = photo.samples()
    if samples.mode == "CMYK":
        samples = Samples(np.asarray(photo.picture().image), 255)
    if samples.alpha is not None and samples.alpha.min() < samples.alpha.max() / 2:
        return _by_transparency(samples, samples.alpha)
    if samples.alpha is not None and not samples.alpha.any():
        return Mask.of(np.zeros(samples.alpha.shape, bool), "paint on a transparent layer")
    is_by_channel = _is_by_channel(samples.tones)
    if _is_drawing(samples.tones):
        missing, reading = _against_the_ground(samples)
        return Mask(missing, reading._replace(ambiguity=_BY_CHANNEL if is_by_channel else ""))
    if is_by_channel:
        return Mask.of(samples.tones.max(axis=2) > 0, "any channel that is not 0", _BY_CHANNEL)
    return _painted_on_a_photograph(samples)


def looks_drawn(photo: Photo) -> bool:
    """Whether it is of a few flat colours, as masks are and photographs are not."""
    tones = photo.samples().tones
    return _is_drawing(tones, _MAX_LABEL_LEVELS, _MASK_SHARE)


def _is_by_channel(tones: Array) -> bool:
    """Whether its channels are three masks: each is on or off, and no two are the same."""
    pixels = _sample_pixels(tones)
    is_on = pixels == pixels.max()
    if tones.shape[2] != 3 or not (is_on | (pixels == 0)).all():
        return False
    return bool((is_on != np.roll(is_on, 1, axis=1)).any(axis=0).all())


def transparent_part(photo: Photo) -> Mask | None:
    """The transparent pixels of a picture that is its own mask; None if it has no alpha."""
    samples = photo.samples()
    if samples.alpha is None:
        return None
    return Mask.of(samples.alpha < _OPAQUE * samples.white, "transparency")


def _by_transparency(samples: Samples, alpha: Array) -> Mask:
    """The erased part of a photograph, or the smaller of a drawing's clear and opaque parts."""
    solid = alpha > alpha.max() / 2
    erased = alpha < _OPAQUE * alpha.max()
    if not _is_drawing(samples.tones[solid]):
        return Mask.of(erased, "the transparent part")
    is_close = 1 / 3 < solid.mean() < 2 / 3
    ambiguity = "its transparent and its opaque part could each be the hole" if is_close else ""
    if solid.mean() < 0.5:
        return Mask.of(
            _with_soft_edges(alpha / alpha.max()), "paint on a transparent layer", ambiguity
        )
    white = solid & (samples.tones.min(axis=2) > samples.white / 2)
    if 0 < white.sum() < solid.sum() / 2:
        return Mask.of(erased | white, "what is white or transparent", ambiguity)
    return Mask.of(erased, "the transparent part", ambiguity)


def _against_the_ground(samples: Samples) -> Mask:
    """What differs from a drawing's ground. In grey that is the darkest, so white is the hole."""
    tones, white = samples.tones, samples.white
    pixels = _sample_pixels(tones)
    if np.ptp(pixels, axis=1).max() > _VIVID * white:
        ground = _ground_colour(pixels, white)
    else:
        ground = np.full(tones.shape[2], tones.min(), np.float32)
    distances = np.abs(tones - ground).max(axis=2)
    peak = float(distances.max())
    if peak <= _NEAR * ground.max():  # one colour throughout
        return Mask.of(np.full(distances.shape, ground.max() > white / 2), "white")
    is_small = tones.dtype.kind != "f" and peak <= _MAX_LABEL_VALUE
    holds_labels = (
        is_small or len(np.unique(_sample_pixels(distances[..., None]))) <= _MAX_LABEL_LEVELS
    )
    threshold = 0 if holds_labels else peak / 2
    missing = distances > threshold
    paint = np.median(_sample_pixels(tones[missing]), axis=0)
    if not holds_labels:
        missing = _with_soft_edges(distances / peak)
    if paint.max() <= white / 2 and ground.max() <= _NEAR * white:
        return Mask.of(missing, f"every value above {ground.max() + threshold:g}")
    return Mask.of(missing, _colour_name(paint, white))


def _with_soft_edges(strength: Array) -> Array:
    """Paint, from its strength in 0..1, with the faint pixels that it has touched around it.

    JPEG's ringing is faint too. It shows in ripples that are cut off from the paint, and then only
    plain paint counts.
    """
    from scipy.ndimage import binary_propagation

    plain, touched = strength > _PLAIN_PAINT, strength > _FAINTEST_PAINT
    grown = binary_propagation(plain, np.ones((3, 3)), touched)
    is_ringing = np.count_nonzero(touched & ~grown) > _RINGING_SHARE * plain.sum()
    return plain if is_ringing else grown


def _ground_colour(pixels: Array, white: float) -> Array:
    """Black, wherever it is not mere lines on white; else the commonest colour."""
    commonest = _commonest(pixels, _NEAR * white)
    has_black = np.mean(pixels.max(axis=1) < _NEAR * white) > _MIN_BLACK_GROUND
    is_white = commonest.min() > (1 - _NEAR) * white
    return np.zeros_like(commonest) if has_black and not is_white else commonest


def _painted_on_a_photograph(samples: Samples) -> Mask:
    """The pixels of the commonest pure colour: a vivid one if any, as photographs have white."""
    tones = samples.tones
    margin = _NEAR / 2 * samples.white
    is_high = tones >= samples.white - margin
    is_pure = (is_high | (tones <= margin)).all(axis=2)
    codes = np.broadcast_to(is_high, (*is_pure.shape, 3)) @ np.array([4, 2, 1], np.uint8)
    counts = np.bincount(codes[is_pure], minlength=8)
    black, white = _COLOUR_NAMES.index("black"), _COLOUR_NAMES.index("white")
    vivid_counts = counts[black + 1 : white]
    if vivid_counts.max() > _MIN_VIVID_PAINT * is_pure.size:
        code = black + 1 + int(vivid_counts.argmax())
    else:
        code = white if counts[white] >= counts[black] else black
    ambiguity = "it looks like a photograph, and not like a drawn mask"
    return Mask.of(is_pure & (codes == code), f"pure {_COLOUR_NAMES[code]}", ambiguity)


def _is_drawing(
    tones: Array, colours: int = _DRAWING_COLOURS, share: float = _DRAWING_SHARE
) -> bool:
    """Whether a few colours make up nearly all of these pixels (..., channels)."""
    rest = pixels = _sample_pixels(tones)
    if tones.dtype.kind != "f" and np.ptp(pixels) <= _MAX_LABEL_VALUE:
        return True
    tolerance = _NEAR / 2 * float(np.ptp(pixels))
    for _ in range(colours):
        if len(rest):
            rest = rest[np.abs(rest - _commonest(rest, tolerance)).max(axis=1) > tolerance]
    return len(rest) <= (1 - share) * len(pixels)


def _commonest(pixels: Array, step: float) -> Array:
    """The median of the fullest cell in a grid of colours."""
    cells = np.floor(pixels / (step or 1)).astype(np.int64) @ 1024 ** np.arange(pixels.shape[1])
    values, counts = np.unique(cells, return_counts=True)
    return np.median(pixels[cells == values[counts.argmax()]], axis=0)


def _sample_pixels(tones: Array) -> Array:
    """Evenly spaced pixels, as float32 (n, channels)."""
    pixels = tones.reshape(-1, tones.shape[-1])
    return pixels[:: len(pixels) // _SAMPLED_PIXELS | 1].astype(np.float32)


def _colour_name(paint: Array, white: float) -> str:
    """The name of the nearest corner of the colour cube."""
    is_vivid = np.ptp(paint) > _VIVID * white / 2
    middle = (paint.max() + paint.min()) / 2 if is_vivid else white / 2
    return _COLOUR_NAMES[int(np.broadcast_to(paint > middle, 3) @ [4, 2, 1])]
