"""A collection of images under one split, and a run on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from engine import models
from engine.algebra import Algebra
from engine.clustering import ImageMap
from engine.common import Array, Progress, composed, counted, folded, row_batches, rows_of
from engine.datasets import Dataset, Labelled, Split, class_noun, lists_images_of, make_split
from engine.experiments import TASKS, Task
from engine.factorization import Factorization, Factors
from engine.images import NO_DAMAGE
from engine.projects import Findings, KeptDataset
from engine.recognition import (
    Gallery,
    Recognizer,
    recognised,
)
from engine.runs import Recipe
from nrbmf_gui.state.edits import edited_images
from nrbmf_gui.state.run import Digest, Run, Step
from nrbmf_gui.state.run_data import RunData

_QUICK_SCORES = 10**8  # test images times training images; a round figure
_FEW = 3  # images of each class, in the short listing


class EncodingsTest(NamedTuple):
    recognizer: Recognizer  # the paper's
    correct: Array  # bool, for each test image


class Collection(RunData):
    """A dataset and its split or, with ``source`` None, the training images in a model file."""

    component_noun = "basis image"
    tasks = tuple(TASKS.values())

    def __init__(
        self, title: str, whole: Dataset | Gallery, source: tuple[Dataset, Split] | None = None
    ) -> None:
        recipe = source and models.DatasetRecipe(source[0].options, source[1].options)
        super().__init__(title, recipe, (whole.images.shape[1], whole.images.shape[2]))
        self.source = source
        self.images = source[1].images_of(source[0]) if source else whole.images
        self.names, self.labels = whole.names, whole.labels
        self.missing, self.content = whole.missing, whole.content
        self.train = source[1].train if source else np.arange(len(whole.names))
        self.test = source[1].test if source else np.arange(0)
        self.catalogue = Catalogue(self.names, self.labels, self.train, self.test, self.dataset)
        self.kept = source and KeptDataset(*source)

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
        damage = self.source[1].options.damage_phrases if self.source else []
        classes = counted(len(people), self.class_noun) if people else "no labels"
        return (
            f"{counted(len(self.names), 'image')}, {classes}\n"
            f"{len(self.train):,} train, {len(self.test):,} test"
        ) + "".join(f"\n{phrase.capitalize()}" for phrase in damage)

    @property
    def is_masked(self) -> bool:
        return self.missing is not None

    @property
    def is_drawn(self) -> bool:
        return self.source is not None and self.source[1].options.is_random

    def completed(self, choices: Recipe) -> Recipe:
        return (self.recipe or models.DatasetRecipe()).with_choices(choices)

    def training(self) -> Gallery:
        """Its own ``images`` have any damage already."""
        whole = Gallery(self.images, self.labels, self.names, self.missing, self.content)
        return Gallery.of(whole, self.train)

    def solution(self, recipe: Recipe, result: Factorization, training: Gallery) -> models.Model:
        assert self.source is not None
        return models.build_model(*self.source, recipe, result, training)

    def added(
        self, factors: Factors, algebra: Algebra, most_bytes: int | None
    ) -> tuple[Array, tuple[int, int]]:
        return models.mean_contributions(factors, algebra, self.basis_size, most_bytes)

    def test_of(self, solution: models.Model, progress: Progress) -> EncodingsTest | None:
        if not solution.gallery.people:
            return None
        recognizer = models.encodings_recognizer(solution, progress)
        images, labels = (
            rows_of(self.images, self.test),
            [self.labels[i] for i in self.test.tolist()],
        )
        return EncodingsTest(recognizer, recognised(recognizer, images, labels, progress))

    @property
    def is_quickly_tested(self) -> bool:
        return (
            len(self.test) <= 4 * len(self.train)
            and len(self.test) * len(self.train) <= _QUICK_SCORES
        )

    def task(self, name: str) -> Task[Any, Any]:
        assert self.dataset is not None
        return TASKS[name](self.dataset)

    def is_found_at(self, path: str) -> bool:
        return self.dataset is not None and lists_images_of(path, self.dataset)

    def _is_training_of(self, solution: models.Model) -> bool:
        training = solution.training
        if self.recipe and _test_damage(self.recipe) != _test_damage(solution.recipe):
            return False
        labels = [self.labels[index] for index in self.train.tolist()]
        return labels == [*map(composed, training.labels)] and self._holds(training, self.train)

    def _holds(self, other: "Gallery | Collection", places: Array) -> bool:
        """Whether its images at these places are the other's, with the same pixels missing."""
        if self.is_masked != (other.missing is not None):
            return False
        return all(
            np.array_equal(own[places[part]], theirs[part])
            for own, theirs in ((self.images, other.images), (self.missing, other.missing))
            if own is not None and theirs is not None
            for part in row_batches(theirs)
        )

    def _has_images_of(self, other: "Collection") -> bool:
        if self.dataset is None or other.dataset is None:
            return self is other
        return (self.dataset.options, self.names) == (other.dataset.options, other.names)

    def _equals(self, other: "Collection") -> bool:
        assert self.dataset is not None
        assert other.dataset is not None
        own, theirs = ((d.names, d.labels, d.skipped) for d in (self.dataset, other.dataset))
        return (
            own == theirs
            and np.array_equal(self.train, other.train)
            and self._holds(other, np.arange(len(self.names)))
        )

    def as_solved(self, solution: models.Model) -> "Collection":
        assert self.dataset is not None
        return Collection.of(self.dataset, make_split(self.dataset, solution.recipe.split))


def _test_damage(recipe: Recipe) -> tuple[str, int] | None:
    """With the seed that draws it."""
    spec = recipe.values()["test_damage"]
    return None if spec == NO_DAMAGE else (spec, recipe.data_seed)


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
        self._places = {name: place for place, name in enumerate(names)}
        self._owners = self.person_indices  # worked out here, on the loading thread
        self.roles = np.full(len(names), "unused")
        self.roles[train], self.roles[test] = "train", "test"
        subjects = (dataset and dataset.subject(name) for name in names)
        self.in_doubt = np.array([bool(subject and subject.doubt) for subject in subjects])
        corrected = dataset.corrected if dataset else ()
        self._is_corrected = np.array([name in corrected for name in names])
        edited = edited_images(dataset) if dataset else set()
        self.is_edited = np.array([name in edited for name in names])
        self._searched = [folded(self.description(index)) for index in range(len(names))]

    def label_of(self, name: str) -> str | None:
        """None if it has no such image."""
        return self.labels[self._places[name]] if name in self._places else None

    def description(self, index: int) -> str:
        return f"{self.labels[index]}: {self._names[index]}"

    def listed(self, subset: str, wanted: str) -> tuple[Array, Array]:
        """The images that pass the filters, by person, and the number of each one's group."""
        passes = np.ones(len(self.roles), bool)
        if subset == "doubtful":
            passes = self.in_doubt | self._is_corrected
        elif subset == "edited":
            passes = self.is_edited.copy()
        elif subset in ("train", "test"):
            passes = self.roles == subset
        if wanted := folded(wanted.strip()):
            passes &= np.array([wanted in text for text in self._searched])
        images = np.flatnonzero(passes)
        images = images[np.argsort(self._owners[images], kind="stable")]
        _, firsts, groups = np.unique(self._owners[images], return_index=True, return_inverse=True)
        kept = np.arange(len(images)) - firsts[groups] < (_FEW if subset == "few" else np.inf)
        return images[kept], groups[kept]


@dataclass(eq=False)
class CollectionRun(Run[Collection, models.Model]):
    by_encodings: EncodingsTest | None = None
    assessment: models.Assessment | None = None
    image_map: ImageMap | None = None  # on request

    @property
    def recognizer(self) -> Recognizer | None:
        """It is fitted in the background, after the solve and after a change of matcher."""
        return self.model.recognizer if self.model and not self.live else None

    @property
    def people(self) -> tuple[str, ...]:
        return self.model.gallery.people if self.model else ()

    @property
    def enrolled(self) -> int:
        """The number of images that its gallery got after the solve."""
        model = self.model
        return (
            len(model.gallery.names) - int((model.training.person_indices >= 0).sum())
            if model
            else 0
        )

    @property
    def remarks(self) -> tuple[str, ...]:
        added = [f"{counted(self.enrolled, 'image')} added later"] if self.enrolled else []
        return *super().remarks, *added

    def hits(self, by_encodings: bool) -> Array | None:
        """For each test image, whether it was named rightly, once that is known."""
        if by_encodings:
            known = self.by_encodings
            return known.correct if known and len(known.correct) else None
        return self.assessment.evaluation.correct if self.assessment and self.recognizer else None

    def _own_figures(self) -> dict[str, float | None]:
        if not len(self.data.test):
            return {}
        own, matched = (
            None if hits is None else 100 * float(hits.mean())
            for hits in map(self.hits, (True, False))
        )
        regions = self.assessment.regions_accuracy if self.assessment else None
        return {"cosine_accuracy": own, "accuracy": matched, "regions_accuracy": regions}

    @property
    def findings(self) -> Findings:
        test = self.by_encodings
        return replace(
            super().findings,
            correct=test and test.correct,
            encodings=test and models.encodings_in(test.recognizer),
            assessment=self.assessment,
            image_map=self.image_map,
        )

    def recall(self, findings: Findings) -> None:
        super().recall(findings)
        self.assessment, self.image_map = findings.assessment, findings.image_map
        if findings.correct is not None and findings.encodings is not None:
            recognizer = models.with_encodings(self.solution, findings.encodings)
            self.by_encodings = EncodingsTest(recognizer, findings.correct)

    @property
    def lacks_test(self) -> bool:
        """A run from a file has no test images until its data are read again."""
        known = self.by_encodings
        return bool(self.people) and (known is None or len(known.correct) != len(self.data.test))

    def keep_test(self, outcome: EncodingsTest | None) -> None:
        self.by_encodings = outcome

    def later_step(self) -> Step | None:
        model, source = self.solution, self.data.source
        if self.people and model.recognizer is None:
            title = f"Fitting the {model.recipe.matching.matcher} matcher"
            return Step(model, title, model.matched, self.take)
        if source is None or not len(self.data.test) or not self.people or self.assessment:
            return None
        own = self.by_encodings.recognizer if self.by_encodings else None
        work = partial(models.assess, model, *source, by_encodings=own)
        keep = partial(setattr, self, "assessment")
        return Step((model, self.data), "Recognising the test images", work, keep)

    def take(self, model: models.Model) -> None:
        old = self.model
        if old is None or (old.factorization, old.gallery) != (model.factorization, model.gallery):
            self.by_encodings = None
        self.assessment = None
        super().take(model)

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
