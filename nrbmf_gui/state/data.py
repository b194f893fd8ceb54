"""The open data, which the next solve will use: a dataset and its split, or one picture.

The functions at its end are where the window's state tells the two kinds apart.
"""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from weakref import WeakSet

from PySide6.QtCore import QObject, Signal

from engine.common import InputError, Progress, is_large
from engine.datasets import (
    DEMO_PICTURE,
    DEMOS,
    Dataset,
    absolute_path,
    default_split,
    has_gone,
    is_dataset,
    make_split,
    open_dataset,
    protocol_size,
    revise_dataset,
)
from engine.images import Eyes
from engine.models import DatasetRecipe, Model
from engine.pictures import FactorizedPicture, PictureRecipe, open_picture
from engine.projects import KeptData, KeptPicture
from engine.runs import Recipe, Solution
from nrbmf_gui.state.collection import Collection, CollectionRun
from nrbmf_gui.state.edits import edits_of
from nrbmf_gui.state.jobs import Jobs
from nrbmf_gui.state.picture import PictureData, PictureRun
from nrbmf_gui.state.run import Run
from nrbmf_gui.state.run_data import RunData

_Then = Callable[[RunData], object]
_EDIT_SECONDS = 2.0
_DECIDE_THE_SPLIT = {"labels", "layout", "min_images"}  # unless the user has chosen one


class DataState(QObject):
    """Every change is made in the background, and one that fails leaves all as it was.

    Of a recipe, only the data and the split count. A source has one present state, whichever runs
    were solved on it, so no two copies of its edits can disagree.
    """

    changed = Signal()
    opened = Signal(str)  # another source, not just a revision
    revised = Signal(object, object)  # a source's recipe before and after, but not for an Undo
    settled = Signal(bool)  # a change has ended, well or not: controls should show what holds

    def __init__(self, parent: QObject, jobs: Jobs) -> None:
        super().__init__(parent)
        self.current: RunData | None = None
        self.recipe: Recipe | None = None
        self.recipes: dict[str, Recipe] = {}  # the present one of each source in the project
        self.held: dict[str, RunData] = {}  # their data, once those are read
        self._states: WeakSet[RunData] = WeakSet()  # earlier ones too, while a run has them
        self._pending: Recipe | None = None
        self._jobs = jobs

    @property
    def collection(self) -> Collection | None:
        return as_collection(self.current)

    @property
    def dataset(self) -> Dataset | None:
        return self.collection.dataset if self.collection else None

    @property
    def source(self) -> str:
        return self.recipe.source if self.recipe else ""

    @property
    def dataset_recipe(self) -> DatasetRecipe | None:
        """With any change that is under way."""
        return self._wanted if isinstance(self._wanted, DatasetRecipe) else None

    @property
    def loading(self) -> bool:
        return self._pending is not None

    @property
    def states(self) -> list[RunData]:
        return list(self._states)

    def open(self, recipes: Sequence[Recipe], then: _Then | None = None) -> None:
        """Read a source anew, by the first of these recipes that it still fits."""
        source = recipes[0].source
        if source in self.held and has_gone(source):
            self.switch_to(source, then)
        else:
            self._load(recipes, None, then, is_opening=True)

    def switch_to(self, source: str, then: _Then | None = None) -> None:
        """Other data of the project, as they were left."""
        self._load([self.recipes[source]], self.held.get(source), then, is_opening=True)

    def revise(self, then: _Then | None = None, **values: Any) -> None:
        """Change options of the data or the split. A protocol brings its image size along."""
        if (recipe := self._wanted) is None:
            return
        spec, old_spec = values.get("split"), recipe.values().get("split")
        if spec != old_spec and (size := protocol_size(spec)):
            values["size"] = size
        if values.keys() & _DECIDE_THE_SPLIT and self.dataset:
            if old_spec == default_split(self.dataset):
                values.setdefault("split", None)
        try:
            revised = recipe.changed(**values)
        except InputError as error:
            self._jobs.failed.emit(str(error))
            self.settled.emit(False)
            return
        rereads = bool(values.get("masks") or values.get("mask"))  # it may have been edited since
        if revised != recipe or then is not None or rereads:
            self._load([revised], self.current, then, rereads=rereads)

    def reseed(self, seed: int) -> None:
        if self._wanted is not None and self._wanted.data_seed != seed:
            self._load([self._wanted.drawn_by(seed)], self.current)

    def set_excluded(self, names: Sequence[str], excluded: bool, then: _Then | None = None) -> None:
        if recipe := self.dataset_recipe:
            chosen = set(names)
            others = tuple(other for other in recipe.data.excluded if other not in chosen)
            self.revise(then, excluded=(*others, *names) if excluded else others)

    def relabel(self, names: Sequence[str], label: str, then: _Then | None = None) -> None:
        if recipe := self.dataset_recipe:
            self.revise(
                then, corrections=dict(recipe.data.corrections) | dict.fromkeys(names, label)
            )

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

    def retrace(self, source: str, values: Mapping[str, Any], then: _Then) -> None:
        """Give any source these options, with no ``revised``, as the caller keeps the history."""
        recipe = self._wanted if self._wanted and self._wanted.source == source else None
        with self._jobs.refusals():
            recipe = (recipe or self.recipes[source]).changed(**values)
            self._load([recipe], self.held.get(source), then, is_retraced=True)

    def adopt(self, data: RunData, seed: int, keeps_edits: bool) -> None:
        """Work on an earlier run's data again: with the source's present edits, or with its own."""
        assert data.recipe is not None
        recipe = data.recipe if data.is_drawn else data.recipe.drawn_by(seed)
        if keeps_edits and (present := self.recipes.get(recipe.source)):
            if edits_of(present) != edits_of(recipe):
                self._load([recipe.changed(**edits_of(present))], data)
                return
        self._jobs.cancel("data")
        self._accept(recipe, data)

    def hold(self, data: RunData, is_present: bool) -> None:
        """Data that were read from the project."""
        self._states.add(data)
        if data.recipe is not None and (is_present or data.recipe.source not in self.recipes):
            self.recipes.setdefault(data.recipe.source, data.recipe)  # a command lists only runs
            self.held.setdefault(data.recipe.source, data)

    def resume(self, source: str) -> None:
        """Open held data at once, unless the user has turned to others meanwhile."""
        if self._wanted is None:
            self._accept(self.recipes[source], self.held[source])

    def drop(self, sources: Iterable[str]) -> None:
        for source in (sources := set(sources)):
            self.recipes.pop(source, None)
            self.held.pop(source, None)
        self._states = WeakSet(
            data for data in self._states if data.recipe and data.recipe.source not in sources
        )
        if self._wanted is not None and self.source not in self.recipes:
            self._jobs.cancel("data")
            self.current = self.recipe = self._pending = None
            self.changed.emit()
            self.settled.emit(False)

    @property
    def _wanted(self) -> Recipe | None:
        return self._pending or self.recipe

    def _load(
        self,
        recipes: Sequence[Recipe],
        base: RunData | None,
        then: _Then | None = None,
        *,
        rereads: bool = False,
        is_opening: bool = False,
        is_retraced: bool = False,
    ) -> None:
        def work(progress: Progress) -> tuple[Recipe, RunData]:
            for recipe in recipes[:-1]:
                with suppress(InputError):
                    return read(recipe, progress)
            return read(recipes[-1], progress)

        def read(recipe: Recipe, progress: Progress) -> tuple[Recipe, RunData]:
            recipe, data = _opened(recipe, base, rereads, progress)
            return recipe, data.among(states)

        def done(outcome: tuple[Recipe, RunData]) -> None:
            self._accept(*outcome, then, is_opening, is_retraced)

        if self._pending and self._pending.source == self.source != recipes[0].source:
            self._jobs.finish(["data"], _EDIT_SECONDS)  # or an edit just made would be dropped
        source, states = recipes[0].source, self.states
        title = "Painting the demo" if source in DEMOS else f"Reading {Path(source).name}"
        self._pending = recipes[0]
        self._jobs.restart("data", title, work, done, self._settle)

    def _accept(
        self,
        recipe: Recipe,
        data: RunData,
        then: _Then | None = None,
        is_opening: bool = False,
        is_retraced: bool = False,
    ) -> None:
        is_new, replaced = data is not self.current, [self.collection] if self.collection else []
        before = self.recipes.get(source := recipe.source)
        self.recipe, self.current, self._pending = recipe, data, None
        self.recipes[source], self.held[source] = recipe, data
        self._states.add(data)
        if before is not None and not is_retraced:
            self.revised.emit(before, recipe)
        if is_new:
            self.changed.emit()
        if is_opening:
            self.opened.emit(source)
        if then is not None:
            then(data)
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
        return PictureRecipe().changed(source=absolute_path(path))
    return DatasetRecipe().changed(source=absolute_path(path), frame="auto")


def data_of(model: Solution, known: Iterable[RunData] = ()) -> RunData:
    """What a model was solved on: any of the ``known`` data that is that, or else its own copy."""
    if found := next((data for data in known if data.is_training_of(model)), None):
        return found
    if isinstance(model, FactorizedPicture):
        return PictureData(model.training)
    assert isinstance(model, Model)
    return Collection(model.title, model.training)


def data_from(kept: KeptData) -> RunData:
    """Undo ``RunData.kept``."""
    data = (
        PictureData(kept.picture)
        if isinstance(kept, KeptPicture)
        else Collection.of(kept.dataset, kept.split)
    )
    data.kept = kept
    return data


def read_data(recipe: Recipe, progress: Progress) -> RunData:
    return _opened(recipe, None, False, progress)[1]


def new_run(number: int, data: RunData, recipe: Recipe) -> Run:
    if isinstance(data, PictureData):
        return PictureRun(number, data, recipe)
    assert isinstance(data, Collection)
    return CollectionRun(number, data, recipe)


def as_collection(data: RunData | None) -> Collection | None:
    return data if isinstance(data, Collection) else None


def _opened(
    recipe: Recipe, base: RunData | None, rereads: bool, progress: Progress
) -> tuple[Recipe, RunData]:
    """The recipe with its options filled in, and its data. What ``base`` has is not read again."""
    if base is not None and base.is_read_by(recipe) and not rereads:
        return recipe, base
    if isinstance(recipe, PictureRecipe):
        kept = base.picture.pixels if isinstance(base, PictureData) else None
        picture = open_picture(recipe.data, kept)
        return PictureRecipe(picture.options), PictureData(picture)
    assert isinstance(recipe, DatasetRecipe)
    dataset = base.dataset if isinstance(base, Collection) and not rereads else None
    if dataset is None:
        dataset = open_dataset(recipe.data, progress)
    elif dataset.options != recipe.data:
        dataset = revise_dataset(dataset, recipe.data, progress)
    split = make_split(dataset, recipe.split)
    return DatasetRecipe(dataset.options, split.options), Collection.of(dataset, split)
