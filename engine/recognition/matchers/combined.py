"""Scores from the votes of every region of the face, and of the whole face's encoding.

A part votes for the people whom it matches better than it matches most, and only as far as it looks
like that part of an ordinary face. A hidden region thus says nothing, and needs no detection. The
formulas are in ``learning/voting.py``.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from engine.common import Array, Progress, chunks, ignore_progress, in_parallel, stage
from engine.datasets import FACES
from engine.images import are_grey
from engine.recognition.gallery import Gallery
from engine.recognition.learning.projection import LOG_TONES, Projector
from engine.recognition.learning.regions import COPIES, FEATURES, Regions, RegionStatistics
from engine.recognition.learning.scoring import (
    EXCLUDED,
    Comparison,
    Scorer,
    read_scorers,
    scorers_state,
)
from engine.recognition.learning.training import TrainingSet
from engine.recognition.learning.validation import (
    MIN_PROBES,
    Tuning,
    folds,
    lower_bound,
    sample_indices,
)
from engine.recognition.learning.voting import (
    FEW_PEOPLE,
    WHOLE_WEIGHT,
    Votes,
    floored_impostor_scores,
    whole_face_weight,
)
from engine.recognition.matchers.base import Evidence, ReadArray
from engine.recognition.space import FaceSpace

_MAX_IMPOSTORS = 400  # about, over all folds: a bound on time
# Of the whole image in a set of other things than faces, where the regions together have 1.
_WEIGHT_ALONE = 16  # it all but decides alone, unless validation clearly speaks for the regions
_WEIGHT_AMONG_REGIONS = 1
_MAX_GENUINE_PROBES = 50  # gallery images from which the median genuine score is taken


@dataclass(frozen=True, eq=False)
class Combined:
    gallery: Gallery
    space: FaceSpace
    tuning: Tuning
    whole_scorers: tuple[Scorer, ...]  # in grey, and then in colour if the gallery has any
    whole_weight: float
    regions: Regions
    region_scorers: tuple[Scorer, ...]  # one a region
    impostor_scores: Array

    @classmethod
    def fit(cls, space: FaceSpace, gallery: Gallery, progress: Progress, calibrate: bool) -> Self:
        """The weight of the regions suits faces. For other things, validation chooses it."""
        if gallery.content == FACES or not Regions(space.size).count:
            return cls._fit(space, gallery, progress, calibrate)
        weight = cls._validated_weight(space, gallery, stage(progress, 0, 0.4))
        return cls._fit(space, gallery, stage(progress, 0.4, 1), calibrate, weight)

    @classmethod
    def _validated_weight(cls, space: FaceSpace, gallery: Gallery, progress: Progress) -> float:
        """Of the whole image. Half of each class is fitted, and the other half recognised."""
        sample = sample_indices(gallery.person_indices)
        ordered = sample[np.argsort(gallery.person_indices[sample], kind="stable")]
        if len(ordered) < MIN_PROBES:
            return _WEIGHT_ALONE
        gains = []
        for half in range(2):
            seen, unseen = (Gallery.of(gallery, ordered[first::2]) for first in (half, 1 - half))
            fitted = cls._fit(space, seen, stage(progress, half / 2, (half + 1) / 2), False)
            parts, right = fitted._compare(unseen.images), []
            for weight in (_WEIGHT_ALONE, _WEIGHT_AMONG_REGIONS):
                named = Votes.of(parts, weight, seen.person_indices).person_scores().argmax(axis=1)
                right.append(np.array(seen.people)[named] == unseen.labels)
            gains.append(right[1].astype(int) - right[0])
        return _WEIGHT_AMONG_REGIONS if lower_bound(np.concatenate(gains)) > 0 else _WEIGHT_ALONE

    @classmethod
    def _fit(
        cls,
        space: FaceSpace,
        gallery: Gallery,
        progress: Progress,
        calibrate: bool,
        whole_weight: float | None = None,
    ) -> Self:
        projector = Projector(space, LOG_TONES, grey=gallery.tone_statistics.is_grey)
        step = stage(progress, 0, 0.2)
        training = TrainingSet.prepare(projector, gallery, step, tune_augmentation=False)
        scorer, whole_impostors = training.fit_scorer(stage(progress, 0.2, 0.3))
        whole_scorers = [scorer]
        if not projector.grey:  # a second scorer serves grey probes
            in_grey = TrainingSet.prepare(
                replace(projector, grey=True),
                gallery,
                stage(progress, 0.3, 0.4),
                tuning=training.tuning,
            )
            grey_scorer, _ = in_grey.fit_scorer(ignore_progress, score_impostors=False)
            whole_scorers = [grey_scorer, scorer]

        regions = Regions(space.size)
        if whole_weight is None:
            whole_weight = whole_face_weight(whole_impostors) if regions.count else WHOLE_WEIGHT
        region_scorers, impostor_scores = _fit_regions(
            regions,
            gallery,
            training,
            whole_impostors if calibrate else None,
            whole_weight,
            stage(progress, 0.4, 1),
        )
        fitted = cls(
            gallery,
            space,
            training.tuning,
            tuple(whole_scorers),
            whole_weight,
            regions,
            region_scorers,
            impostor_scores,
        )
        people = len(gallery.people)
        if calibrate and 1 < people < FEW_PEOPLE:
            floored = floored_impostor_scores(impostor_scores, people, fitted._genuine_score())
            return replace(fitted, impostor_scores=floored)
        return fitted

    @classmethod
    def restore(cls, space: FaceSpace, gallery: Gallery, read: ReadArray) -> Self:
        images = len(gallery.images)
        tuning = Tuning.read(read, space.size[0])
        whole_count = 1 if gallery.tone_statistics.is_grey else 2
        whole_scorers = read_scorers(read, whole_count, images, space.features)
        whole_weight = float(read("weight", (1,))[0])
        regions = Regions(space.size)
        region_scorers: tuple[Scorer, ...] = ()
        if regions.count:
            region_scorers = read_scorers(read, regions.count, images, FEATURES, "region_")
        impostors = read("impostors", (None,))
        return cls(
            gallery, space, tuning, whole_scorers, whole_weight, regions, region_scorers, impostors
        )

    def state(self) -> Mapping[str, Array]:
        return {
            "tuning": self.tuning.to_array(),
            **scorers_state(self.whole_scorers),
            "weight": np.array([self.whole_weight], float),
            **(scorers_state(self.region_scorers, "region_") if self.region_scorers else {}),
            "impostors": self.impostor_scores,
        }

    @property
    def summary(self) -> str:
        if self.whole_weight == _WEIGHT_ALONE:
            parts = "Regions count little, as they did not help in validation."
        elif self.region_scorers:
            parts = f"{len(self.region_scorers)} regions and the whole image."
        else:
            parts = "Too few pixels for regions."
        return f"{parts} For the whole image: {self.tuning}"

    def scores(self, images: Array) -> Array:
        return self._votes(images).image_scores()

    def scores_with_regions(self, images: Array) -> Array:
        """(probes, 2, gallery images): the ``scores``, and those with no vote of the whole face."""
        parts, people = self._compare(images), self.gallery.person_indices
        votes = (Votes.of(parts, weight, people) for weight in (self.whole_weight, 0))
        return np.stack([each.image_scores() for each in votes], axis=1)

    def evidence(self, image: Array, gallery_index: int) -> Evidence:
        in_colour = bool(self._in_colour(image))
        probe = self._project(image[None], in_colour)[:, 0]
        terms = self._whole_scorer(in_colour).terms(probe, gallery_index)
        if not self.region_scorers:
            return Evidence(terms)
        votes = self._votes(image[None])
        # A tally is a Euclidean norm, so the parts share it by their squares.
        squares = votes.by_part[:, 0, self.gallery.person_indices[gallery_index]] ** 2
        support = self.regions.to_map(squares[1:])
        return Evidence(
            terms,
            trust=self.regions.to_map(votes.reliability[1:, 0]).clip(0, 1),
            support=support / (support.max() or 1),
            whole_share=float(squares[0] / (squares.sum() or 1)),
        )

    def _genuine_score(self) -> float:
        """The median score of a gallery image for its own person, with that image left out."""
        people = self.gallery.person_indices
        chosen = np.arange(0, len(people), 1 + len(people) // _MAX_GENUINE_PROBES)
        rows = np.arange(len(chosen))
        parts = self._compare(self.gallery.images[chosen])
        for part in parts:
            part.scores[rows, chosen] = EXCLUDED
        scores = Votes.of(parts, self.whole_weight, people).person_scores()
        return np.median(scores[rows, people[chosen]])

    def _votes(self, images: Array) -> Votes:
        return Votes.of(self._compare(images), self.whole_weight, self.gallery.person_indices)

    def _compare(self, images: Array) -> list[Comparison]:
        """The comparison of the whole face, and then that of each region."""
        scores = np.empty((len(images), len(self.gallery.images)), np.float32)
        norms = np.empty(len(images))
        are_in_colour = self._in_colour(images)
        for in_colour in set(are_in_colour.tolist()):
            rows = are_in_colour == in_colour
            probes = self._project(images[rows], in_colour)
            scores[rows], norms[rows] = self._whole_scorer(in_colour).compare(probes)
        whole = Comparison(scores, norms)
        return [whole, *_compare_regions(self.regions, self.region_scorers, images)]

    def _in_colour(self, images: Array) -> Array:
        """Whether each probe is matched in colour, which both it and the gallery must have."""
        return ~(are_grey(images) | self.gallery.tone_statistics.is_grey)

    def _whole_scorer(self, in_colour: bool) -> Scorer:
        return self.whole_scorers[1 if in_colour else 0]

    def _project(self, images: Array, in_colour: bool) -> Array:
        """The projections (copies, n, features) of whole faces."""
        projector = Projector(self.space, LOG_TONES, grey=not in_colour)
        return projector.project(images, self.tuning.augmentation.transforms)[0]


def _compare_regions(
    regions: Regions, scorers: Sequence[Scorer], images: Array
) -> list[Comparison]:
    """One comparison a region; none if the images are too small to have regions."""
    if not scorers:
        return []
    descriptors = regions.describe(images)
    return [scorer.compare(each) for scorer, each in zip(scorers, descriptors, strict=True)]


def _fit_regions(
    regions: Regions,
    gallery: Gallery,
    training: TrainingSet,
    whole_impostors: Comparison | None,
    whole_weight: float,
    progress: Progress,
) -> tuple[tuple[Scorer, ...], Array]:
    """The regions' scorers, and the best score that each impostor gets from all parts together.

    The sample, folds and impostors are those of the whole face's ``training``. Without the whole
    face's comparison of the impostors, none is scored.
    """
    people = gallery.person_indices
    sample = training.sample
    impostors = training.impostors
    fold_masks = folds(people[sample])
    region_scorers: tuple[Scorer, ...] = ()
    if regions.count:
        fold_indices = [sample[mask] for mask in fold_masks] or [sample]
        statistics = RegionStatistics.of(regions, gallery, fold_indices, stage(progress, 0, 0.3))
        region_scorers = tuple(
            in_parallel(
                lambda region, _: statistics.scorer(region),
                range(regions.count),
                stage(progress, 0.3, 0.4),
            )
        )
    if whole_impostors is None:
        return region_scorers, np.empty(0)

    def score_impostors(fold: int, step: Progress) -> Array:
        scorers = [statistics.scorer(region, without=fold) for region in range(regions.count)]
        stride = math.ceil(len(impostors) / _MAX_IMPOSTORS)
        fold_rows = np.flatnonzero(fold_masks[fold][impostors])[::stride]  # of whole_impostors
        best = np.empty(len(fold_rows))
        values_each = (regions.count + 1) * max(COPIES * FEATURES, len(people))
        for chunk in chunks(len(fold_rows), values_each):
            step(chunk.start, len(fold_rows))
            rows = fold_rows[chunk]
            indices = sample[impostors[rows]]  # in the gallery
            whole = Comparison(whole_impostors.scores[rows], whole_impostors.norms[rows])
            parts = [whole, *_compare_regions(regions, scorers, gallery.images[indices])]
            votes = Votes.of(parts, whole_weight, people, excluded=people[indices])
            best[chunk] = votes.person_scores().max(axis=1)
        return best

    by_fold = list(in_parallel(score_impostors, range(len(fold_masks)), stage(progress, 0.4, 1)))
    impostor_scores = np.concatenate(by_fold) if by_fold else np.empty(0)
    return region_scorers, impostor_scores
