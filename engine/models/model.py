"""Everything that a run leaves behind: enough to show it and to recognise with the dataset gone."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from engine.common import Array, InputError, Progress, ignore_progress
from engine.datasets import Dataset, Split
from engine.factorization import Factorization
from engine.images import Preprocessing
from engine.models.recipe import Recipe
from engine.recognition import Gallery, Match, MatchOptions, Recognizer, fit_recognizer

Probe = str | os.PathLike[str] | Array
"""An image file, or uint8 pixels (height, width, 3) of any size."""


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

    def prepare(self, probes: Probe | Iterable[Probe]) -> Array:
        """One probe or several, given the gallery's preprocessing: uint8 (n, h, w, 3)."""
        if isinstance(probes, str | os.PathLike) or getattr(probes, "ndim", 4) != 4:
            probes = [probes]  # type: ignore[list-item]
        images = [
            self.preprocessing.read(probe)
            if isinstance(probe, str | os.PathLike)
            else self.preprocessing.apply(np.asarray(probe))
            for probe in probes
        ]
        return np.array(images, np.uint8).reshape(-1, *self.preprocessing.size, 3)

    def recognize(self, probes: Probe | Iterable[Probe], top: int = 5) -> list[Match]:
        """A match with ``top`` candidates for each probe."""
        if self.recognizer is None:
            raise InputError("This model has no recognizer; fit it on labelled images.")
        return self.recognizer.recognize(self.prepare(probes), top)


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
