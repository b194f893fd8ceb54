"""The open dataset and its split: what the next solve will use."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Signal

from engine.common import InputError, Progress, is_large
from engine.datasets import DEMOS, Dataset, make_split, open_dataset, protocol_size, revise_dataset
from engine.images import Eyes
from engine.models import Recipe
from nrbmf_gui.state.faces import Faces
from nrbmf_gui.state.jobs import Jobs


class DataState(QObject):
    """Every change is made in the background, and one that fails leaves all as it was.

    Of its recipe, only the data and the split count.
    """

    changed = Signal()
    opened = Signal(str)  # another source, not just a revision
    settled = Signal(bool)  # a change has ended, well or not: controls should show what holds

    def __init__(self, parent: QObject, jobs: Jobs) -> None:
        super().__init__(parent)
        self.faces: Faces | None = None
        self.recipe: Recipe | None = None
        self.is_revised = False  # whether the last change was the user's revision of the open data
        self._pending: Recipe | None = None
        self._jobs = jobs

    @property
    def dataset(self) -> Dataset | None:
        return self.faces.dataset if self.faces else None

    @property
    def loading(self) -> bool:
        return self._pending is not None

    def open(
        self,
        recipe: Recipe,
        then: Callable[[Faces], object] | None = None,
        fallback: Recipe | None = None,
    ) -> None:
        """The ``fallback`` is opened if the recipe is refused."""
        self._load(recipe, None, then, fallback)

    def revise(self, then: Callable[[Faces], object] | None = None, **values: Any) -> None:
        """Change options of the data or the split. A protocol brings its image size along."""
        if (recipe := self._wanted) is None:
            return
        spec = values.get("split")
        if spec != recipe.split.split and (size := protocol_size(spec)):
            values["size"] = size
        try:
            revised = recipe.changed(**values)
        except InputError as error:
            self._jobs.failed.emit(str(error))
            self.settled.emit(False)
        else:
            rereads = bool(values.get("masks"))  # its file may have been edited since
            if revised != recipe or then is not None or rereads:
                self._load(revised, self.dataset, then, rereads=rereads)

    def reseed(self, seed: int) -> None:
        hides_pixels = self._wanted and self._wanted.data.missing
        self.revise(split_seed=seed, missing_seed=seed if hides_pixels else 0)

    def set_excluded(self, name: str, excluded: bool) -> None:
        if recipe := self._wanted:
            others = tuple(other for other in recipe.data.excluded if other != name)
            self.revise(excluded=(*others, name) if excluded else others)

    def relabel(self, name: str, person: str) -> None:
        if recipe := self._wanted:
            self.revise(corrections=tuple((dict(recipe.data.corrections) | {name: person}).items()))

    def set_eyes(self, name: str, eyes: Eyes | None) -> None:
        if recipe := self._wanted:
            others = tuple(marked for marked in recipe.data.eyes if marked[0] != name)
            self.revise(eyes=(*others, (name, *eyes)) if eyes else others)

    def set_frame(self, frame: str) -> None:
        """A size that the user did not choose follows the framing."""
        if dataset := self.dataset:
            self.revise(
                frame=frame, size=None if dataset.sized_automatically else dataset.options.size
            )

    def adopt(self, faces: Faces, seed: int) -> None:
        """Work on an earlier run's data again."""
        if faces.source is not None:
            dataset, split = faces.source
            self._jobs.cancel("data")
            self.is_revised = False
            self._accept(Recipe(dataset.options, split.options).changed(split_seed=seed), faces)

    @property
    def _wanted(self) -> Recipe | None:
        return self._pending or self.recipe

    def _load(
        self,
        recipe: Recipe,
        base: Dataset | None,
        then: Callable[[Faces], object] | None,
        fallback: Recipe | None = None,
        rereads: bool = False,
    ) -> None:
        def work(progress: Progress) -> tuple[Recipe, Faces]:
            try:
                return recipe, _cook(recipe, None if rereads else base, progress)
            except InputError:
                if fallback is None:
                    raise
                return fallback, _cook(fallback, base, progress)

        def done(outcome: tuple[Recipe, Faces]) -> None:
            recipe, faces = outcome
            self.is_revised = base is not None
            assert faces.source is not None
            options = faces.source[0].options
            is_other = base is None or base.options.source != options.source
            faces = self._unless_unchanged(faces, recipe)
            self._accept(replace(recipe, data=options), faces, is_other)
            if then is not None:
                then(faces)

        source = recipe.data.source
        title = "Painting the demo" if source in DEMOS else f"Reading {Path(source).name}"
        self._pending = recipe
        self._jobs.cancel("data")
        self._jobs.start("data", title, work, done, self._settle)

    def _unless_unchanged(self, faces: Faces, recipe: Recipe) -> Faces:
        """A new seed often leaves the split as it was, and then runs stay comparable."""
        old = self.faces
        if (
            old
            and self.recipe
            and self.recipe.changed(split_seed=recipe.split.split_seed) == recipe
        ):
            if old.images is faces.images and np.array_equal(old.train, faces.train):
                return old
        return faces

    def _accept(self, recipe: Recipe, faces: Faces, is_other_source: bool = False) -> None:
        is_new, replaced = faces is not self.faces, [self.faces] if self.faces else []
        self.recipe, self.faces, self._pending = recipe, faces, None
        if is_new:
            self.changed.emit()
        if is_other_source:
            self.opened.emit(recipe.data.source)
        self.settled.emit(True)
        if is_new and replaced and is_large(replaced[0].images.nbytes):
            # Freeing so many images takes a while, so a worker is left to let go of them last.
            self._jobs.start("release", "", lambda _: replaced.clear())

    def _settle(self) -> None:
        self._pending = None
        self.settled.emit(False)


def _cook(recipe: Recipe, base: Dataset | None, progress: Progress) -> Faces:
    if base is None:
        dataset = open_dataset(recipe.data, progress)
    elif base.options == recipe.data:
        dataset = base
    else:
        dataset = revise_dataset(base, recipe.data, progress)
    return Faces.of_dataset(dataset, make_split(dataset, recipe.split))
