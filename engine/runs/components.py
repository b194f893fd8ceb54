"""Components as pictures, and the ways to order them."""

import math
from dataclasses import dataclass

import numpy as np

from engine.common import Array
from engine.factorization import Factorization, component_energies
from engine.images import brightness

_GAMMA = 0.75  # a component's few peaks would leave the rest of it black
_BRIGHTEST = 0.96
# The tones, in 0..1, of the ground under a part. Chosen by eye.
_FAINTEST = 0.04
_FAINT_SPAN = 0.26
_GOLDEN = (5**0.5 - 1) / 2
_BANDS = 8  # in which components count as side by side


@dataclass(frozen=True, eq=False)
class Components:
    """A factorization made ready to explore. Pictures are uint8 (l, h, w, 3)."""

    colours: Array
    on_ground: Array  # over the faint mean image, or the picture
    channels: tuple[Array, ...]
    owners: Array  # (h, w): the component that adds most to each pixel
    owner_map: Array
    energies: Array  # shares, which sum to 1
    separations: Array  # the share of each one's variance that lies between classes
    centres: Array

    @classmethod
    def of(
        cls, result: Factorization, added: Array, channels: Array, ground: Array
    ) -> "Components":
        """What each component adds and its channels are (4, h·w, l), and the ground (h, w, 3)."""
        size, energies = ground.shape[:2], component_energies(result)
        return cls(
            colour_pictures(added, size),
            colour_pictures(added, size, ground),
            tuple(channel_pictures(planes, size) for planes in channels),
            *owner_map(added, ground),
            energies / (energies.sum() or 1),
            np.zeros(len(energies)),
            centres(added, size),
        )

    def order(self, by: str) -> Array:
        """By "energy", "position" (as one reads), "people" or "number"."""
        down, across = self.centres
        keys = {
            "energy": -self.energies,
            "position": np.floor(_BANDS * down) + across,
            "people": -self.separations,
            "number": np.zeros_like(down),
        }
        return np.argsort(keys[by], kind="stable")


def thinning(
    rank: int, size: tuple[int, int], most_bytes: int | None
) -> tuple[int, tuple[int, int]]:
    """Every how many rows and columns to take, so that all colours fit; and the size that gives."""
    step = math.ceil(math.sqrt(3 * rank * math.prod(size) / most_bytes)) if most_bytes else 1
    return step, (math.ceil(size[0] / step), math.ceil(size[1] / step))


def channel_pictures(planes: Array, size: tuple[int, ...]) -> Array:
    """One channel (M, l) of W as uint8 images (l, h, w, 3), each scaled to its own peak.

    They are grey, or run from blue through white to red if there are negative values.
    """
    levels = _to_peak(planes[None])
    if levels.min() < 0:
        return _pictures(1 - np.concatenate([-levels, np.abs(levels), levels]).clip(0), size)
    return _pictures(np.sqrt(levels).repeat(3, axis=0), size)


def colour_pictures(added: Array, size: tuple[int, ...], under: Array | None = None) -> Array:
    """What components add (4, M, l), in their colours and perhaps over a uint8 image.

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
    """For each pixel (h, w) the component that adds most to it, and those as hues on an image."""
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


def _tones(image: Array) -> Array:
    """Its brightness, row by row and stretched over 0..1."""
    tones = brightness(image).ravel()
    return (tones - tones.min()) / (np.ptp(tones) or 1)


def _pictures(colours: Array, size: tuple[int, ...]) -> Array:
    """From (3, M, l) in 0..1."""
    shades = (colours.clip(0, 1) * 255 + 0.5).astype(np.uint8)
    return np.ascontiguousarray(shades.T).reshape(-1, *size, 3)
