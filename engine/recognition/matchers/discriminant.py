"""Standardise the encodings, whiten by their shrunk within-person covariance, and take the cosine.

Mirrored and shifted copies of the gallery enter the covariance. At matching time the probe is the
one that is moved, which scores as well as a gallery ten times the size.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from engine.common import Array, Progress, stage
from engine.recognition.gallery import Gallery
from engine.recognition.learning.projection import Projector
from engine.recognition.learning.training import Lesson
from engine.recognition.learning.validation import Tuning
from engine.recognition.learning.whitening import Comparer, Whitening
from engine.recognition.matchers.base import Evidence, ReadArray
from engine.recognition.space import FaceSpace

_TONES = np.linspace(-0.5, 0.5, 256, dtype=np.float32)  # centred, so float32 sums round less


@dataclass(frozen=True, eq=False)
class Discriminant:
    projector: Projector
    tuning: Tuning
    comparer: Comparer
    impostor_scores: Array

    @classmethod
    def fit(cls, space: FaceSpace, gallery: Gallery, progress: Progress) -> Self:
        lesson = Lesson.prepare(Projector(space, _TONES), gallery, stage(progress, 0, 0.9))
        comparer, strangers = lesson.learn(stage(progress, 0.9, 1))
        return cls(lesson.projector, lesson.tuning, comparer, strangers.scores.max(axis=1))

    @classmethod
    def restore(cls, space: FaceSpace, gallery: Gallery, read: ReadArray) -> Self:
        features = space.features
        whitening = Whitening(read("matrix", (features, features)), read("offset", (features,)))
        return cls(
            Projector(space, _TONES),
            Tuning.from_array(read("tuning", (5,)), space.size[0]),
            Comparer(whitening, read("templates", (len(gallery.images), features))),
            read("impostors", (None,)),
        )

    def state(self) -> Mapping[str, Array]:
        return {
            "tuning": self.tuning.to_array(),
            **self.comparer.whitening._asdict(),
            "templates": self.comparer.templates,
            "impostors": self.impostor_scores,
        }

    @property
    def summary(self) -> str:
        return str(self.tuning)

    def scores(self, images: Array) -> Array:
        return self.comparer.compare(self._project(images)).scores

    def evidence(self, image: Array, gallery_index: int) -> Evidence:
        return Evidence(self.comparer.terms(self._project(image[None])[:, 0], gallery_index))

    def _project(self, images: Array) -> Array:
        return self.projector.project(images, self.tuning.augmentation.moves)[0]
