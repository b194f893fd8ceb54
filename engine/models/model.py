"""Everything that a run leaves behind: enough to show it and to recognise with the dataset gone."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from engine.common import InputError, Progress, ignore_progress
from engine.datasets import Dataset, Split
from engine.factorization import Factorization
from engine.images import ImageLike, Photo, Preprocessing, ProbeFramer
from engine.models.answers import answer_photos
from engine.models.recipe import Recipe
from engine.recognition import Gallery, Match, MatchOptions, Recognizer, fit_recognizer


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    recipe: Recipe  # with everything that was left to the data or the method filled in
    title: str  # of the dataset
    preprocessing: Preprocessing
    factorization: Factorization
    training: Gallery  # in the order of H's columns
    gallery: Gallery  # the labelled training images, and those added since
    recognizer: Recognizer | None = None  # the recipe's matcher on the gallery, once ``matched``

    @property
    def representation(self) -> str:
        return self.recipe.matrix.representation

    def matched(self, progress: Progress = ignore_progress) -> "Model":
        """With a recognizer, unless nobody has a label."""
        if self.recognizer is not None or not self.gallery.people:
            return self
        basis, options = self.factorization.basis, self.recipe.matching
        fitted = fit_recognizer(basis, self.representation, self.gallery, options, progress)
        return replace(self, recognizer=fitted)

    def with_matching(self, options: MatchOptions) -> "Model":
        """The recognizer stays if only its threshold changes."""
        options.require_people(len(self.gallery.people))
        old = self.recognizer
        kept = replace(old, options=options) if old and old.matcher == options.matcher else None
        return replace(self, recipe=replace(self.recipe, matching=options), recognizer=kept)

    @cached_property
    def framer(self) -> ProbeFramer:
        return ProbeFramer(self.preprocessing, self.training.images)

    def recognize(self, probes: ImageLike | Iterable[ImageLike], top: int = 5) -> list[Match]:
        """A match with ``top`` candidates for each probe, or with the reason why it has none."""
        if isinstance(probes, str | os.PathLike) or getattr(probes, "ndim", 4) != 4:
            probes = [probes]  # type: ignore[list-item]
        recognizer, photos, matches = self.require_recognizer(), map(Photo.of, probes), []
        for answer in answer_photos(self.framer.subject, recognizer, photos, top):
            if answer.error:
                raise answer.error
            matches.append(answer.match)
        return recognizer.warn(matches)

    def require_recognizer(self) -> Recognizer:
        if self.recognizer is None:
            raise InputError("This model has no recognizer; fit it on labelled images.")
        return self.recognizer


def build_model(
    dataset: Dataset, split: Split, recipe: Recipe, factorization: Factorization
) -> Model:
    """The model of a factorization of the split's training images, not yet ``matched``."""
    height, width = dataset.preprocessing.size
    pixels, count = factorization.W.shape[1], factorization.H.shape[2]
    if (pixels, count) != (height * width, len(split.train)):
        raise InputError(
            f"The factorization is of {count:,} images of {pixels:,} pixels, but the split trains "
            f"on {len(split.train):,} of {height * width:,}; solve again."
        )
    recipe = replace(
        recipe, data=dataset.options, split=split.options, solve=factorization.settings
    )
    training = Gallery.of(dataset, split.train)
    return Model(
        recipe, dataset.title, dataset.preprocessing, factorization, training, training.labelled()
    )
