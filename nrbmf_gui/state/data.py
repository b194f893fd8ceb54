"""The open data, which the next solve will use: a dataset and its split, or one picture.

The functions at its end are where the window's state tells the two kinds apart.
"""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from engine.common import InputError, Progress, is_large
from engine.datasets import (
    DEMO_PICTURE,
    DEMOS,
    Dataset,
    is_dataset,
    make_split,
    open_dataset,
    protocol_size,
    revise_dataset,
)
from engine.images import Eyes
from engine.models import DatasetRecipe, Model
from engine.pictures import FactorizedPicture, PictureRecipe, open_picture
from engine.runs import Recipe, Solution
from nrbmf_gui.state.collection import Collection, CollectionRun
from nrbmf_gui.state.jobs import Jobs
from nrbmf_gui.state.picture import PictureData, PictureRun
from nrbmf_gui.state.run import Run
from nrbmf_gui.state.run_data import RunData


class DataState(QObject):
    """Every change is made in the background, and one that fails leaves all as it was.

    Of its recipe, only the data and the split count.
    """

    changed = Signal()
    opened = Signal(str)  # another source, not just a revision
    settled = Signal(bool)  # a change has ended, well or not: controls should show what holds

    def __init__(self, parent: QObject, jobs: Jobs) -> None:
        super().__init__(parent)
        self.current: RunData | None = None
        self.recipe: Recipe | None = None
        self.is_revised = False  # whether the last change was the user's revision of the open data
        self._pending: Recipe | None = None
        self._jobs = jobs

    @property
    def collection(self) -> Collection | None:
        return as_collection(self.current)

    @property
    def dataset(self) -> Dataset | None:
        return self.collection.dataset if self.collection else None

    @property
    def dataset_recipe(self) -> DatasetRecipe | None:
        """With any change that is under way."""
        return self._wanted if isinstance(self._wanted, DatasetRecipe) else None

    @property
    def loading(self) -> bool:
        return self._pending is not None

    def open(
        self,
        recipe: Recipe,
        then: Callable[[RunData], object] | None = None,
        fallback: Recipe | None = None,
    ) -> None:
        """The ``fallback`` is opened if the recipe is refused."""
        self._load(recipe, None, then, fallback)

    def revise(self, then: Callable[[RunData], object] | None = None, **values: Any) -> None:
        """Change options of the data or the split. A protocol brings its image size along."""
        if (recipe := self._wanted) is None:
            return
        spec = values.get("split")
        if spec != recipe.values().get("split") and (size := protocol_size(spec)):
            values["size"] = size
        try:
            revised = recipe.changed(**values)
        except InputError as error:
            self._jobs.failed.emit(str(error))
            self.settled.emit(False)
        else:  # a file of masks may have been edited since
            self._revise(revised, then, rereads=bool(values.get("masks") or values.get("mask")))

    def reseed(self, seed: int) -> None:
        if self._wanted is not None:
            self._revise(self._wanted.drawn_by(seed))

    def set_excluded(self, name: str, excluded: bool) -> None:
        if recipe := self.dataset_recipe:
            others = tuple(other for other in recipe.data.excluded if other != name)
            self.revise(excluded=(*others, name) if excluded else others)

    def relabel(self, name: str, person: str) -> None:
        if recipe := self.dataset_recipe:
            self.revise(corrections=tuple((dict(recipe.data.corrections) | {name: person}).items()))

    def set_eyes(self, name: str, eyes: Eyes | None) -> None:
        if recipe := self.dataset_recipe:
            others = tuple(marked for marked in recipe.data.eyes if marked[0] != name)
            self.revise(eyes=(*others, (name, *eyes)) if eyes else others)

    def set_frame(self, frame: str) -> None:
        """A size that the user did not choose follows the framing."""
        if dataset := self.dataset:
            self.revise(
                frame=frame, size=None if dataset.sized_automatically else dataset.options.size
            )

    def adopt(self, data: RunData, seed: int) -> None:
        """Work on an earlier run's data again."""
        if data.recipe is not None:
            self._jobs.cancel("data")
            self.is_revised = False
            self._accept(data.recipe if data.is_drawn else data.recipe.drawn_by(seed), data)

    def _revise(
        self,
        revised: Recipe,
        then: Callable[[RunData], object] | None = None,
        rereads: bool = False,
    ) -> None:
        if revised != self._wanted or then is not None or rereads:
            self._load(revised, self.current, then, rereads=rereads)

    @property
    def _wanted(self) -> Recipe | None:
        return self._pending or self.recipe

    def _load(
        self,
        recipe: Recipe,
        base: RunData | None,
        then: Callable[[RunData], object] | None,
        fallback: Recipe | None = None,
        rereads: bool = False,
    ) -> None:
        def work(progress: Progress) -> tuple[Recipe, RunData]:
            try:
                return _opened(recipe, None if rereads else base, progress)
            except InputError:
                if fallback is None:
                    raise
                return _opened(fallback, base, progress)

        def done(outcome: tuple[Recipe, RunData]) -> None:
            recipe, data = outcome
            self.is_revised = base is not None
            is_other = base is None or base.recipe is None or base.recipe.source != recipe.source
            data = self._unless_unchanged(data, recipe)
            self._accept(recipe, data, is_other)
            if then is not None:
                then(data)

        source = recipe.source
        title = "Painting the demo" if source in DEMOS else f"Reading {Path(source).name}"
        self._pending = recipe
        self._jobs.restart("data", title, work, done, self._settle)

    def _unless_unchanged(self, data: RunData, recipe: Recipe) -> RunData:
        """A new seed often leaves the data as they were, and then runs stay comparable."""
        old = self.current
        differs_by_seed = self.recipe and self.recipe.drawn_by(recipe.data_seed) == recipe
        return old if old and differs_by_seed and old.is_same(data) else data

    def _accept(self, recipe: Recipe, data: RunData, is_other_source: bool = False) -> None:
        is_new, replaced = data is not self.current, [self.collection] if self.collection else []
        self.recipe, self.current, self._pending = recipe, data, None
        if is_new:
            self.changed.emit()
        if is_other_source:
            self.opened.emit(recipe.source)
        self.settled.emit(True)
        if is_new and replaced and is_large(replaced[0].images.nbytes):
            # Freeing so many images takes a while, so a worker is left to let go of them last.
            self._jobs.start("release", "", lambda _: replaced.clear())

    def _settle(self) -> None:
        self._pending = None
        self.settled.emit(False)


def recipe_for(path: str) -> Recipe:
    """The one that opens a path or a demo afresh."""
    is_one_file = path not in DEMOS and os.path.isfile(path) and not is_dataset(path)  # noqa: PTH113
    if path == DEMO_PICTURE or is_one_file:
        return PictureRecipe().changed(source=path)
    return DatasetRecipe().changed(source=path, frame="auto")


def data_of(model: Solution, known: RunData | None = None) -> RunData:
    """What a model was solved on: the ``known`` data if it is that, or else its own copy."""
    if known is not None and known.is_training_of(model):
        return known
    if isinstance(model, FactorizedPicture):
        return PictureData(model.training)
    assert isinstance(model, Model)
    return Collection(model.title, model.training)


def new_run(number: int, data: RunData, recipe: Recipe) -> Run:
    if isinstance(data, PictureData):
        return PictureRun(number, data, recipe)
    assert isinstance(data, Collection)
    return CollectionRun(number, data, recipe)


def as_collection(data: RunData | None) -> Collection | None:
    return data if isinstance(data, Collection) else None


def _opened(recipe: Recipe, base: RunData | None, progress: Progress) -> tuple[Recipe, RunData]:
    """The recipe with its options filled in, and its data. What ``base`` has is not read again."""
    if isinstance(recipe, PictureRecipe):
        if base and base.recipe and not base.is_drawn:
            if base.recipe.drawn_by(recipe.data_seed) == recipe:
                return recipe, base
        picture = open_picture(recipe.data)
        return PictureRecipe(picture.options), PictureData(picture)
    assert isinstance(recipe, DatasetRecipe)
    dataset = base.dataset if isinstance(base, Collection) else None
    if dataset is None:
        dataset = open_dataset(recipe.data, progress)
    elif dataset.options != recipe.data:
        dataset = revise_dataset(dataset, recipe.data, progress)
    collection = Collection.of(dataset, make_split(dataset, recipe.split))
    return replace(recipe, data=dataset.options), collection
