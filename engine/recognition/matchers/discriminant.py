"""The cosine between standardised encodings, whitened by their shrunk within-person covariance.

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
from engine.recognition.learning.scoring import Scorer
from engine.recognition.learning.training import TrainingSet
from engine.recognition.learning.validation import Tuning
from engine.recognition.learning.whitening import Whitening
from engine.recognition.matchers.base import Evidence, ReadArray
from engine.recognition.space import FaceSpace

# The intensity of each pixel value. It is centred, so that float32 sums round less.
_LINEAR_TONES = np.linspace(-0.5, 0.5, 256, dtype=np.float32)


@dataclass(frozen=True, eq=False)
class Discriminant:
    projector: Projector
    tuning: Tuning
    scorer: Scorer
    impostor_scores: Array

    @classmethod
    def fit(cls, space: FaceSpace, gallery: Gallery, progress: Progress, calibrate: bool) -> Self:
        projector = Projector(space, _LINEAR_TONES)
        training = TrainingSet.prepare(projector, gallery, stage(progress, 0, 0.9))
        scorer, impostors = training.fit_scorer(stage(progress, 0.9, 1), score_impostors=calibrate)
        return cls(projector, training.tuning, scorer, impostors.scores.max(axis=1))

    @classmethod
    def restore(cls, space: FaceSpace, gallery: Gallery, read: ReadArray) -> Self:
        features = space.features
        whitening = Whitening(read("matrix", (features, features)), read("offset", (features,)))
        return cls(
            Projector(space, _LINEAR_TONES),
            Tuning.read(read, space.size[0]),
            Scorer(whitening, read("templates", (len(gallery.images), features))),
            read("impostors", (None,)),
        )

    def state(self) -> Mapping[str, Array]:
        return {
            "tuning": self.tuning.to_array(),
            "matrix": self.scorer.whitening.matrix,
            "offset": self.scorer.whitening.offset,
            "templates": self.scorer.templates,
            "impostors": self.impostor_scores,
        }

    @property
    def summary(self) -> str:
        return str(self.tuning)

    def scores(self, images: Array) -> Array:
        return self.scorer.compare(self._project(images)).scores

    def evidence(self, image: Array, gallery_index: int) -> Evidence:
        return Evidence(self.scorer.terms(self._project(image[None])[:, 0], gallery_index))

    def _project(self, images: Array) -> Array:
        """The projections (copies, n, features) of whole faces."""
        return self.projector.project(images, self.tuning.augmentation.transforms)[0]
