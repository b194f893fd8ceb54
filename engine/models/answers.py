"""From photographs to the names of the people in them."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from itertools import islice
from typing import NamedTuple

import numpy as np

from engine.common import Progress, ignore_progress, in_parallel
from engine.images import Cutout, Face, NoFace, Photo, Unreadable
from engine.recognition import Match, Recognizer

_PROBES_AT_ONCE = 256

Cut = Callable[[Photo], list[Cutout]]
"""Gives the faces that a photo is asked about."""


class Answer(NamedTuple):
    path: str
    match: Match
    face: Face | None = None
    error: Unreadable | None = None  # if the file could not be read at all


def cut_photos(
    cut: Cut, photos: Iterable[Photo], progress: Progress = ignore_progress
) -> Generator[tuple[Photo, list[Cutout] | Unreadable], None, None]:
    """On every core: each photo, and its faces or why it gives none."""

    def attempt(photo: Photo, _: Progress) -> tuple[Photo, list[Cutout] | Unreadable]:
        try:
            return photo, cut(photo)
        except Unreadable as error:
            return photo, error.detached()

    return in_parallel(attempt, photos, progress)


def answer_photos(
    cut: Cut, recognizer: Recognizer, photos: Iterable[Photo], top: int = 5
) -> Iterator[Answer]:
    """An answer for each face, and for a photo that gives none, one that says why."""
    with closing(cut_photos(cut, photos)) as outcomes:
        named = ((photo.name, faces) for photo, faces in outcomes)
        while batch := list(islice(named, _PROBES_AT_ONCE)):
            images = [one.image for _, faces in batch if isinstance(faces, list) for one in faces]
            stack = np.array(images, np.uint8).reshape(-1, *recognizer.gallery.size, 3)
            matches = iter(recognizer.match(stack, top))
            for name, faces in batch:
                if isinstance(faces, list):
                    yield from (
                        Answer(name, next(matches).doubted(one.doubt), one.face) for one in faces
                    )
                else:
                    error = None if isinstance(faces, NoFace) else faces
                    yield Answer(name, Match(None, 0.0, (), faces.reason), error=error)
