"""Adding a person: to the dataset, for later solves, and to the selected run's gallery at once."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject

from engine.common import InputError, Progress, composed, some
from engine.datasets import added_name, probe_photos
from engine.images import Photo
from engine.recognition import Gallery
from nrbmf_gui.state.data import DataState
from nrbmf_gui.state.history import Edit, History
from nrbmf_gui.state.home import keep_picture, png_of
from nrbmf_gui.state.jobs import Jobs
from nrbmf_gui.state.recognition import read_probes
from nrbmf_gui.state.runs import Runs, as_collection_run

_Added = Sequence[Sequence[str]]
"""Each image's file and label, as the option ``added`` has them."""


class Enrolment(QObject):
    def __init__(
        self, parent: QObject, jobs: Jobs, data: DataState, runs: Runs, history: History
    ) -> None:
        super().__init__(parent)
        self._jobs, self._data, self._runs, self._history = jobs, data, runs, history
        history.retraced.connect(self._follow)

    def add(self, label: str, paths: Sequence[str]) -> None:
        """Each image is cut as the selected run cuts a probe, and that cut gets a file."""
        run = self._runs.of_collection
        if run is None or (model := run.model) is None:
            return
        label = composed(label).strip()
        label = next((known for known in run.people if composed(known) == label), label)

        def work(progress: Progress) -> tuple[list[str], list[str]]:
            if not label:
                raise InputError("A new label needs a name.")
            probes, errors = read_probes(
                model.framer.subject, probe_photos(paths, progress), progress
            )
            if not probes:
                raise InputError(some(errors))
            files = (
                keep_picture(png_of(probe.image), f"{label} {Path(probe.name).stem}")
                for probe in probes
            )
            return [*map(str, files)], errors

        def done(outcome: tuple[list[str], list[str]]) -> None:
            files, errors = outcome
            if errors:
                self._jobs.failed.emit(f"{label} was added without some images. {some(errors)}")
            self._add(model.recipe.source, run.number, [(file, label) for file in files])

        self._jobs.start("enrol", f"Adding {label}", work, done)

    def _add(self, source: str, number: int, rows: list[tuple[str, str]]) -> None:
        def record(*_: object) -> None:
            self._history.add(edit)
            self._follow(edit, True)

        recipe = self._data.recipes.get(source)  # a model file's dataset may be unknown here
        before = recipe.values()["added"] if recipe else ()
        after = {"added": tuple(dict.fromkeys([*before, *rows]))}
        edit = Edit(
            f"adding {rows[0][1]}", source if recipe else "", {"added": before}, after, number
        )
        if recipe is None:
            record()
        else:
            self._data.retrace(source, after, record)

    def _follow(self, edit: Edit, holds: bool) -> None:
        run = as_collection_run(self._runs.numbered(edit.enrolled_in))
        if run is None or (model := run.model) is None:
            return
        earlier = {file for file, _ in edit.before["added"]}
        rows = [row for row in edit.after["added"] if row[0] not in earlier]
        with self._jobs.refusals():
            gallery = _without(model.gallery, rows)
            gallery = _with(gallery, rows) if holds else gallery
            self._runs.edit(run, replace(model, gallery=gallery, recognizer=None))
            self._runs.select(run)


def _without(gallery: Gallery, rows: _Added) -> Gallery:
    names = {added_name(file) for file, _ in rows}
    return Gallery.of(gallery, np.flatnonzero([name not in names for name in gallery.names]))


def _with(gallery: Gallery, rows: _Added) -> Gallery:
    images = [np.asarray(Photo.of(file).picture().image)[None] for file, _ in rows]
    return Gallery(
        np.concatenate([gallery.images, *images]),
        [*gallery.labels, *(label for _, label in rows)],
        [*gallery.names, *(added_name(file) for file, _ in rows)],
        content=gallery.content,
    )
