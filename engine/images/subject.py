"""The subject of a photograph: its large, central face, with any reasons to doubt it."""

from typing import NamedTuple

from engine.images.decoding import Unreadable
from engine.images.detection.finding import LIKELY_CONFIDENCE
from engine.images.face import Face, by_prominence, prominence, quarter_turn
from engine.images.framing import Frame
from engine.images.orientation import WHOLE, Box
from engine.images.photo import Photo

Eyes = tuple[float, float, float, float]
"""x and y, in fractions, of the eye on the left of the upright face and then of the other."""

# Where a face becomes doubtful. Round figures.
_RIVAL_PROMINENCE = 0.6  # another face's, over the subject's
_MIN_FACE_SIDE = 24  # pixels
_MAX_SHARE_OUTSIDE = 0.15  # of its aligned frame, beyond the picture's edges
_MAX_TURN = 0.7  # of ``Face.turn``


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
