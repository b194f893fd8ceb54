"""Making a probe look like a gallery's images, however it was taken."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.images.detection.weights import NoDetector
from engine.images.face import Face, quarter_turn
from engine.images.framing import Frame
from engine.images.photo import Photo
from engine.images.preprocessing import Placement, Preprocessing
from engine.images.subject import LIKELY, NoFace, crop_box, faces_within, find_subject, no_face

_SAMPLE = 24
_FAR_SMALLER = 0.65  # than the gallery's faces: the probe is a whole photograph, and they are crops


class Cutout(NamedTuple):
    image: Array  # uint8, of the gallery's size
    face: Face | None = None  # where it was in the photo, if one was looked for and found


class _Habit(NamedTuple):
    """How a gallery that was not framed here holds its faces, in fractions of its images."""

    centre: complex
    width: float
    height: float


@dataclass(frozen=True, eq=False)
class ProbeFramer:
    preprocessing: Preprocessing
    gallery: Array  # uint8 (n, height, width, 3)

    def subject(self, photo: Photo) -> list[Cutout]:
        """Just one. Raises ``NoFace`` if the gallery is framed and the photo cannot be."""
        preprocessing = self.preprocessing
        if preprocessing.frame != "none":
            if photo.size == preprocessing.size:  # such as one of the dataset's own images
                return [Cutout(np.array(photo.picture().image))]
            image, subject = preprocessing.take(photo)
            return [Cutout(image, subject.face if subject else None)]
        image, _ = preprocessing.take(photo)
        with suppress(NoDetector, NoFace):  # a plain resize needs neither
            if photo.size != preprocessing.size and self._habit is not None:
                face = find_subject(photo, preprocessing.crop).face
                if self._is_far_smaller(face, photo, self._habit):
                    return [self._cut(photo, face)]
        return [Cutout(image)]

    def everyone(self, photo: Photo) -> list[Cutout]:
        """All the faces, from left to right. Raises ``NoFace`` if there is none."""
        faces = faces_within(photo, None, "everyone") or faces_within(photo, None, "subject")
        if not faces:
            raise no_face(photo)
        return [self._cut(photo, face) for face in sorted(faces, key=lambda face: face.centre.real)]

    def group_or_subject(self, photo: Photo) -> list[Cutout]:
        """Everyone in a group photograph, and in any other its subject."""
        with suppress(NoDetector):
            if photo.size != self.preprocessing.size and len(photo.faces("everyone")) > 1:
                return self.everyone(photo)
        return self.subject(photo)

    def placement(self, photo: Photo) -> Placement:
        """Where ``subject`` cuts."""
        preprocessing, face = self.preprocessing, self.subject(photo)[0].face
        if photo.size == preprocessing.size:
            return Placement(Preprocessing(photo.size), photo.size)
        return Placement(preprocessing, photo.size, face and self._frame(face))

    def _cut(self, photo: Photo, face: Face) -> Cutout:
        return Cutout(self._frame(face).cut(photo, self.preprocessing.size), face)

    def _frame(self, face: Face) -> Frame:
        frame = self.preprocessing.frame_of(face)
        if self.preprocessing.frame == "none" and (habit := self._habit):
            left, top, right, bottom = face.box
            turn = quarter_turn(frame.across)
            width, height = (right - left, bottom - top)[:: 1 if turn.real else -1]
            across, down = turn * width / habit.width, 1j * turn * height / habit.height
            corner = face.centre - across * habit.centre.real - down * habit.centre.imag
            frame = Frame(corner, across, down)
        return frame

    def _is_far_smaller(self, face: Face, photo: Photo, habit: _Habit) -> bool:
        left, top, right, bottom = crop_box(photo, self.preprocessing.crop)
        share = face.side**2 / ((right - left) * (bottom - top))
        return face.confidence >= LIKELY and share < _FAR_SMALLER**2 * habit.width * habit.height

    @cached_property
    def _habit(self) -> _Habit | None:
        """None unless faces show in most of the gallery."""
        sample = self.gallery[np.random.default_rng(0).permutation(len(self.gallery))[:_SAMPLE]]
        seen = (faces_within(Photo(image, "the gallery"), None, "glance") for image in sample)
        boxes = [faces[0].box for faces in seen if faces]
        if 2 * len(boxes) <= len(sample):
            return None
        height, width = self.preprocessing.size
        left, top, right, bottom = (np.median(boxes, axis=0) / ([width, height] * 2)).tolist()
        return _Habit(complex(left + right, top + bottom) / 2, right - left, bottom - top)
