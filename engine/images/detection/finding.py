"""The faces in a picture at any angle, by running the cascade on turned and brightened copies."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageOps

from engine.common import serial_blas
from engine.images.decoding import DecodedImage, Reduction
from engine.images.detection.cascade import Pyramid, detect_upright, redetect_if_tilted
from engine.images.face import Face

# The thresholds here and in the plans are round figures.
SURE_CONFIDENCE = 0.97  # from which a face is beyond doubt
LIKELY_CONFIDENCE = 0.9  # below it, it may not be a face
_MAX_LONGER_SIDE = 4000  # pixels; bounds the work on a panorama
_SAME_FACE_DISTANCE = 0.6  # between the centres of two finds, over the larger one's side

_HIGHLIGHT_QUANTILE = 0.995  # of a picture's levels
_DIM_HIGHLIGHTS = 128  # a picture whose highlights are below this level is brightened
_TARGET_HIGHLIGHTS = 230  # the level that they are brought to
_MAX_GAIN = 24  # beyond it, there is only rounding left to amplify


class _Attempt(NamedTuple):
    """One run of the cascade."""

    min_side: float  # of a face, as a share of the picture's shorter side
    min_confidence: float  # the more places are tried, the more chance resemblances there are
    degrees: int = 0  # by which the picture is turned clockwise, to take a face upright
    is_equalised: bool = False  # for a face in shadow, beside bright surroundings


class _Plan(NamedTuple):
    side: int  # the most pixels that the shorter side is searched at
    attempts: tuple[_Attempt, ...]
    last_resorts: tuple[_Attempt, ...] = ()  # made only if the attempts find no likely face
    straightens: bool = True  # whether a tilted face is found again, turned upright


# The networks find a face that is tilted by up to about 30 degrees.
_QUARTER_TURNS = (90, -90, 180)
_DIAGONAL_TURNS = (45, -45, 135, -135)
_FOR_ONE_FACE = (
    _Attempt(min_side=1 / 5, min_confidence=0.8),
    _Attempt(min_side=1 / 12, min_confidence=0.95),
    *(_Attempt(min_side=1 / 6, min_confidence=0.99, degrees=d) for d in _QUARTER_TURNS),
    _Attempt(min_side=1 / 30, min_confidence=0.99),
)
_IN_SHADOW = _Attempt(min_side=1 / 12, min_confidence=0.99, is_equalised=True)
_DIAGONAL = tuple(_Attempt(min_side=1 / 6, min_confidence=0.99, degrees=d) for d in _DIAGONAL_TURNS)
_PLANS = {
    "glance": _Plan(160, (_Attempt(min_side=1 / 6, min_confidence=0.9),), straightens=False),
    # For a dataset's images. Stored comparisons are filed under the pixels that it frames, so the
    # faces that it finds should stay the same from release to release.
    "subject": _Plan(480, _FOR_ONE_FACE, straightens=False),
    "probe": _Plan(480, _FOR_ONE_FACE, last_resorts=(_IN_SHADOW, *_DIAGONAL)),
    "everyone": _Plan(
        side=960,
        attempts=(
            _Attempt(min_side=1 / 40, min_confidence=0.9),
            _Attempt(min_side=1 / 16, min_confidence=0.99, is_equalised=True),
            *(_Attempt(min_side=1 / 16, min_confidence=0.99, degrees=d) for d in _QUARTER_TURNS),
            *(_Attempt(min_side=1 / 16, min_confidence=0.99, degrees=d) for d in _DIAGONAL_TURNS),
        ),
    ),
}


def search_reduction(plan: str) -> Reduction:
    """How far a decoder may shrink a picture that is to be searched by this plan."""
    return lambda height, width: int(_shrinkage(plan, height, width))


@serial_blas()
def find_faces(picture: DecodedImage, plan: str) -> list[Face]:
    """The faces that a plan finds, in pixels of the picture at its full size.

    "everyone" merges all its attempts, as each face may have an angle of its own. The others
    give the first attempt that finds a sure face, or else the best attempt.
    """
    height, width = picture.size
    shrinkage = max(1, _shrinkage(plan, height, width))
    size = max(1, round(width / shrinkage)), max(1, round(height / shrinkage))
    reduced = picture.image.resize(size, Image.Resampling.BILINEAR, picture.box, reducing_gap=2)
    reduced = _brightened(reduced)
    pyramids: dict[tuple[int, bool], Pyramid] = {}
    found: list[Face] = []
    for attempt in (*_PLANS[plan].attempts, *_PLANS[plan].last_resorts):
        if attempt in _PLANS[plan].last_resorts and _best_confidence(found) >= LIKELY_CONFIDENCE:
            break
        view = attempt.degrees, attempt.is_equalised
        if view not in pyramids:
            image = ImageOps.equalize(reduced) if attempt.is_equalised else reduced
            turned = image.rotate(-attempt.degrees, Image.Resampling.BILINEAR, expand=True)
            pyramids[view] = Pyramid(turned)
        pyramid = pyramids[view]
        faces = detect_upright(pyramid, attempt.min_side * min(size))
        if _PLANS[plan].straightens:
            faces = [redetect_if_tilted(pyramid, face) for face in faces]
        faces = [face for face in faces if face.confidence >= attempt.min_confidence]
        # z -> scale·z + offset undoes the turn and the reduction, about the picture's centre.
        scale = cmath.rect(max(height, width) / max(size), -math.radians(attempt.degrees))
        offset = complex(width, height) / 2 - scale * complex(*pyramid.levels[0].size) / 2
        faces = [face.moved(scale, offset) for face in faces]
        if plan == "everyone":
            found = _merged(found, faces)
            continue
        found = max(found, faces, key=_best_confidence)
        if _best_confidence(found) >= SURE_CONFIDENCE:
            break
    return found


def _brightened(image: Image.Image) -> Image.Image:
    """A dim RGB image with its levels scaled up, as the networks know well-exposed pictures."""
    cumulative = np.reshape(image.histogram(), (3, 256)).sum(axis=0).cumsum()
    highlights = int(np.searchsorted(cumulative, _HIGHLIGHT_QUANTILE * cumulative[-1]))
    if highlights >= _DIM_HIGHLIGHTS:
        return image
    gain = min(_MAX_GAIN, _TARGET_HIGHLIGHTS / max(1, highlights))
    return image.point(lambda level: min(255, round(gain * level)))


def _merged(earlier: list[Face], later: list[Face]) -> list[Face]:
    """Each face once. A later find replaces an earlier one that was less than sure."""

    def overlap(one: Face, other: Face) -> bool:
        return abs(one.centre - other.centre) < _SAME_FACE_DISTANCE * max(one.side, other.side)

    merged = earlier
    for face in later:
        same = [other for other in earlier if overlap(face, other)]
        if _best_confidence(same) < min(SURE_CONFIDENCE, face.confidence):
            merged = [*(other for other in merged if other not in same), face]
    return merged


def _best_confidence(faces: list[Face]) -> float:
    return max((face.confidence for face in faces), default=0)


def _shrinkage(plan: str, height: int, width: int) -> float:
    """A picture's side over the side at which the plan searches it; below 1 for a small one."""
    return max(min(height, width) / _PLANS[plan].side, max(height, width) / _MAX_LONGER_SIDE)
