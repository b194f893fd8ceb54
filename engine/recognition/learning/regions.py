"""Describing a face region by region, by the directions of its edges.

Edges outlast changes of light, and a hidden region spoils only its own description. Nothing here
uses the factorization.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from PIL import Image

from engine.common import Array
from engine.images import brightness
from engine.recognition.learning.projection import times

# Saved models rely on these constants. Lengths are in fractions of a face's height.
_SIDE = 0.3
_SHIFTS = (0, -0.04, 0.04)
_SURROUNDINGS = 0.15  # against which an edge's strength is taken
_FAINT = 0.01  # an edge, in log tones a pixel
_DIRECTIONS = 8
_NARROWNESS = 0.6  # the cosine at which an edge stops counting for a direction
_WAVES = 22  # of the 5 x 5 lowest, those within a quarter circle
_MOST_PIXELS = 90  # of a face's height; finer detail is noise
_FEWEST_PIXELS = 18

_ANGLES = 2 * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
_COMPASS = (np.c_[np.cos(_ANGLES), np.sin(_ANGLES)] / (1 - _NARROWNESS)).astype(np.float32)
_MIRRORED_DIRECTIONS = (_DIRECTIONS // 2 - np.arange(_DIRECTIONS)) % _DIRECTIONS
_DOWN, _ACROSS = np.array(sorted(np.ndindex(5, 5), key=lambda wave: math.hypot(*wave))[:_WAVES]).T

FEATURES = _DIRECTIONS * _WAVES
COPIES = 2 * len(_SHIFTS) ** 2
_SIGNS = np.ones((COPIES, FEATURES), np.float32)
_SIGNS[COPIES // 2 :] = np.tile((-1) ** _ACROSS, _DIRECTIONS)  # a mirror negates the odd waves


@dataclass(frozen=True, eq=False)
class Regions:
    """Soft squares that overlap by half, on images of one size. A tiny image has none."""

    size: tuple[int, int]

    @cached_property
    def count(self) -> int:
        if self._face_height < _FEWEST_PIXELS or min(self.size) < _SIDE * self._face_height:
            return 0
        return len(self._axes[0].starts) * len(self._axes[1].starts)

    def describe(self, images: Array) -> Array:
        """uint8 images as (regions, COPIES, n, FEATURES). The first copy is the unmoved one."""
        down, across = (axis.waves.reshape(-1, axis.length) for axis in self._axes)
        products = down @ times(self._edge_maps(images), across.T)
        features = products.reshape(len(images), -1).take(self._places, axis=1)
        features *= _SIGNS
        return features.transpose(1, 2, 0, 3)

    def spread(self, values: Array) -> Array:
        """A value for each region, as a smooth map (h, w)."""
        rows, columns = (
            axis.shares(length) for axis, length in zip(self._axes, self.size, strict=True)
        )
        return rows.T @ values.reshape(len(rows), -1) @ columns

    @property
    def _face_height(self) -> float:
        """Of a 5:4 image with as many pixels, so that every shape gets about as many regions."""
        return math.sqrt(1.25 * self.size[0] * self.size[1])

    @cached_property
    def _axes(self) -> tuple["_Axis", "_Axis"]:
        scale = min(1, _MOST_PIXELS / self._face_height)
        rows, columns = (round(scale * length) for length in self.size)
        return _Axis(rows, scale * self._face_height), _Axis(columns, scale * self._face_height)

    @cached_property
    def _places(self) -> Array:
        """Where each feature is among the products. A mirror exchanges regions and directions."""
        down, across = (axis.waves.shape[:3] for axis in self._axes)
        places = np.arange(_DIRECTIONS * math.prod(down + across)).reshape(-1, *down, *across)
        # (row, column, shift down, shift across, direction, wave)
        plain = places.transpose(1, 4, 2, 5, 0, 3, 6)[..., _DOWN, _ACROSS]
        mirrored = plain[:, ::-1].take(_MIRRORED_DIRECTIONS, axis=-2)
        return np.stack([plain, mirrored], axis=2).reshape(self.count, COPIES, FEATURES)

    def _edge_maps(self, images: Array) -> Array:
        """How strongly each pixel's edge runs in each direction, as (n, directions, h, w)."""
        rows, columns = self._axes
        grey = brightness(images)
        if grey.shape[1:] != (rows.length, columns.length):
            size = columns.length, rows.length
            grey = np.array([Image.fromarray(one).resize(size) for one in grey]).clip(0)
        down, across = np.gradient(np.log1p(grey / 64), axis=(1, 2))
        steepness = np.sqrt(across**2 + down**2) + 1e-6
        strength = np.sqrt(steepness / (rows.blur @ steepness @ columns.blur.T + _FAINT))
        edges = np.stack([across, down], axis=1) * (strength / steepness)[:, None]
        maps = (_COMPASS @ edges.reshape(len(images), 2, -1)).reshape(
            -1, _DIRECTIONS, *grey.shape[1:]
        )
        maps -= (_NARROWNESS / (1 - _NARROWNESS) * strength)[:, None]
        return np.maximum(maps, 0, out=maps)


@dataclass(frozen=True, eq=False)
class _Axis:
    """The regions along the height or the width. Both ways together are two matrix products."""

    length: int
    face_height: float

    @cached_property
    def starts(self) -> Array:
        room = self.length - _SIDE * self.face_height
        count = round(2 * room / (_SIDE * self.face_height)) + 1
        return np.linspace(0, room, count) if count > 1 else np.array([room / 2])

    @cached_property
    def waves(self) -> Array:
        """Cosines under a sine window, as (regions, shifts, waves, pixels)."""
        starts = self.starts[:, None] + self.face_height * np.array(_SHIFTS)
        phases = self._phases(np.arange(self.length) + 0.5, starts[..., None])
        orders = np.arange(_DOWN.max() + 1)[:, None]
        waves = np.cos(orders * phases) * np.sin(phases) * np.where(orders, 1, 0.5**0.5)
        return (waves / (_SIDE * self.face_height)).astype(np.float32)

    @cached_property
    def blur(self) -> Array:
        distances = np.subtract.outer(*[np.arange(self.length)] * 2) / (
            _SURROUNDINGS * self.face_height
        )
        weights = np.exp(-np.minimum(distances**2 / 2, 20))
        return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)

    def shares(self, pixels: int) -> Array:
        """(regions, pixels): how far each of so many pixels belongs to each region."""
        windows = (
            np.sin(self._phases((np.arange(pixels) + 0.5) * self.length / pixels, self.starts))
            + 1e-9
        )
        return windows / windows.sum(axis=0)

    def _phases(self, places: Array, starts: Array) -> Array:
        """From 0 to π across a region."""
        return np.pi * ((places - starts[..., None]) / (_SIDE * self.face_height)).clip(0, 1)
