"""The paper's matcher: d = Re⟨g, p⟩ / (‖g‖ ‖p‖) between least-squares encodings.

A method that models each channel apart (RIPG) scores the sum of its channels' cosines.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from engine.common import Array, Progress, concatenated, in_parallel, stage
from engine.recognition.gallery import Gallery
from engine.recognition.matchers.base import Evidence, ReadArray
from engine.recognition.space import FaceSpace, chunks, unit

_MOST_SCORES = 2**29  # a vast gallery has only some of its images play strangers


@dataclass(frozen=True, eq=False)
class Cosine:
    space: FaceSpace
    encodings: Array  # (gallery images, features), scaled so that products are scores
    impostor_scores: Array
    summary = "The paper's cosine, with nothing to tune."

    @classmethod
    def fit(cls, space: FaceSpace, gallery: Gallery, progress: Progress) -> Self:
        count, people = len(gallery.images), gallery.person_indices
        batches = [gallery.images[chunk] for chunk in chunks(count, 4 * gallery.images[0].size)]
        encoded = in_parallel(
            lambda batch, _: _directions(space, batch), batches, stage(progress, 0, 0.9)
        )
        encodings = concatenated(list(encoded))
        strangers = np.arange(0, count, -(-(count**2) // _MOST_SCORES))
        impostors = np.empty(len(strangers))
        for chunk in chunks(len(strangers), count):
            stage(progress, 0.9, 1)(chunk.start, len(strangers))
            rows = strangers[chunk]
            others = people[rows, None] != people
            impostors[chunk] = (encodings[rows] @ encodings.T).max(1, where=others, initial=-np.inf)
        return cls(space, encodings, impostors[np.isfinite(impostors)])

    @classmethod
    def restore(cls, space: FaceSpace, gallery: Gallery, read: ReadArray) -> Self:
        encodings = read("encodings", (len(gallery.images), space.features))
        return cls(space, encodings, read("impostors", (None,)))

    def state(self) -> Mapping[str, Array]:
        return {"encodings": self.encodings, "impostors": self.impostor_scores}

    def scores(self, images: Array) -> Array:
        return _directions(self.space, images) @ self.encodings.T

    def evidence(self, image: Array, gallery_index: int) -> Evidence:
        return Evidence(_directions(self.space, image[None])[0] * self.encodings[gallery_index])


def _directions(space: FaceSpace, images: Array) -> Array:
    codes = space.encode(images).transpose(2, 0, 1)
    cosines = space.channels if space.basis.algebra.independent_channels else 1
    return unit(codes.reshape(len(images), cosines, -1)).reshape(len(images), -1)
