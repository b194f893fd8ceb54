"""Keeps what the tabs show up to date: floors, each run's figures, and advice on the rank.

After every change it works out what the runs still lack, and starts on that.
"""

from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal

from engine.algebra import REPRESENTATIONS
from engine.common import Array, Progress
from engine.experiments import OTHER_SEEDS, RankAdvice, advise_rank, matched_components, stability
from engine.factorization import data_norm, floors_are_affordable, kkt_residual, res_floors
from engine.runs import Solution
from nrbmf_gui.state.data import DataState
from nrbmf_gui.state.jobs import Jobs
from nrbmf_gui.state.run import Run, Step
from nrbmf_gui.state.run_data import RunData
from nrbmf_gui.state.runs import Runs
from nrbmf_gui.state.solving import Solving


class Analysis(QObject):
    def __init__(self, parent: QObject, jobs: Jobs, runs: Runs) -> None:
        super().__init__(parent)
        self._jobs, self._runs = jobs, runs
        # What each channel last set out to do, so that it is not started over and over.
        self._goals: dict[str, Hashable] = {}

    def retry(self) -> None:
        for run in self._runs.all:
            run.given_up.clear()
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
        """Every run's first figure comes before all slower work, and the selected run first.

        Other runs' slower work is never done beside a solve.
        """
        selected = self._runs.finished
        runs = [run for run in self._runs.all if run.model and not run.live]
        runs.sort(key=lambda run: run is not selected)
        is_solving = len(runs) < len(self._runs.all)
        if self._take_step("first", ((run, run.first_step()) for run in runs)):
            runs = []
        elif is_solving:
            runs = [selected] if selected else []
        steps = ((run, run.later_step() or self._kkt_step(run)) for run in runs)
        self._take_step("analysis", steps)

    def measure_stability(self) -> None:
        def done(agreements: Array) -> None:
            if run and run.model and model and run.model.factorization is model.factorization:
                self._store(run, "agreements", agreements)

        if (run := self._runs.finished) and (model := run.model):
            title, seconds = "Solving from other seeds", model.factorization.elapsed[-1]
            start = partial(self._jobs.restart, "stability", title, partial(stability, model), done)
            self._jobs.propose(title, OTHER_SEEDS * seconds, start)

    def _take_step(self, channel: str, steps: Iterable[tuple[Run, Step | None]]) -> bool:
        """The first of them that there is to take. False if there is none."""

        def done(outcome: object) -> None:
            assert step is not None
            step.keep(outcome)
            self._goals.pop(channel)
            self._runs.changed.emit()

        def give_up() -> None:
            """Whoever cancels one matcher does not want to cancel the others one by one."""
            for each in [run] if channel == "first" else self._runs.all:
                each.given_up.add(channel)
            self._goals.pop(channel)
            self._runs.changed.emit()

        for run, step in steps:
            if step is not None and channel not in run.given_up:
                self._pursue(channel, step.goal, step.title, step.work, done, give_up)
                return True
        self._pursue(channel, None)
        return False

    def _kkt_step(self, run: Run) -> Step | None:
        is_defined = run.is_nrbmf and run.settings.lowers_res and not run.data.is_masked
        if run is not self._runs.finished or run.kkt is not None or not is_defined:
            return None
        result, X = run.solution.factorization, run.solution.training.matrix(run.representation)
        work = partial(kkt_residual, X, result.W, result.H)
        return Step(result, "", work, partial(setattr, run, "kkt"))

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
