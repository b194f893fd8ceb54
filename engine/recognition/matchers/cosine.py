"""The paper's matcher: d = Re⟨g, p⟩ / (‖g‖ ‖p‖) between least-squares encodings.

A method that models each channel apart (RIPG) scores the sum of its channels' cosines.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from engine.common import Array, Progress, chunks, concatenated, in_parallel, stage, unit_length
from engine.recognition.gallery import Gallery
from engine.recognition.matchers.base import Evidence, ReadArray
from engine.recognition.space import FaceSpace

_MAX_SCORES = 2**29  # impostors times gallery images: a bound on time


@dataclass(frozen=True, eq=False)
class Cosine:
    space: FaceSpace
    encodings: Array  # (gallery images, features), scaled so that products are scores
    impostor_scores: Array
    summary = "The paper's cosine, with nothing to tune."

    @classmethod
    def fit(cls, space: FaceSpace, gallery: Gallery, progress: Progress, calibrate: bool) -> Self:
        parts = chunks(len(gallery.images), 4 * gallery.images[0].size)
        encoded = in_parallel(
            lambda part, _: _unit_encodings(space, gallery.images[part]),
            parts,
            stage(progress, 0, 0.9),
        )
        encodings = concatenated(list(encoded))
        if not calibrate:
            return cls(space, encodings, np.empty(0))
        impostors = _impostor_scores(encodings, gallery.person_indices, stage(progress, 0.9, 1))
        return cls(space, encodings, impostors)

    @classmethod
    def restore(cls, space: FaceSpace, gallery: Gallery, read: ReadArray) -> Self:
        encodings = read("encodings", (len(gallery.images), space.features))
        return cls(space, encodings, read("impostors", (None,)))

    def state(self) -> Mapping[str, Array]:
        return {"encodings": self.encodings, "impostors": self.impostor_scores}

    def scores(self, images: Array) -> Array:
        return _unit_encodings(self.space, images) @ self.encodings.T

    def evidence(self, image: Array, gallery_index: int) -> Evidence:
        return Evidence(_unit_encodings(self.space, image[None])[0] * self.encodings[gallery_index])


def _unit_encodings(space: FaceSpace, images: Array) -> Array:
    """(n, features): encodings of unit length, or with each independent channel of unit length."""
    codes = space.encode(images).transpose(2, 0, 1)
    groups = space.channels if space.basis.algebra.independent_channels else 1
    return unit_length(codes.reshape(len(images), groups, -1)).reshape(len(images), -1)


def _impostor_scores(encodings: Array, people: Array, progress: Progress) -> Array:
    """The best score against other people of each gallery image, or of some in a vast gallery."""
    count = len(encodings)
    impostors = np.arange(0, count, math.ceil(count**2 / _MAX_SCORES))
    best = np.empty(len(impostors))
    for chunk in chunks(len(impostors), count):
        progress(chunk.start, len(impostors))
        rows = impostors[chunk]
        is_other = people[rows, None] != people
        best[chunk] = (encodings[rows] @ encodings.T).max(axis=1, where=is_other, initial=-np.inf)
    return best[np.isfinite(best)]  # none, if there is only one person
