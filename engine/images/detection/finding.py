"""Where to look for faces, in what order, and when to stop looking."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageOps

from engine.common import serial_blas
from engine.images.decoding import Picture, Reduction
from engine.images.detection.search import Pyramid, search, straightened
from engine.images.face import Face

SURE = 0.97  # the confidence from which a face is beyond doubt
_DIM = 128  # a picture whose highlights are below this level is brightened for the search
_MOST_GAIN = 24  # beyond it, there is only rounding left to amplify
_LONGEST_SIDE = 4000  # bounds the work on a panorama


class _Attempt(NamedTuple):
    degrees: int  # by which the picture is turned clockwise, to take a face upright
    smallest: float  # face, as a share of the picture's shorter side
    least_confidence: float  # the more places are tried, the more chance resemblances there are
    is_equalised: bool = False  # for a face in shadow, beside bright surroundings


class _Plan(NamedTuple):
    side: int  # the most pixels that the shorter side is searched at
    attempts: tuple[_Attempt, ...]


# The networks find a face that is tilted by up to about 30 degrees.
_QUARTERS, _DIAGONALS = (90, -90, 180), (45, -45, 135, -135)
_PLANS = {
    "glance": _Plan(160, (_Attempt(0, 1 / 6, 0.9),)),
    "subject": _Plan(
        480,
        (
            _Attempt(0, 1 / 5, 0.8),
            _Attempt(0, 1 / 12, 0.95),
            *(_Attempt(degrees, 1 / 6, 0.99) for degrees in _QUARTERS),
            _Attempt(0, 1 / 30, 0.99),
            _Attempt(0, 1 / 12, 0.99, is_equalised=True),
            *(_Attempt(degrees, 1 / 6, 0.99) for degrees in _DIAGONALS),
        ),
    ),
    "everyone": _Plan(
        960,
        (
            _Attempt(0, 1 / 40, 0.9),
            _Attempt(0, 1 / 16, 0.99, is_equalised=True),
            *(_Attempt(degrees, 1 / 16, 0.99) for degrees in _QUARTERS + _DIAGONALS),
        ),
    ),
}


def search_reduction(plan: str) -> Reduction:
    return lambda height, width: int(_shrinkage(plan, height, width))


@serial_blas()
def find_faces(picture: Picture, plan: str) -> list[Face]:
    """For "everyone", the faces of all the attempts, as each may have an angle of its own.

    Otherwise, those of the first attempt to find a sure one, or else those of the best attempt.
    """
    height, width = picture.size
    shrinkage = max(1, _shrinkage(plan, height, width))
    size = max(1, round(width / shrinkage)), max(1, round(height / shrinkage))
    copy = picture.image.resize(size, Image.Resampling.BILINEAR, picture.box, reducing_gap=2)
    copy = _brightened(copy)
    pyramids: dict[tuple[int, bool], Pyramid] = {}
    found: list[Face] = []
    for degrees, smallest, least, is_equalised in _PLANS[plan].attempts:
        if (view := (degrees, is_equalised)) not in pyramids:
            toned = ImageOps.equalize(copy) if is_equalised else copy
            pyramids[view] = Pyramid(toned.rotate(-degrees, Image.Resampling.BILINEAR, expand=True))
        pyramid = pyramids[view]
        faces = search(pyramid, smallest * min(size))
        if plan != "glance":
            faces = [straightened(pyramid, face) for face in faces]
        scale = cmath.rect(max(height, width) / max(size), -math.radians(degrees))
        offset = complex(width, height) / 2 - scale * complex(*pyramid.levels[0].size) / 2
        faces = [face.moved(scale, offset) for face in faces if face.confidence >= least]
        if plan == "everyone":
            found = _merged(found, faces)
        elif _surest(found := max(found, faces, key=_surest)) >= SURE:
            break
    return found


def _brightened(image: Image.Image) -> Image.Image:
    """The networks were trained on well-exposed pictures."""
    counts = np.reshape(image.histogram(), (3, 256)).sum(axis=0).cumsum()
    highlights = int(np.searchsorted(counts, 0.995 * counts[-1]))
    if highlights >= _DIM:
        return image
    gain = min(_MOST_GAIN, 230 / max(1, highlights))
    return image.point(lambda level: min(255, round(gain * level)))


def _merged(earlier: list[Face], later: list[Face]) -> list[Face]:
    """Each face once. A later find replaces an earlier one that was less than sure."""

    def overlap(one: Face, other: Face) -> bool:
        return abs(one.centre - other.centre) < 0.6 * max(one.side, other.side)

    merged = earlier
    for face in later:
        same = [other for other in earlier if overlap(face, other)]
        if _surest(same) < min(SURE, face.confidence):
            merged = [*(other for other in merged if other not in same), face]
    return merged


def _surest(faces: list[Face]) -> float:
    return max((face.confidence for face in faces), default=0)


def _shrinkage(plan: str, height: int, width: int) -> float:
    return max(min(height, width) / _PLANS[plan].side, max(height, width) / _LONGEST_SIDE)
