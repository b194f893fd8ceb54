"""Where to look for faces, in what order, and when to stop looking."""

from typing import NamedTuple

from PIL import Image

from engine.common import serial_blas
from engine.images.decoding import Picture, Reduction
from engine.images.detection.search import Pyramid, search
from engine.images.face import Face

_SURE = 0.97  # the confidence from which a face is beyond doubt


class _Attempt(NamedTuple):
    turn: complex  # takes the picture upright
    smallest: float  # face, as a share of the picture's shorter side
    least_confidence: float  # the more places are tried, the more chance resemblances there are


_TURNS = {
    1j: Image.Transpose.ROTATE_270,
    -1j: Image.Transpose.ROTATE_90,
    -1: Image.Transpose.ROTATE_180,
}
_TURNED = tuple(_Attempt(turn, 1 / 6, 0.99) for turn in _TURNS)
_PLANS = {
    "glance": (_Attempt(1, 1 / 6, 0.9),),
    "subject": (
        _Attempt(1, 1 / 5, 0.8),
        _Attempt(1, 1 / 12, 0.95),
        *_TURNED,
        _Attempt(1, 1 / 30, 0.99),
    ),
    "everyone": (_Attempt(1, 1 / 40, 0.9), *(each._replace(smallest=1 / 16) for each in _TURNED)),
}
_SEARCHED_SIDE = {"glance": 160, "subject": 480, "everyone": 960}  # pixels of the shorter side
_LONGEST_SIDE = 4000  # bounds the work on a panorama


def search_reduction(plan: str) -> Reduction:
    return lambda height, width: int(_shrinkage(plan, height, width))


@serial_blas()
def find_faces(picture: Picture, plan: str) -> list[Face]:
    """The faces from the plan's first attempt to find a sure one, or else from its best."""
    height, width = picture.size
    shrinkage = max(1, _shrinkage(plan, height, width))
    size = max(1, round(width / shrinkage)), max(1, round(height / shrinkage))
    copy = picture.image.resize(size, Image.Resampling.BILINEAR, picture.box, reducing_gap=2)
    pyramids: dict[complex, Pyramid] = {}
    best: list[Face] = []
    for turn, smallest, least in _PLANS[plan]:
        if turn not in pyramids:
            pyramids[turn] = Pyramid(copy.transpose(_TURNS[turn]) if turn != 1 else copy)
        scale = max(height, width) / max(size) / turn
        offset = complex(width, height) / 2 - scale * complex(*pyramids[turn].levels[0].size) / 2
        found = search(pyramids[turn], smallest * min(size))
        faces = [face.moved(scale, offset) for face in found if face.confidence >= least]
        best = max(best, faces, key=_surest)
        if _surest(best) >= _SURE:
            break
    return best


def _surest(faces: list[Face]) -> float:
    return max((face.confidence for face in faces), default=0)


def _shrinkage(plan: str, height: int, width: int) -> float:
    return max(min(height, width) / _SEARCHED_SIDE[plan], max(height, width) / _LONGEST_SIDE)
