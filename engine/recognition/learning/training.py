"""Training of a whole-face scorer on a gallery, and the scores of impostors under it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.common import Array, Progress, stage
from engine.recognition.gallery import Gallery
from engine.recognition.learning.projection import Projector, Transform, sum_visible
from engine.recognition.learning.scoring import EXCLUDED, Comparison, Scorer
from engine.recognition.learning.validation import Tuning, folds, sample_indices, tune
from engine.recognition.learning.whitening import Scatter, Whitening, flat_matmul

_MAX_SCORES = 2**25  # impostors times gallery images: a bound on memory


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """A gallery's projections Dᵀx, from which any number of scorers can be fitted."""

    projector: Projector
    tuning: Tuning
    people: Array  # (gallery images,)
    projections: Array  # (strips, gallery images, features), of the unmoved images
    sample: Array  # indices of the gallery images that are learnt from
    augmented: Array  # (strips, copies, sampled images, features)

    @classmethod
    def prepare(
        cls,
        projector: Projector,
        gallery: Gallery,
        progress: Progress,
        tune_augmentation: bool = True,
        tuning: Tuning | None = None,
    ) -> "TrainingSet":
        """Project the gallery, and choose a ``tuning`` by validation unless one is given."""
        people = gallery.person_indices
        sample = sample_indices(people)
        images = gallery.images[sample]

        augmented = None
        if tuning is None:
            whole_face = replace(projector, strips=1)
            step = stage(progress, 0, 0.75)
            tuning, validated = tune(whole_face, images, people[sample], step, tune_augmentation)
            if projector.strips == 1:
                augmented = validated[None]
        if augmented is None:
            transforms = tuning.augmentation.transforms
            augmented = projector.project_all(images, transforms, stage(progress, 0.75, 0.9))

        if len(sample) == len(people):
            projections = augmented[:, 0]
        else:
            step = stage(progress, 0.9, 1)
            projections = projector.project_all(gallery.images, [Transform()], step)[:, 0]
        return cls(projector, tuning, people, projections, sample, augmented)

    @property
    def impostors(self) -> Array:
        """The positions in ``sample`` of the impostors: all, or fewer in a vast gallery."""
        step = math.ceil(len(self.sample) * len(self.people) / _MAX_SCORES)
        return np.arange(0, len(self.sample), step)

    def fit_scorer(
        self,
        progress: Progress,
        hidden: range = range(0),
        nuisance: Array | None = None,
        score_impostors: bool = True,
    ) -> tuple[Scorer, Comparison]:
        """A scorer of projections without the ``hidden`` strips, and the ``impostors``' scores.

        An impostor is scored under a whitening that was learnt without its fold, and gets
        ``EXCLUDED`` against its own person. With one person, or without ``score_impostors``, the
        comparison has no rows. ``nuisance`` holds the projections (strips, n, features) of
        changes to be indifferent to.
        """
        inverse_gram = self.projector.inverse_gram(hidden)
        sample_codes = flat_matmul(sum_visible(self.augmented, hidden), inverse_gram)
        gallery_codes = flat_matmul(sum_visible(self.projections, hidden), inverse_gram)
        nuisance_codes = None if nuisance is None else sum_visible(nuisance, hidden) @ inverse_gram
        sample_people = self.people[self.sample]

        def fit_on(seen: Array | slice) -> Scorer:
            scatter = Scatter.of(sample_codes[:, seen], sample_people[seen], nuisance_codes)
            return Scorer.of(scatter.whitening(self.tuning.shrinkage), gallery_codes, self.people)

        fold_masks = folds(sample_people) if score_impostors else []
        impostors = self.impostors if fold_masks else np.empty(0, int)
        scores = np.empty((len(impostors), len(gallery_codes)), np.float32)
        norms = np.empty(len(impostors), np.float32)
        for done, held_out in enumerate(fold_masks):
            progress(done, len(fold_masks) + 1)
            rows = held_out[impostors]
            if rows.any():
                probes = sample_codes[:, impostors[rows]]
                scores[rows], norms[rows] = fit_on(~held_out).compare(probes)
        scores[sample_people[impostors, None] == self.people] = EXCLUDED

        # With (DᵀD)⁻¹ inside the whitening, a probe needs one product less.
        of_codes, templates = fit_on(slice(None))
        of_projections = Whitening(inverse_gram @ of_codes.matrix, of_codes.offset)
        return Scorer(of_projections, templates), Comparison(scores, norms)
