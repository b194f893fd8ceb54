"""One framing for a whole dataset, chosen from a sample of its pictures and with no labels."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from engine.common import Progress, cause
from engine.datasets.protocols import recognised_protocols
from engine.datasets.sources.source import Source
from engine.datasets.traversal import for_each_photo
from engine.images import Box, DecodedImage, NoDetector, Photo, crop_box, faces_within

# The sizes and thresholds are round figures.
_AUTO_SAMPLE_IMAGES = 32  # from which "auto" chooses
_WARNING_SAMPLE_IMAGES = 6  # that are checked in a dataset that is not framed
_MIN_SIDE = 64  # pixels; a smaller picture has no room for more than a face
_TIGHT_FACE_SHARE = 0.55  # a face's side over its picture's, from which it is a tight crop
_PROFILE_TURN = 0.45  # the ``Face.turn`` above which a face is in profile
_MANY_PROFILES_SHARE = 0.2  # of the faces; from here on, they are not aligned

# The backdrop is a strip in each upper corner of a grey thumbnail, beside the head.
_THUMBNAIL_SIZE = (32, 32)
_BACKDROP_ROWS = 20
_BACKDROP_COLUMNS = 5
_MAX_PLAIN_GRADIENT = 3  # grey levels a pixel; a backdrop with a steeper median is busy

_FRAME_DESCRIPTIONS = {
    "none": "left as they are",
    "box": "cut to each face's box",
    "aligned": "aligned by the face",
}


class Framing(NamedTuple):
    frame: str  # "none", "box" or "aligned"
    reason: str = ""  # a sentence, if "auto" chose it
    warnings: tuple[str, ...] = ()


class _Measurement(NamedTuple):
    """What one picture of the sample shows."""

    has_busy_backdrop: bool
    face_share: float | None = None  # the side of its face over its own; None with no face
    is_profile: bool = False


def decide_framing(source: Source, frame: str, crop: Box | None, progress: Progress) -> Framing:
    """The framing for the option ``frame``: "auto" is resolved, and "none" may get a warning."""
    if frame == "none":
        return Framing(frame, warnings=_unframed_warnings(source, crop, progress))
    if frame != "auto":
        return Framing(frame)
    frame, reason = _choose_frame(source, crop, progress)
    return Framing(frame, f"The pictures are {_FRAME_DESCRIPTIONS[frame]}: {reason}.")


def _unframed_warnings(source: Source, crop: Box | None, progress: Progress) -> tuple[str, ...]:
    """A warning if most pictures show a small face on a busy backdrop.

    Every dataset that is not framed is checked, so this must be quick, and must never fail.
    """
    if recognised_protocols(source.names):
        return ()
    with suppress(NoDetector):
        sample = _measure_sample(source, crop, _WARNING_SAMPLE_IMAGES, "glance", progress)
        need_framing = [
            each.has_busy_backdrop and 0 < (each.face_share or 0) < _TIGHT_FACE_SHARE
            for each in sample
        ]
        if sample and _at_least_half(need_framing):
            return (
                "These look like small faces in busy pictures, so backgrounds and clothes will "
                "count for more than faces; use --frame auto to find and frame them.",
            )
    return ()


def _choose_frame(source: Source, crop: Box | None, progress: Progress) -> tuple[str, str]:
    """The frame that "auto" stands for, and the reason as a clause."""
    if recognised_protocols(source.names):
        return "none", "the paper's protocols use them so"
    try:
        sample = _measure_sample(source, crop, _AUTO_SAMPLE_IMAGES, "subject", progress)
    except NoDetector as error:
        return "none", f"there is no detector ({cause(error)})"
    if not sample:
        return "none", "they are too small to hold more than a face"
    faces = [each for each in sample if each.face_share is not None]
    if len(faces) < len(sample) / 2:
        return "none", f"a face was found in only {len(faces)} of a sample of {len(sample)}"
    if np.median([each.face_share or 0 for each in faces]) >= _TIGHT_FACE_SHARE:
        return "none", "they are tight crops already"
    is_busy = _at_least_half([each.has_busy_backdrop for each in sample])
    if np.mean([each.is_profile for each in faces]) < _MANY_PROFILES_SHARE:
        surroundings = " in busy surroundings" if is_busy else ""
        return "aligned", f"they show small faces{surroundings}"
    if is_busy:
        return "box", "they show small faces, many of them in profile, which points cannot align"
    return "none", "they are studio pictures with profile views, which alignment harms"


def _measure_sample(
    source: Source, crop: Box | None, count: int, search_plan: str, progress: Progress
) -> list[_Measurement]:
    """Measure those of ``count`` random pictures that are large enough."""
    measurements = []

    def measure(photo: Photo) -> None:
        left, top, right, bottom = crop_box(photo, crop)
        width, height = right - left, bottom - top
        if min(width, height) < _MIN_SIDE:
            return
        is_busy = _has_busy_backdrop(photo.picture(lambda *size: min(size) // _MIN_SIDE), crop)
        # A glance serves only the warning, which a plain backdrop rules out.
        needs_search = is_busy or search_plan != "glance"
        if needs_search and (faces := faces_within(photo, crop, search_plan)):
            share = float(faces[0].side / np.sqrt(width * height))
            measurements.append(_Measurement(is_busy, share, faces[0].turn > _PROFILE_TURN))
        else:
            measurements.append(_Measurement(is_busy))

    # At random, as every n-th picture could keep to one view.
    indices = np.random.default_rng(0).permutation(len(source.names))[:count]
    names = [source.names[index] for index in indices]
    for_each_photo(source, names, measure, lambda done, _: progress(done, 0))
    return measurements


def _has_busy_backdrop(picture: DecodedImage, crop: Box | None) -> bool:
    grey = np.asarray(picture.resized(_THUMBNAIL_SIZE, crop).convert("L"), float)
    gradient = np.hypot(np.diff(grey, axis=0)[:, :-1], np.diff(grey, axis=1)[:-1])
    left = gradient[:_BACKDROP_ROWS, :_BACKDROP_COLUMNS]
    right = gradient[:_BACKDROP_ROWS, -_BACKDROP_COLUMNS:]
    return bool(np.median([left, right]) > _MAX_PLAIN_GRADIENT)


def _at_least_half(flags: Sequence[bool]) -> bool:
    return 2 * sum(flags) >= len(flags)
