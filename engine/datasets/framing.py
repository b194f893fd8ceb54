"""Choosing one framing for a whole dataset, from a sample of its pictures and with no labels."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from engine.common import Progress, cause
from engine.datasets.protocols import recognised_protocols
from engine.datasets.sources.source import Source
from engine.datasets.traversal import for_each_photo
from engine.images import Box, NoDetector, Photo, Picture, crop_box, faces_within

_SAMPLE, _QUICK_SAMPLE = 32, 6
_SMALLEST_SIDE = 64  # pixels; a smaller picture has no room for more than a face
_TIGHT = 0.55  # a face's side over its picture's
_PLAIN = 3  # grey levels between neighbours in the backdrop, at 32 x 32 pixels
_PROFILE = 0.45  # a face's turn
_MANY_PROFILES = 0.2


class Framing(NamedTuple):
    frame: str
    reason: str = ""  # a sentence, if "auto" chose it
    warnings: tuple[str, ...] = ()


class _Look(NamedTuple):
    busy: bool  # beside the head
    share: float | None = None  # the side of its face over its own; None with no face
    profile: bool = False


def decide_framing(source: Source, frame: str, crop: Box | None, progress: Progress) -> Framing:
    if frame == "none":
        return Framing(frame, warnings=_unframed_warnings(source, crop, progress))
    if frame != "auto":
        return Framing(frame)
    frame, why = _choice(source, crop, progress)
    done = {
        "none": "left as they are",
        "box": "cut to each face's box",
        "aligned": "aligned by the face",
    }
    return Framing(frame, f"The pictures are {done[frame]}: {why}.")


def _unframed_warnings(source: Source, crop: Box | None, progress: Progress) -> tuple[str, ...]:
    """Asked of every dataset that is not framed, so it must be quick, and must never fail."""
    if recognised_protocols(source.names):
        return ()
    with suppress(NoDetector):
        looks = _looks(source, crop, _QUICK_SAMPLE, "glance", progress)
        if looks and _mostly([look.busy and 0 < (look.share or 0) < _TIGHT for look in looks]):
            return (
                "These look like small faces in busy pictures, so backgrounds and clothes will "
                "count for more than faces; use --frame auto to find and frame them.",
            )
    return ()


def _choice(source: Source, crop: Box | None, progress: Progress) -> tuple[str, str]:
    if recognised_protocols(source.names):
        return "none", "the paper's protocols use them so"
    try:
        looks = _looks(source, crop, _SAMPLE, "subject", progress)
    except NoDetector as error:
        return "none", f"there is no detector ({cause(error)})"
    faces = [look for look in looks if look.share is not None]
    if not looks:
        return "none", "they are too small to hold more than a face"
    if 2 * len(faces) < len(looks):
        return "none", f"a face was found in only {len(faces)} of a sample of {len(looks)}"
    if np.median([look.share or 0 for look in faces]) >= _TIGHT:
        return "none", "they are tight crops already"
    busy = _mostly([look.busy for look in looks])
    if np.mean([look.profile for look in faces]) < _MANY_PROFILES:
        return "aligned", f"they show small faces{' in busy surroundings' * busy}"
    if busy:
        return "box", "they show small faces, many of them in profile, which points cannot align"
    return "none", "they are studio pictures with profile views, which alignment harms"


def _looks(
    source: Source, crop: Box | None, count: int, plan: str, progress: Progress
) -> list[_Look]:
    """At those of a sample that are large enough. A stride could keep to one view."""
    places = np.random.default_rng(0).permutation(len(source.names))[:count]
    looks = []

    def look(photo: Photo) -> None:
        left, top, right, bottom = crop_box(photo, crop)
        if min(right - left, bottom - top) < _SMALLEST_SIDE:
            return
        busy = _is_busy(photo.picture(lambda *size: min(size) // _SMALLEST_SIDE), crop)
        if (busy or plan != "glance") and (faces := faces_within(photo, crop, plan)):
            share = faces[0].side / np.sqrt((right - left) * (bottom - top))
            looks.append(_Look(busy, float(share), faces[0].turn > _PROFILE))
        else:
            looks.append(_Look(busy))

    names = [source.names[place] for place in places]
    for_each_photo(source, names, look, lambda done, _: progress(done, 0))
    return looks


def _is_busy(picture: Picture, crop: Box | None) -> bool:
    grey = np.asarray(picture.resized((32, 32), crop).convert("L"), float)
    steps = np.hypot(np.diff(grey, axis=0)[:, :-1], np.diff(grey, axis=1)[:-1])
    return bool(np.median([steps[:20, :5], steps[:20, -5:]]) > _PLAIN)


def _mostly(flags: Sequence[bool]) -> bool:
    return 2 * sum(flags) >= len(flags)
