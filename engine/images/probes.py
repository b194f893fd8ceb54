"""A probe's pixels, cut and sized as a gallery's images are, however the probe was taken."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.images.detection.finding import LIKELY_CONFIDENCE, SURE_CONFIDENCE
from engine.images.detection.networks import NoDetector
from engine.images.face import Face, degrees_between, quarter_turn
from engine.images.framing import Frame
from engine.images.masks import bridged
from engine.images.orientation import Box
from engine.images.photo import Photo
from engine.images.preprocessing import Placement, Preprocessing
from engine.images.subject import (
    NoFace,
    Subject,
    crop_box,
    faces_within,
    find_masked_subject,
    find_subject,
    no_face,
)

_SAMPLE_IMAGES = 24  # gallery images, from which the typical face box is measured
_FAR_SMALLER = 0.65  # than the gallery's faces: the probe is a whole photograph, and they are crops
_TILTED_DEGREES = 15  # from which a face is set upright though the gallery's were not aligned
_RECUT_DEGREES = 35  # from which a tight crop is cut again, to set its face upright

NO_FACE = "No face was found in a picture, so all of it was used, background included."
UNSURE_FACE = "What was found in a picture may not be a face."


class Cutout(NamedTuple):
    image: Array  # uint8, of the gallery's size
    face: Face | None = None  # where it was in the photo, if one was looked for and found
    doubt: str = ""  # why it may show no face


class _TypicalBox(NamedTuple):
    """The median face box of a gallery that was not framed here, in fractions of its images."""

    centre: complex
    width: float
    height: float


@dataclass(frozen=True, eq=False)
class ProbeFramer:
    preprocessing: Preprocessing
    gallery: Array  # uint8 (n, height, width, 3)
    shows_faces: bool = True  # or else no face is ever looked for
    stored_face_box: Box | None = None  # what ``known_face_box`` gave earlier

    def subject(self, photo: Photo) -> list[Cutout]:
        """A list of one. Raises ``NoFace`` if the gallery is framed and the photo cannot be."""
        preprocessing = self.preprocessing
        # Unframed, it is resized first, as that decodes it and so tells its size.
        whole = preprocessing.take(photo)[0] if preprocessing.frame == "none" else None
        face, doubt = self._face_to_cut(photo, partial(find_subject, photo, preprocessing.crop))
        if face is not None:
            return [self._cut(photo, face)]
        return [Cutout(np.array(photo.picture().image) if whole is None else whole, None, doubt)]

    def everyone(self, photo: Photo) -> list[Cutout]:
        """All the faces, from left to right. Raises ``NoFace`` if there is none."""
        faces = faces_within(photo, None, "everyone") or faces_within(photo, None, "probe")
        if not faces:
            raise no_face(photo)
        return [self._cut(photo, face) for face in sorted(faces, key=lambda face: face.centre.real)]

    def group_or_subject(self, photo: Photo) -> list[Cutout]:
        """Everyone in a group photograph, and in any other its subject."""
        with suppress(NoDetector):
            if (
                self.shows_faces
                and photo.size != self.preprocessing.size
                and len(photo.faces("everyone")) > 1
            ):
                return self.everyone(photo)
        return self.subject(photo)

    def placement(self, photo: Photo, missing: Array | None = None) -> Placement:
        """Where ``subject`` cuts. What lies under ``missing`` (h, w) is only a last resort."""
        crop = self.preprocessing.crop

        def find() -> Subject:
            if missing is None or not missing.any():
                return find_subject(photo, crop)
            known = Photo(bridged(np.asarray(photo.picture().image), missing), photo.name)
            try:
                return find_masked_subject(known, missing, crop)
            except NoFace:
                if faces_within(photo, crop, "probe"):
                    return find_subject(photo, crop)
                raise

        if photo.size == self.preprocessing.size:
            return Placement(Preprocessing(photo.size), photo.size)
        face, doubt = self._face_to_cut(photo, find)
        return Placement(self.preprocessing, photo.size, face and self._frame(face), doubt)

    def _face_to_cut(self, photo: Photo, find: Callable[[], Subject]) -> tuple[Face | None, str]:
        """The face to cut out, or None to use the photo whole; and any doubt about that."""
        if photo.size == self.preprocessing.size:  # such as one of the dataset's own images
            return None, ""
        if self.preprocessing.frame != "none":
            face = find().face
            return face, _doubt(face)
        try:
            if self._typical_box is None:
                return None, ""
            face = find().face
        except NoDetector:  # a plain resize needs none
            return None, ""
        except NoFace:
            return None, NO_FACE
        is_tilted = (
            face.confidence >= SURE_CONFIDENCE
            and degrees_between(face.direction, 1) > _RECUT_DEGREES
        )
        if is_tilted or self._is_far_smaller(face, photo, self._typical_box):
            return (face, "") if face.confidence >= LIKELY_CONFIDENCE else (None, NO_FACE)
        return None, _doubt(face)

    def _cut(self, photo: Photo, face: Face) -> Cutout:
        return Cutout(self._frame(face).cut(photo, self.preprocessing.size), face, _doubt(face))

    def _frame(self, face: Face) -> Frame:
        """The part of a photo that holds this face as the gallery's images hold theirs."""
        frame = self.preprocessing.frame_of(face)
        if self.preprocessing.frame == "aligned":
            return frame
        turn = quarter_turn(face.direction)
        if self.preprocessing.frame == "none" and (typical := self._typical_box):
            left, top, right, bottom = face.box
            width, height = right - left, bottom - top
            if not turn.real:  # the face lies on its side
                width, height = height, width
            across = turn * width / typical.width
            down = 1j * turn * height / typical.height
            corner = face.centre - across * typical.centre.real - down * typical.centre.imag
            frame = Frame(corner, across, down)
        if degrees_between(face.direction, turn) > _TILTED_DEGREES:
            return frame.turned(face.direction / turn, face.centre)
        return frame

    def _is_far_smaller(self, face: Face, photo: Photo, typical: _TypicalBox) -> bool:
        left, top, right, bottom = crop_box(photo, self.preprocessing.crop)
        share = face.side**2 / ((right - left) * (bottom - top))
        return share < _FAR_SMALLER**2 * typical.width * typical.height

    def known_face_box(self) -> Box | None:
        """For a model file, so that a later probe need not wait for the gallery to be searched."""
        with suppress(NoDetector):
            return self._face_box if self.preprocessing.frame == "none" else None
        return None

    @property
    def _typical_box(self) -> _TypicalBox | None:
        if self._face_box is None:
            return None
        left, top, right, bottom = self._face_box
        return _TypicalBox(complex(left + right, top + bottom) / 2, right - left, bottom - top)

    @cached_property
    def _face_box(self) -> Box | None:
        """Where the gallery's images have their faces; None unless most of them show one."""
        if self.stored_face_box is not None or not self.shows_faces:
            return self.stored_face_box
        sample = self.gallery[
            np.random.default_rng(0).permutation(len(self.gallery))[:_SAMPLE_IMAGES]
        ]
        seen = (faces_within(Photo(image, "the gallery"), None, "glance") for image in sample)
        boxes = [faces[0].box for faces in seen if faces]
        if 2 * len(boxes) <= len(sample):
            return None
        height, width = self.preprocessing.size
        left, top, right, bottom = (np.median(boxes, axis=0) / ([width, height] * 2)).tolist()
        return left, top, right, bottom


def _doubt(face: Face) -> str:
    return UNSURE_FACE if face.confidence < LIKELY_CONFIDENCE else ""
