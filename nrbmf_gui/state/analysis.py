"""Keeps what the tabs show up to date: floors, the recognizer, its assessment, the KKT residual.

After every change it works out what the runs still lack, and starts on that. The selected run
comes first.
"""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal

from engine.algebra import REPRESENTATIONS
from engine.common import Array, Progress
from engine.experiments import RankAdvice, advise_rank, matched_components, stability
from engine.factorization import data_norm, floors_are_affordable, kkt_residual, res_floors
from engine.models import Model, assess
from engine.runs import Solution
from nrbmf_gui.state.collection import CollectionRun
from nrbmf_gui.state.data import DataState
from nrbmf_gui.state.jobs import Jobs
from nrbmf_gui.state.run import Run
from nrbmf_gui.state.run_data import RunData
from nrbmf_gui.state.runs import Runs
from nrbmf_gui.state.solving import Solving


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

    def want_floors(self, data: RunData | None, representation: str) -> None:
        if data is None or representation in data.floors or not _has_floors(data):
            return self._pursue("floor", None)

        def done(floors: Array) -> None:
            data.floors[representation] = floors
            self._runs.changed.emit()

        def work(progress: Progress) -> Array:
            return res_floors(data.training().matrix(representation), progress)

        return self._pursue("floor", (data, representation), "", work, done)

    def want_norms(self, data: RunData) -> None:
        def work(progress: Progress) -> dict[str, float]:
            training = data.training()
            return {
                form: data_norm(training.matrix(form), training.mask, progress)
                for form in REPRESENTATIONS
            }

        def done(norms: dict[str, float]) -> None:
            data.norms.update(norms)
            self._runs.changed.emit()

        self._pursue("norm", None if data.norms else data, "", work, done)

    def match(self, model: Solution, other: Solution, then: Callable[[Any], object]) -> None:
        """``then`` gets the ``matched_components`` of the two."""
        self._jobs.cancel("match")
        pair = model.factorization, other.factorization
        self._jobs.start("match", "", lambda _: matched_components(*pair), then)

    def update(self) -> None:
        """Other runs get their accuracy too, for the Runs list, but never beside a solve."""
        selected, run = self._runs.of_collection, self._runs.finished
        if selected and self._test(selected):
            return None
        if run and run.model and run.kkt is None:
            if run.is_nrbmf and run.settings.lowers_res and not run.data.is_masked:
                return self._measure_kkt(run, run.model)
        if not any(run.live for run in self._runs.all):
            if any(self._test(run) for run in self._runs.of_collections if len(run.data.test)):
                return None
        return self._pursue("analysis", None)

    def measure_stability(self) -> None:
        def done(agreements: Array) -> None:
            if run and run.model and model and run.model.factorization is model.factorization:
                self._store(run, "agreements", agreements)

        if (run := self._runs.finished) and (model := run.model):
            self._jobs.restart(
                "stability", "Solving from other seeds", partial(stability, model), done
            )

    def _test(self, run: CollectionRun) -> bool:
        """Take the next step towards its accuracy. False if there is none to take."""
        if run.model is not None and run.recognizer is None and run.people:
            self._fit(run, run.model)
        elif run.recognizer and run.assessment is None and len(run.data.test):
            self._assess(run)
        else:
            return False
        return True

    def _fit(self, run: Run, model: Model) -> None:
        title = f"Fitting the {model.recipe.matching.matcher} matcher"
        self._pursue("analysis", model, title, model.matched, lambda m: self._runs.edit(run, m))

    def _assess(self, run: CollectionRun) -> None:
        recognizer, source = run.recognizer, run.data.source
        assert recognizer is not None
        assert source is not None
        self._pursue(
            "analysis",
            (recognizer, run.data),
            "Recognising the test images",
            lambda progress: assess(recognizer, *source, progress),
            lambda assessment: self._store(run, "assessment", assessment),
        )

    def _measure_kkt(self, run: Run, model: Solution) -> None:
        result, X = model.factorization, model.training.matrix(model.representation)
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


def _has_floors(data: RunData) -> bool:
    """With missing pixels, RES counts only the known ones, and the floor is no bound on that."""
    return not data.is_masked and floors_are_affordable(*data.shape)


class Advice(QObject):
    changed = Signal()

    def __init__(self, parent: QObject, jobs: Jobs, data: DataState, solving: Solving) -> None:
        super().__init__(parent)
        self.given: RankAdvice | None = None
        self.so_far: list[RankAdvice] = []  # the worker adds to it after each rank
        self._jobs, self._data, self._solving = jobs, data, solving
        data.changed.connect(self.drop)

    @property
    def is_coming(self) -> bool:
        return self._jobs.is_running("advice")

    def ask(self) -> None:
        collection, recipe = self._data.collection, self._solving.recipe
        if collection is None:
            return

        def work(progress: Progress) -> RankAdvice:
            return advise_rank(collection.training(), recipe, None, progress, so_far.append)

        so_far = self.so_far = []
        self._jobs.restart("advice", "Trying ranks", work, self._give, self.drop)
        self._give(None)

    def drop(self) -> None:
        self._jobs.cancel("advice")
        self._give(None)

    def _give(self, advice: RankAdvice | None) -> None:
        self.given = advice
        self.changed.emit()
