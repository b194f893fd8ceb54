"""Every region of the face votes, and so does the whole face's encoding.

A part votes for the people whom it matches better than it matches most, and only as far as it looks
like that part of an ordinary face. A hidden region thus says nothing, and needs no finding.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from engine.common import Array, Progress, ignore_progress, in_parallel, stage
from engine.images import are_grey
from engine.recognition.gallery import Gallery
from engine.recognition.learning.projection import LOG_TONES, Projector
from engine.recognition.learning.region_training import RegionLesson
from engine.recognition.learning.regions import COPIES, FEATURES, Regions
from engine.recognition.learning.training import Lesson
from engine.recognition.learning.validation import Tuning, folds
from engine.recognition.learning.voting import WHOLE_WEIGHT, Poll, whole_weight
from engine.recognition.learning.whitening import (
    Comparer,
    Comparison,
    read_comparers,
    stacked_state,
)
from engine.recognition.matchers.base import Evidence, ReadArray
from engine.recognition.space import FaceSpace, chunks

_MOST_STRANGERS = 400
_FEW_PEOPLE = 10


@dataclass(frozen=True, eq=False)
class Combined:
    gallery: Gallery
    space: FaceSpace
    tuning: Tuning
    whole: tuple[Comparer, ...]  # in grey, and then in colour if the gallery has any
    weight: float  # of the whole face
    regions: Regions
    regional: tuple[Comparer, ...]
    impostor_scores: Array

    @classmethod
    def fit(cls, space: FaceSpace, gallery: Gallery, progress: Progress) -> Self:
        projector, regions = (
            Projector(space, LOG_TONES, grey=gallery.likeness.is_grey),
            Regions(space.size),
        )
        lesson = Lesson.prepare(projector, gallery, stage(progress, 0, 0.2), thorough=False)
        comparer, strangers = lesson.learn(stage(progress, 0.2, 0.3))
        whole = [comparer]
        if not projector.grey:
            grey, step = replace(projector, grey=True), stage(progress, 0.3, 0.4)
            in_grey = Lesson.prepare(grey, gallery, step, tuning=lesson.tuning)
            whole.insert(0, in_grey.learn(ignore_progress, strangers=False)[0])
        weight = whole_weight(strangers) if regions.count else WHOLE_WEIGHT
        regional, impostors = _learn_regions(
            regions, gallery, lesson, strangers, weight, stage(progress, 0.4, 1)
        )
        fitted = cls(
            gallery, space, lesson.tuning, tuple(whole), weight, regions, regional, impostors
        )
        return fitted._cautious() if 1 < len(gallery.people) < _FEW_PEOPLE else fitted

    @classmethod
    def restore(cls, space: FaceSpace, gallery: Gallery, read: ReadArray) -> Self:
        regions, images = Regions(space.size), len(gallery.images)
        return cls(
            gallery,
            space,
            Tuning.from_array(read("tuning", (5,)), space.size[0]),
            read_comparers(read, 1 if gallery.likeness.is_grey else 2, images, space.features),
            float(read("weight", (1,))[0]),
            regions,
            read_comparers(read, regions.count, images, FEATURES, "region_")
            if regions.count
            else (),
            read("impostors", (None,)),
        )

    def state(self) -> Mapping[str, Array]:
        return {
            "tuning": self.tuning.to_array(),
            **stacked_state(self.whole),
            "weight": np.array([self.weight]),
            **(stacked_state(self.regional, "region_") if self.regional else {}),
            "impostors": self.impostor_scores,
        }

    @property
    def summary(self) -> str:
        parts = (
            f"{len(self.regional)} regions and the whole face."
            if self.regional
            else "Too few pixels for regions."
        )
        return f"{parts} For the whole face: {self.tuning}"

    def scores(self, images: Array) -> Array:
        return self._poll(images).image_scores()

    def evidence(self, image: Array, gallery_index: int) -> Evidence:
        in_colour = bool(self._in_colour(image))
        terms = self.whole[in_colour].terms(
            self._project(image[None], in_colour)[:, 0], gallery_index
        )
        if not self.regional:
            return Evidence(terms)
        poll = self._poll(image[None])
        parts = poll.votes[:, 0, self.gallery.person_indices[gallery_index]] ** 2
        support = self.regions.spread(parts[1:])
        return Evidence(
            terms,
            self.regions.spread(poll.trust[1:, 0]).clip(0, 1),
            support / (support.max() or 1),
            float(parts[0] / (parts.sum() or 1)),
        )

    def _cautious(self) -> Self:
        """A few people cannot show what strangers will reach, so those get at least usual scores.

        These are the best of many chance scores, and follow Gumbel's law. Where a person's own
        images agree closely, so will a look-alike's, and the law is stretched. The constants were
        fitted to galleries of 2 to 10 people with 1 to 6 images each, from five sets.
        """
        people, owners = len(self.gallery.people), self.gallery.person_indices
        chosen = np.arange(0, len(owners), 1 + len(owners) // 50)
        rows, parts = np.arange(len(chosen)), self._compare(self.gallery.images[chosen])
        for part in parts:
            part.scores[rows, chosen] = -1
        mates = np.median(Poll.of(parts, self.weight, owners).person_scores()[rows, owners[chosen]])
        shares = np.arange(1, 1000) / 1000
        usual = (3.4 - 4 / people - 0.65 * np.log(-np.log(shares))) * max(1, mates / 11.5) ** 2
        seen = np.quantile(self.impostor_scores, shares) + 2 / people  # they met one fewer
        return replace(self, impostor_scores=np.maximum(seen, usual))

    def _poll(self, images: Array) -> Poll:
        return Poll.of(self._compare(images), self.weight, self.gallery.person_indices)

    def _compare(self, images: Array) -> list[Comparison]:
        count, colours = len(self.gallery.images), self._in_colour(images)
        whole = Comparison(np.empty((len(images), count), np.float32), np.empty(len(images)))
        for in_colour in set(colours.tolist()):
            alike = colours == in_colour
            probes = self._project(images[alike], in_colour)
            whole.scores[alike], whole.lengths[alike] = self.whole[in_colour].compare(probes)
        return [whole, *_compare_regions(self.regions, self.regional, images)]

    def _in_colour(self, images: Array) -> Array:
        """Probe and gallery are matched on what they share."""
        return ~(are_grey(images) | self.gallery.likeness.is_grey)

    def _project(self, images: Array, in_colour: bool) -> Array:
        projector = Projector(self.space, LOG_TONES, grey=not in_colour)
        return projector.project(images, self.tuning.augmentation.moves)[0]


def _compare_regions(
    regions: Regions, comparers: Sequence[Comparer], images: Array
) -> Iterable[Comparison]:
    return map(Comparer.compare, comparers, regions.describe(images)) if comparers else ()


def _learn_regions(
    regions: Regions,
    gallery: Gallery,
    whole_lesson: Lesson,
    whole: Comparison,
    weight: float,
    progress: Progress,
) -> tuple[tuple[Comparer, ...], Array]:
    """Their comparers, and the scores that strangers get from all parts together."""
    people, sample, tried = gallery.person_indices, whole_lesson.sample, whole_lesson.strangers
    held_out = folds(people[sample])
    lesson = None
    if regions.count:
        groups = [sample[held] for held in held_out] or [sample]
        lesson = RegionLesson.prepare(regions, gallery, groups, stage(progress, 0, 0.4))

    def as_strangers(fold: int, step: Progress) -> Array:
        comparers = list(lesson.comparers(without=fold)) if lesson else []
        places = np.flatnonzero(held_out[fold][tried])[:: math.ceil(len(tried) / _MOST_STRANGERS)]
        best = np.empty(len(places))
        for part in chunks(len(places), (regions.count + 1) * max(COPIES * FEATURES, len(people))):
            step(part.start, len(places))
            rows, chosen = places[part], sample[tried[places[part]]]
            own = Comparison(whole.scores[rows], whole.lengths[rows])
            parts = [own, *_compare_regions(regions, comparers, gallery.images[chosen])]
            best[part] = (
                Poll.of(parts, weight, people, absent=people[chosen]).person_scores().max(axis=1)
            )
        return best

    found = list(in_parallel(as_strangers, range(len(held_out)), stage(progress, 0.4, 1)))
    return tuple(lesson.comparers()) if lesson else (), np.concatenate([np.empty(0), *found])
