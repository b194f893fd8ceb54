"""A collection of images under one split, and a run on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine import models
from engine.algebra import Algebra
from engine.clustering import Agreement, Clusters
from engine.common import Array, composed, counted, folded, row_batches
from engine.datasets import Dataset, Labelled, Split, class_noun, make_split
from engine.experiments import TASKS, Task
from engine.factorization import Factorization, Factors
from engine.recognition import Gallery, Recognizer
from engine.runs import Recipe
from nrbmf_gui.state.run import Digest, Run
from nrbmf_gui.state.run_data import RunData

_FEW = 3  # images of each class, in the short listing


class Collection(RunData):
    """A dataset and its split or, with ``source`` None, the training images in a model file."""

    component_noun = "basis image"
    tasks = tuple(TASKS.values())

    def __init__(
        self, title: str, whole: Dataset | Gallery, source: tuple[Dataset, Split] | None = None
    ) -> None:
        recipe = source and models.DatasetRecipe(source[0].options, source[1].options)
        super().__init__(title, recipe, (whole.images.shape[1], whole.images.shape[2]))
        self.source, self._whole = source, whole
        self.images, self.names, self.labels = whole.images, whole.names, whole.labels
        self.missing, self.content = whole.missing, whole.content
        self.train = source[1].train if source else np.arange(len(whole.names))
        self.test = source[1].test if source else np.arange(0)
        self.catalogue = Catalogue(self.names, self.labels, self.train, self.test, self.dataset)

    @classmethod
    def of(cls, dataset: Dataset, split: Split) -> "Collection":
        return cls(dataset.title, dataset, (dataset, split))

    @property
    def dataset(self) -> Dataset | None:
        return self.source[0] if self.source else None

    @property
    def class_noun(self) -> str:
        return class_noun(self.content)

    @property
    def columns(self) -> int:
        return len(self.train)

    @property
    def summary(self) -> str:
        people = self.catalogue.people
        classes = counted(len(people), self.class_noun) if people else "no labels"
        return (
            f"{counted(len(self.names), 'image')}, {classes}\n"
            f"{len(self.train):,} train, {len(self.test):,} test"
        )

    @property
    def is_masked(self) -> bool:
        return self.missing is not None

    @property
    def is_drawn(self) -> bool:
        return self.source is not None and self.source[1].options.is_random

    def completed(self, choices: Recipe) -> Recipe:
        return (self.recipe or models.DatasetRecipe()).with_choices(choices)

    def training(self) -> Gallery:
        return Gallery.of(self._whole, self.train)

    def solution(self, recipe: Recipe, result: Factorization, training: Gallery) -> models.Model:
        assert self.source is not None
        return models.build_model(*self.source, recipe, result, training)

    def added(
        self, factors: Factors, algebra: Algebra, most_bytes: int | None
    ) -> tuple[Array, tuple[int, int]]:
        return models.mean_contributions(factors, algebra, self.basis_size, most_bytes)

    def task(self, name: str) -> Task[Any, Any]:
        assert self.dataset is not None
        return TASKS[name](self.dataset)

    def _is_training_of(self, solution: models.Model) -> bool:
        training = solution.training
        if self.is_masked != (training.missing is not None):
            return False
        labels = [self.labels[index] for index in self.train.tolist()]
        return labels == [*map(composed, training.labels)] and all(
            np.array_equal(self.images[self.train[part]], training.images[part])
            for part in row_batches(training.images)
        )

    def _has_images_of(self, other: "Collection") -> bool:
        if self.dataset is None or other.dataset is None:
            return self is other
        return (self.dataset.options, self.names) == (other.dataset.options, other.names)

    def is_same(self, other: "Collection") -> bool:
        return self.images is other.images and np.array_equal(self.train, other.train)

    def as_solved(self, solution: models.Model) -> "Collection":
        assert self.dataset is not None
        return Collection.of(self.dataset, make_split(self.dataset, solution.recipe.split))


class Catalogue(Labelled):
    """The images in the order in which they are listed, ready to be filtered without a wait."""

    def __init__(
        self,
        names: Sequence[str],
        labels: Sequence[str],
        train: Array,
        test: Array,
        dataset: Dataset | None,
    ) -> None:
        self._names, self.labels = names, labels
        self._owners = self.person_indices  # worked out here, on the loading thread
        self.roles = np.full(len(names), "unused")
        self.roles[train], self.roles[test] = "train", "test"
        subjects = (dataset and dataset.subject(name) for name in names)
        self.in_doubt = np.array([bool(subject and subject.doubt) for subject in subjects])
        corrected = dataset.corrected if dataset else ()
        self._is_corrected = np.array([name in corrected for name in names])
        self._searched = [folded(self.description(index)) for index in range(len(names))]

    def description(self, index: int) -> str:
        return f"{self.labels[index]}: {self._names[index]}"

    def listed(self, subset: str, wanted: str) -> tuple[Array, Array]:
        """The images that pass the filters, by person, and the number of each one's group."""
        passes = np.ones(len(self.roles), bool)
        if subset == "doubtful":
            passes = self.in_doubt | self._is_corrected
        elif subset in ("train", "test"):
            passes = self.roles == subset
        if wanted := folded(wanted.strip()):
            passes &= np.array([wanted in text for text in self._searched])
        images = np.flatnonzero(passes)
        images = images[np.argsort(self._owners[images], kind="stable")]
        _, firsts, groups = np.unique(self._owners[images], return_index=True, return_inverse=True)
        kept = np.arange(len(images)) - firsts[groups] < (_FEW if subset == "few" else np.inf)
        return images[kept], groups[kept]


@dataclass(frozen=True, eq=False)
class ImageMap:
    places: Array  # (training images, 2)
    clusters: Clusters
    agreement: Agreement | None  # with the labels, if there are any


@dataclass(eq=False)
class CollectionRun(Run[Collection, models.Model]):
    assessment: models.Assessment | None = None
    image_map: ImageMap | None = None  # on request

    @property
    def content(self) -> object:
        """The fitted matcher follows from these."""
        model = self.model  # images are only ever added to its gallery, so their number will do
        return model and (model.factorization, len(model.gallery.names), model.recipe.matching)

    @property
    def recognizer(self) -> Recognizer | None:
        """It is fitted in the background, after the solve and after a change of matcher."""
        return self.model.recognizer if self.model and not self.live else None

    @property
    def people(self) -> tuple[str, ...]:
        return self.model.gallery.people if self.model else ()

    @property
    def has_added_images(self) -> bool:
        model = self.model
        return bool(model and len(model.gallery.names) > sum(map(bool, model.training.labels)))

    @property
    def outcome(self) -> str:
        if self.assessment and self.recognizer:
            return f"{self.assessment.evaluation.accuracy:.1f} % recognised"
        return "accuracy to come" if self.people and len(self.data.test) else "not tested"

    def take(self, model: models.Model) -> None:
        self.model, self.assessment = model, None

    def finish(self, model: models.Model, digest: Digest) -> models.Model:
        self.image_map = None
        if self.model is not None:  # people who were added stay
            model = replace(model, gallery=self.model.gallery)
        return super().finish(model, digest)

    def users_of(self, k: int, count: int) -> list[list[tuple[Array, str]]]:
        training, order = self.solution.training, models.faces_by_use(self.solution, k)
        return [
            [(training.images[image], training.labels[image]) for image in chosen]
            for chosen in (order[:count], order[::-1][:count])
        ]
