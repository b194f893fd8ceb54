"""Everything that a run leaves behind: enough to show it and to recognise with the dataset gone."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from engine.common import Array, InputError, Progress, checked_mask, counted, ignore_progress
from engine.datasets import FACES, Dataset, Split, class_noun, listed_probes, probe_photos
from engine.factorization import Factorization, repeating
from engine.images import Box, ImageLike, Photo, Preprocessing, ProbeFramer
from engine.models.answers import answer_photos
from engine.models.exploration import mean_contributions, separations
from engine.models.recipe import DatasetRecipe
from engine.recognition import Gallery, Match, MatchOptions, Recognizer, fit_recognizer
from engine.runs import Components, Recipe, Solution

if TYPE_CHECKING:  # imported on first use, as recognition needs none of it
    from engine.restoration import Noise, Restored, Restorer


@dataclass(frozen=True, eq=False, repr=False)
class Model(Solution):
    recipe: DatasetRecipe
    title: str
    preprocessing: Preprocessing
    factorization: Factorization
    training: Gallery  # in the order of H's columns
    gallery: Gallery  # the labelled training images, and those added since
    recognizer: Recognizer | None = None  # the recipe's matcher on the gallery, once ``matched``
    face_box: Box | None = None  # of the framer, if a file has kept it

    @property
    def content(self) -> str:
        return self.training.content

    def matched(self, progress: Progress = ignore_progress, is_kept: bool = True) -> "Model":
        """With a recognizer, unless nobody has a label. ``is_kept`` is as in ``fit_recognizer``."""
        if self.recognizer is not None or not self.gallery.people:
            return self
        basis, options = self.factorization.basis, self.recipe.matching
        fitted = fit_recognizer(
            basis, self.representation, self.gallery, options, progress, is_kept
        )
        return replace(self, recognizer=fitted)

    def with_matching(self, options: MatchOptions) -> "Model":
        """The recognizer stays if only its threshold changes."""
        options.require_people(len(self.gallery.people))
        old = self.recognizer
        kept = replace(old, options=options) if old and old.matcher == options.matcher else None
        return replace(self, recipe=replace(self.recipe, matching=options), recognizer=kept)

    @cached_property
    def framer(self) -> ProbeFramer:
        return ProbeFramer(
            self.preprocessing, self.training.images, self.content == FACES, self.face_box
        )

    def recognize(self, probes: ImageLike | Iterable[ImageLike], top: int = 5) -> list[Match]:
        """Name the person in each probe, which first gets the gallery's preprocessing.

        Parameters
        ----------
        probes : image or list of images
            PIL images, uint8 RGB arrays of any size, or paths: of files, folders, archives or
            patterns.
        top : int, default 5
            The number of candidates for each probe.

        Returns
        -------
        matches : list
            One for each probe, with ``label`` (None for unknown), ``score``, ``candidates`` (each
            with a ``label`` and a ``score``, best first), ``path`` and ``warning``. A probe that
            cannot be matched has no candidates, and a ``reason``.

        Raises
        ------
        InputError
            If the model has no labels, or a file that you named cannot be read.

        Examples
        --------
        >>> import engine
        >>> dataset = engine.load_dataset("demo", size=(20, 15))
        >>> model = engine.fit_model(dataset, engine.split_dataset(dataset), 10, matcher="cosine")
        >>> model.recognize(dataset.images[0])[0].label == dataset.labels[0]
        True
        """
        recognizer, given, matches = self.require_recognizer(), listed_probes(probes), []
        named = {os.fspath(each) for each in given if isinstance(each, str | os.PathLike)}
        for answer in answer_photos(self.framer.subject, recognizer, probe_photos(given), top):
            if answer.error and answer.path in named:
                raise answer.error
            matches.append(replace(answer.match, path=answer.path))
        return recognizer.warn(matches)

    @cached_property
    def restorer(self) -> "Restorer":
        from engine.restoration import Restorer

        return Restorer(self.factorization.basis, self.training.images)

    def restore(
        self, image: ImageLike, *, mask: Array | str | None = None, noise: "Noise" = None
    ) -> "Restored":
        """Fill a hole in a picture of a face, remove its noise, or both.

        What is filled in is a guess from other faces, and no evidence of what was there.

        Parameters
        ----------
        image : PIL image, uint8 array of shape (h, w, 3), or path
            The damaged picture, of any size.
        mask : bool array of shape (h, w), or "auto", optional
            True where a pixel is missing. "auto" looks for something that covers the face.
        noise : float or "auto", optional
            The noise's standard deviation, in levels of 0..255. "auto" estimates it.

        Returns
        -------
        restored
            ``image`` is uint8 RGB, and ``mask`` marks the pixels that were filled. A fill keeps the
            picture's size and its other pixels. A denoised picture has the model's size.

        Raises
        ------
        InputError
            If the picture cannot be read or framed, or the mask hides the whole face.

        Examples
        --------
        >>> import engine
        >>> import numpy as np
        >>> dataset = engine.load_dataset("demo", size=(20, 15))
        >>> model = engine.fit_model(dataset, engine.split_dataset(dataset), 10, matcher="cosine")
        >>> eyes = np.zeros((20, 15), bool)
        >>> eyes[7:11] = True
        >>> model.restore(dataset.images[-1], mask=eyes).image.shape
        (20, 15, 3)
        """
        restored = self.restore_photo(Photo.of(image), mask, noise)
        if restored.placement.doubt:
            warnings.warn(restored.placement.doubt, stacklevel=2)
        return restored

    def restore_photo(self, photo: Photo, mask: Array | str | None, noise: "Noise") -> "Restored":
        from engine.restoration import checked_noise

        noise = checked_noise(noise)
        pixels = np.array(photo.picture().image)
        is_sought = isinstance(mask, str) and mask == "auto"
        hidden = np.zeros(pixels.shape[:2], bool)
        if mask is not None and not is_sought:
            hidden |= checked_mask(mask, hidden.shape, or_else="auto")
        placement = self.framer.placement(photo, hidden)
        if is_sought:
            hidden = self.restorer.find(pixels, placement)
        return self.restorer.restore(pixels, placement, hidden, noise)

    def components(self) -> Components:
        result, training = self.factorization, self.training
        added, _ = mean_contributions(result.factors, result.basis.algebra, training.size)
        parts = Components.of(result, added, result.W, training.mean_face)
        return replace(parts, separations=separations(result.H, training.person_indices))

    def enlarged(self, k: int) -> tuple[Array, Array | None]:
        return self.factorization.W[:, :, k].reshape(4, *self.training.size), None

    def repeating_recipe(self) -> DatasetRecipe:
        recipe = replace(self.recipe, solve=repeating(self.factorization))
        return recipe if recipe.split.is_random else recipe.drawn_by(recipe.solve.seed)

    def __repr__(self) -> str:
        settings, (height, width) = self.recipe.solve, self.preprocessing.size
        people = counted(len(self.gallery.people), class_noun(self.content))
        return (
            f"<Model of {self.title!r}: {settings.method.name}-{self.representation}, rank "
            f"{settings.rank}, {height}x{width}, {people}, "
            f"{self.recipe.matching.matcher}>"
        )

    def require_recognizer(self) -> Recognizer:
        if self.recognizer is None:
            raise InputError("This model has no recognizer; fit it on labelled images.")
        return self.recognizer


def build_model(
    dataset: Dataset,
    split: Split,
    recipe: Recipe,
    factorization: Factorization,
    training: Gallery | None = None,
) -> Model:
    """The model of a factorization of the split's training images, not yet ``matched``."""
    height, width = dataset.preprocessing.size
    pixels, count = factorization.W.shape[1], factorization.H.shape[2]
    if (pixels, count) != (height * width, len(split.train)):
        raise InputError(
            f"The factorization is of {count:,} images of {pixels:,} pixels, but the split trains "
            f"on {len(split.train):,} of {height * width:,}; solve again."
        )
    recipe = DatasetRecipe(dataset.options, split.options).with_choices(recipe)
    recipe = replace(recipe, solve=factorization.settings)
    training = training or Gallery.training_of(dataset, split)
    return Model(
        recipe, dataset.title, dataset.preprocessing, factorization, training, training.labelled()
    )
