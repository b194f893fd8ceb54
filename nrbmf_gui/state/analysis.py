"""Keeps what the tabs show up to date: floors, the recognizer, its assessment, the KKT residual.

After every change it works out what the runs still lack, and starts on that. The selected run
comes first.
"""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

from PySide6.QtCore import QObject

from engine.algebra import REPRESENTATIONS, ImageMatrix
from engine.common import Array, Progress, rows_of
from engine.experiments import matched_components, stability
from engine.factorization import data_norm, floors_are_affordable, kkt_residual, res_floors
from engine.models import Model, assess
from nrbmf_gui.state.faces import Faces
from nrbmf_gui.state.jobs import Jobs
from nrbmf_gui.state.run import Run
from nrbmf_gui.state.runs import Runs


class Analysis(QObject):
    def __init__(self, parent: QObject, jobs: Jobs, runs: Runs) -> None:
        super().__init__(parent)
        self._jobs, self._runs = jobs, runs
        # What each channel last set out to do. Work that failed or was cancelled stays listed,
        # so that it is not started over and over.
        self._goals: dict[str, Hashable] = {}

    def retry(self) -> None:
        self._goals.pop("analysis", None)
        self._runs.changed.emit()

    def want_floors(self, faces: Faces | None, representation: str) -> None:
        if faces is None or representation in faces.floors or not _has_floors(faces):
            return self._pursue("floor", None)

        def done(floors: Array) -> None:
            faces.floors[representation] = floors
            self._runs.changed.emit()

        def work(progress: Progress) -> Array:
            return res_floors(_matrix(faces, representation), progress)

        return self._pursue("floor", (faces, representation), "", work, done)

    def want_norms(self, faces: Faces) -> None:
        def work(progress: Progress) -> dict[str, float]:
            mask = None
            if faces.missing is not None:
                mask = faces.missing[faces.train].reshape(len(faces.train), -1).T
            return {f: data_norm(_matrix(faces, f), mask, progress) for f in REPRESENTATIONS}

        def done(norms: dict[str, float]) -> None:
            faces.norms.update(norms)
            self._runs.changed.emit()

        self._pursue("norm", None if faces.norms else faces, "", work, done)

    def match(self, model: Model, other: Model, then: Callable[[Any], object]) -> None:
        """``then`` gets the ``matched_components`` of the two."""
        self._jobs.cancel("match")
        pair = model.factorization, other.factorization
        self._jobs.start("match", "", lambda _: matched_components(*pair), then)

    def update(self) -> None:
        """Other runs get their accuracy too, for the Runs list, but never beside a solve."""
        selected = self._runs.finished
        waiting = [selected] if selected else []
        if not any(run.live for run in self._runs.all):
            waiting += [run for run in self._runs.all if len(run.faces.test)]
        for run in waiting:
            if run.model is None:
                continue
            if run.recognizer is None and run.people:
                return self._fit(run, run.model)
            if run.recognizer and run.assessment is None and len(run.faces.test):
                return self._assess(run)
            has_kkt = run.is_nrbmf and run.settings.lowers_res and not run.is_masked
            if run is selected and run.kkt is None and has_kkt:
                return self._measure_kkt(run, run.model)
        return self._pursue("analysis", None)

    def measure_stability(self) -> None:
        def done(agreements: Array) -> None:
            if run and run.model and model and run.model.factorization is model.factorization:
                self._store(run, "agreements", agreements)

        if (run := self._runs.finished) and (model := run.model):
            self._jobs.cancel("stability")
            self._jobs.start(
                "stability", "Solving from other seeds", partial(stability, model), done
            )

    def _fit(self, run: Run, model: Model) -> None:
        title = f"Fitting the {model.recipe.matching.matcher} matcher"
        self._pursue("analysis", model, title, model.matched, lambda m: self._runs.edit(run, m))

    def _assess(self, run: Run) -> None:
        recognizer, source = run.recognizer, run.faces.source
        assert recognizer is not None
        assert source is not None
        self._pursue(
            "analysis",
            (recognizer, run.faces),
            "Recognising the test images",
            lambda progress: assess(recognizer, *source, progress),
            lambda assessment: self._store(run, "assessment", assessment),
        )

    def _measure_kkt(self, run: Run, model: Model) -> None:
        result, X = model.factorization, ImageMatrix(model.training.images, model.representation)
        self._pursue(
            "analysis",
            result,
            "",
            lambda p: kkt_residual(X, result.W, result.H, p),
            lambda value: self._store(run, "kkt", value),
        )

    def _store(self, run: Run, name: str, value: object) -> None:
        setattr(run, name, value)
        self._runs.changed.emit()

    def _pursue(self, channel: str, goal: Hashable, *job: Any) -> None:
        if self._goals.get(channel) != goal:
            self._goals[channel] = goal
            self._jobs.cancel(channel)
            if goal is not None:
                self._jobs.start(channel, *job)


def _has_floors(faces: Faces) -> bool:
    """With missing pixels, RES counts only the known ones, and the floor is no bound on that."""
    return faces.missing is None and floors_are_affordable(
        faces.size[0] * faces.size[1], len(faces.train)
    )


def _matrix(faces: Faces, representation: str) -> ImageMatrix:
    return ImageMatrix(rows_of(faces.images, faces.train), representation)
