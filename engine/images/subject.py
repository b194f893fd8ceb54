"""The subject of a photograph: its large, central face, with any reasons to doubt it."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.images.decoding import Unreadable
from engine.images.detection.finding import LIKELY_CONFIDENCE, SURE_CONFIDENCE
from engine.images.face import Face, by_prominence, prominence, quarter_turn
from engine.images.framing import Frame
from engine.images.masks import around
from engine.images.orientation import WHOLE, Box
from engine.images.photo import Photo

Eyes = tuple[float, float, float, float]
"""x and y, in fractions, of the eye on the left of the upright face and then of the other."""

# Where a face becomes doubtful. Round figures.
_RIVAL_PROMINENCE = 0.6  # another face's, over the subject's
_MIN_FACE_SIDE = 24  # pixels
_MAX_SHARE_OUTSIDE = 0.15  # of its aligned frame, beyond the picture's edges
_MAX_TURN = 0.7  # of ``Face.turn``

# Dark spots, as (across, down, half width, half height) in fractions of the hole's box.
_EYES_IN_A_BAND = ((0.28, 0.5, 0.11, 0.18), (0.72, 0.5, 0.11, 0.18))
_FEATURES = (
    (0.25, 0.25, 0.13, 0.07),
    (0.75, 0.25, 0.13, 0.07),
    (0.5, 0.58, 0.12, 0.04),
    (0.5, 0.83, 0.22, 0.04),
)
_BAND_ASPECT = 1.8  # a hole that is so much wider than high is taken to cover the eyes alone
_DARKENED_HOLE = 1 / 3  # of the blur's brightness; a round figure
_SPOT_DARKNESS = 0.75  # the share of brightness that a spot loses at its centre; likewise


class NoFace(Unreadable):
    """An image that has to be framed, and shows no face to frame."""

    verb = "frame"


class Subject(NamedTuple):
    face: Face
    doubt: str = ""  # why it deserves a look


def find_subject(
    photo: Photo, crop: Box | None = None, eyes: Eyes | None = None, plan: str = "probe"
) -> Subject:
    """The face with these eyes, or else the large, central one within the crop box."""
    if eyes is not None:
        return Subject(_face_at(photo, eyes))
    faces = faces_within(photo, crop, plan)
    if crop and not faces:
        faces = faces_within(photo, crop, "everyone")
    if not faces:
        raise no_face(photo, crop)
    face, *others = faces
    within = crop_box(photo, crop)
    doubts = {
        "it may not be a face": face.confidence < LIKELY_CONFIDENCE,
        "another face could be the subject": any(
            prominence(other, within) > _RIVAL_PROMINENCE * prominence(face, within)
            for other in others
        ),
        "it is very small": face.side < _MIN_FACE_SIDE,
        "the edge cuts it": Frame.around(face, True, (5, 4)).share_outside(*photo.size)
        > _MAX_SHARE_OUTSIDE,
        "it is turned far aside": face.turn > _MAX_TURN,
        "it lies on its side or head": quarter_turn(face.alignment[0]) != 1,
    }
    return Subject(face, "; ".join(doubt for doubt, applies in doubts.items() if applies))


def faces_within(photo: Photo, crop: Box | None, plan: str) -> list[Face]:
    faces = photo.faces(plan)
    return by_prominence(faces, crop_box(photo, crop))


def crop_box(photo: Photo, crop: Box | None) -> Box:
    """The crop, or else the whole photo, in pixels."""
    height, width = photo.size
    left, top, right, bottom = crop or WHOLE
    return left * width, top * height, right * width, bottom * height


def no_face(photo: Photo, crop: Box | None = None) -> NoFace:
    height, width = photo.size
    reason = f"no face was found in {'its crop box' if crop else 'it'}"
    if min(height, width) < 2 * _MIN_FACE_SIDE:
        reason += f", which has only {height}x{width} pixels"
    return NoFace(photo.name, reason)


def eyes_of(face: Face, size: tuple[int, int]) -> Eyes:
    height, width = size
    left, right = face.points[:2]
    parts = left.real / width, left.imag / height, right.real / width, right.imag / height
    x1, y1, x2, y2 = (round(part, 5) for part in parts)
    return x1, y1, x2, y2


def _face_at(photo: Photo, eyes: Eyes) -> Face:
    """A face that was found keeps its other points. Eyes put elsewhere get a typical face."""
    size = height, width = photo.size
    for face in photo.faces("everyone"):
        if eyes_of(face, size) == eyes:
            return face
    x1, y1, x2, y2 = eyes
    return Face.with_eyes(complex(x1 * width, y1 * height), complex(x2 * width, y2 * height))


def find_masked_subject(known: Photo, missing: Array, crop: Box | None) -> Subject:
    """The most confident subject in any filling of the hole. Raises ``NoFace``.

    ``known`` is the photo with its ``missing`` pixels, bool (h, w), blurred over.

    The detector is shown the picture with the hole blurred over. If that is not enough, it is shown
    the hole darkened, as sunglasses or a beard would be, and then with a face's features sketched
    in.
    """
    found: list[Subject] = []
    for photo in _filled_versions(known, missing):
        with suppress(NoFace):
            found.append(find_subject(photo, crop))
            if found[-1].face.confidence >= SURE_CONFIDENCE:
                break
    if not found:
        raise NoFace(known.name, "no face was found in it; its mask may hide too much of the face")
    return max(found, key=lambda subject: subject.face.confidence)


def _filled_versions(known: Photo, missing: Array) -> Iterator[Photo]:
    """The photo with its hole blurred over, then darkened, and then with features sketched in."""
    yield known
    pixels = np.asarray(known.picture().image)
    region = around(missing)
    height, width = missing[region].shape
    down = np.linspace(0, 1, height)[:, None]
    across = np.linspace(0, 1, width)
    spots = _EYES_IN_A_BAND if width > _BAND_ASPECT * height else _FEATURES
    sketch = np.ones((height, width))
    for x, y, half_width, half_height in spots:
        distances = ((across - x) / half_width) ** 2 + ((down - y) / half_height) ** 2
        sketch *= 1 - _SPOT_DARKNESS * np.exp(-np.minimum(distances, 30))
    for shade in (np.full_like(sketch, _DARKENED_HOLE), sketch):
        shaded = pixels.copy()
        shaded[region] = pixels[region] * np.where(missing[region], shade, 1)[..., None]
        yield Photo(shaded, known.name)
