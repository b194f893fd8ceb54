"""The choices for the next solve, and starting, pausing, stopping and continuing one."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal

from engine.algebra import REPRESENTATIONS
from engine.common import Progress
from engine.experiments import solve_seconds
from engine.factorization import SOLVE_OPTIONS, Method, StopReason, heeds, warm_up
from engine.models import DatasetRecipe
from engine.runs import Recipe, Solution
from nrbmf_gui.state.data import DataState
from nrbmf_gui.state.jobs import Job, Jobs
from nrbmf_gui.state.live_solve import Frame, LiveSolve, Recording
from nrbmf_gui.state.methods import Methods
from nrbmf_gui.state.run import Digest, Run, digested
from nrbmf_gui.state.run_data import RunData
from nrbmf_gui.state.runs import Runs

_TRIED_SHARES = (0, 0.1, 0.4, 1)  # of the chosen rank, which ``try_ranks`` solves at


class Solving(QObject):
    chosen = Signal()
    about_to_start = Signal()  # the last moment for controls to hand over what was typed
    started = Signal()
    trying = Signal()  # a series of solves has begun

    def __init__(
        self, parent: QObject, jobs: Jobs, data: DataState, runs: Runs, methods: Methods
    ) -> None:
        super().__init__(parent)
        self.lasting = DatasetRecipe()  # the choices, less those that the open data bring along
        self.warm = False  # start from the selected run where that is possible
        self.vetoed = False  # set by a control that finds its input unusable at ``about_to_start``
        self._jobs, self._data, self._runs = jobs, data, runs
        self._work: dict[Run, Job] = {}
        self._waiting: Callable[[], None] | None = None  # asked for while the data were changing
        self._queue: list[tuple[RunData, Recipe]] = []  # the solves that follow the one under way
        self._methods = methods
        self._own: dict[str, Any] = {}  # what was chosen in place of those
        self._methods_of_data: list[Method] = []
        methods.added.connect(self.choose_method)
        methods.changed.connect(self._follow_method)
        runs.removed.connect(self._abandon)
        data.changed.connect(self._follow_data)
        data.settled.connect(self._solve_if_waiting)

    @property
    def choices(self) -> DatasetRecipe:
        """From X on. An option that is None here is left to the data and the method."""
        return self.lasting.changed(**self._usual | self._own)

    @property
    def offered(self) -> dict[str, Method]:
        """The methods for the open data, by their specs."""
        of_data = self._data.current.own_methods if self._data.current else []
        return {method.spec: method for method in of_data} | self._methods.by_spec

    @property
    def highest_rank(self) -> int | None:
        return min(self._data.current.shape) if self._data.current else None

    @property
    def rank(self) -> int:
        """The chosen rank, or as much of it as the data allow."""
        chosen = self.choices.solve.rank
        return min(chosen, self.highest_rank or chosen)

    @property
    def recipe(self) -> Recipe:
        """All of the next solve: the choices, as far as the data and the method allow."""
        return self._completed(rank=self.rank)

    @property
    def expected_seconds(self) -> float:
        """Of the next solve."""
        data = self._data.current
        return solve_seconds(data.shape, self.recipe.solve) if data else 0

    @property
    def live(self) -> LiveSolve | None:
        """The solve that Pause and Stop act on."""
        return next((run.live for run in self._work if run.live and not run.live.stopping), None)

    @property
    def warm_parent(self) -> Run | None:
        """The selected run, if a solve with the present choices can start from it."""
        run, wanted = self._runs.finished, self.recipe.solve
        method = wanted.method
        if run is None or run.data is not self._data.current or not method.takes("start"):
            return None
        if method.algebra.independent_channels and wanted.tolerance != run.settings.tolerance:
            return None  # the run could not be replayed; see ``replayed_start``
        # A recipe has one of each of these for all its solves.
        shared = [(each.method, each.seed, each.specials) for each in (run.settings, wanted)]
        return run if shared[0] == shared[1] and run.recipe.matrix == self.choices.matrix else None

    @property
    def can_continue(self) -> bool:
        run = self._runs.finished
        if run is None or run.model is None or run.data.recipe is None or self.live:
            return False
        is_unfinished = run.model.factorization.stop_reason in (
            StopReason.STOPPED,
            StopReason.MAX_ITER,
        )
        return is_unfinished and run.settings.method.takes("start")

    def choose(self, warm: bool | None = None, **values: Any) -> None:
        self.warm = self.warm if warm is None else warm
        checked, usual = self.choices.changed(**values).values(), self._usual
        self._own |= {name: checked[name] for name in values if name in usual}
        self.lasting = self.lasting.changed(**{n: values[n] for n in values if n not in usual})
        if "seed" in values:  # one seed draws the start, the split and any hidden pixels
            self._data.reseed(self.choices.solve.seed)
        self.chosen.emit()

    def switch_off(self, name: str) -> None:
        """Where the data would bring a value of their own, that takes the neutral one."""
        data, unsaid = self._data.current, self.choices.changed(**{name: None})
        is_brought = data is not None and name in data.completed(unsaid).solve.specials
        self.choose(**{name: SOLVE_OPTIONS[name].neutral if is_brought else None})

    def choose_method(self, method: Method) -> None:
        """Factors from a file bring their rank and their form along."""
        if method.has_layers != self.choices.solve.method.has_layers:
            self._own.pop("rank", None)  # a group's rank says nothing of the layers'
        self.choose(method=method, **method.fixed)

    def warm_up(self, then: Callable[[], object]) -> None:
        title = "" if self._work else "Preparing the solver"
        self._jobs.start("solve", title, lambda _: warm_up(), lambda _: then())

    def solve(self) -> None:
        """Start a new run. One that is under way is stopped, and keeps its factors."""
        if (data := self._data_to_solve(self.solve)) is None:
            return
        parent = self.warm_parent if self.warm else None
        start = parent.model if parent else None
        self.stop()
        self._start(self._runs.add(data, self.recipe), start)

    def try_ranks(self) -> None:
        """Solve in both forms and for the control, at a few ranks. Runs that exist are kept."""
        if (data := self._data_to_solve(self.try_ranks)) is None:
            return
        chosen = self.choices.matrix.representation
        forms = sorted(REPRESENTATIONS, key=lambda form: form == chosen)  # it ends on the chosen
        variants: list[dict[str, Any]] = [{"representation": form} for form in forms]
        if not data.is_masked and self.choices.solve.method.has_layers:
            variants.insert(0, {"method": "random", "representation": "full"})
        ranks = sorted({max(1, round(share * self.rank)) for share in _TRIED_SHARES})
        recipes = (self._completed(rank=rank, **each) for each in variants for rank in ranks)
        solved = [
            _heeded(run.recipe)
            for run in self._runs.all
            if run.data is data and not run.live and not run.was_stopped
        ]
        wanted = [recipe for recipe in dict.fromkeys(recipes) if _heeded(recipe) not in solved]

        def start() -> None:
            self.stop()
            self._queue = [(data, recipe) for recipe in wanted]
            self.trying.emit()
            if self._queue:
                self._start(self._runs.add(*self._queue.pop(0)), None)

        seconds = sum(solve_seconds(data.shape, recipe.solve) for recipe in wanted)
        self._jobs.propose(f"Solving {len(wanted)} runs", seconds, start)

    def continue_selected(self) -> None:
        if self.can_continue and (run := self._runs.finished):
            self._start(run, run.model)

    def set_paused(self, paused: bool) -> None:
        if live := self.live:
            live.set_paused(paused)
            self._runs.changed.emit()

    def stop(self) -> None:
        self._queue.clear()
        for run, job in list(self._work.items()):
            if run.live is not None:
                run.live.stop()
                if not run.live.iterations:  # nothing to keep, so nothing to wait for
                    self._jobs.abort(job)
        self._runs.changed.emit()

    @property
    def _usual(self) -> dict[str, Any]:
        if (data := self._data.current) is None:
            return {}
        usual = {"method": data.own_methods[0]} if data.own_methods else {}
        method = (usual | self._own).get("method", self.lasting.solve.method)
        return usual | data.usual_choices(method)

    def _follow_data(self) -> None:
        """What was chosen for one picture lasts for the next, but only for the same task.

        The rest of a series is dropped, as its chart is no longer the one in sight.
        """
        data = self._data.current
        methods = data.own_methods if data else []
        if not self._usual or methods != self._methods_of_data:
            self._own.clear()
        self._methods_of_data = methods
        self._queue.clear()

    def _follow_method(self) -> None:
        """Take the chosen method as it is now, or the default if an edit has removed it."""
        self.choose(method=self.offered.get(self.choices.solve.method.spec))

    def _solve_if_waiting(self, succeeded: bool) -> None:
        waiting, self._waiting = self._waiting, None
        if waiting and succeeded:
            waiting()

    def _completed(self, **changes: Any) -> Recipe:
        data, choices = self._data.current, self.choices.changed(**changes)
        recipe = data.completed(choices) if data else choices
        return replace(recipe, solve=recipe.solve.within_reach().resolved())

    def _data_to_solve(self, later: Callable[[], None]) -> RunData | None:
        """With all that was typed. While they are still changing, there is a ``later`` try."""
        self.vetoed = False
        self.about_to_start.emit()
        self._waiting = later if self._data.loading and not self.vetoed else None
        return None if self._waiting or self.vetoed else self._data.current

    def _start(self, run: Run, parent: Solution | None) -> None:
        self._begin(run, parent)
        self._runs.select(run)
        self.started.emit()

    def _begin(self, run: Run, parent: Solution | None) -> None:
        def work(progress: Progress) -> tuple[Solution, Digest, object]:
            """A quick test comes first: later, it would contend with the drawing of the result."""
            model, test = live.run(progress), None
            if is_new and data.is_quickly_tested and not live.stopping:
                test = data.test_of(model, progress)
                self._jobs.post(partial(show, test))
            return *digested(model), test

        def show(test: object) -> None:
            run.keep_test(test)
            self._runs.tested.emit()

        def done(outcome: tuple[Solution, Digest, object]) -> None:
            model, digest, test = outcome
            del self._work[run]
            if self._queue and not self._work:
                self._begin(following := self._runs.add(*self._queue.pop(0)), None)
                if self._runs.selected is run:  # unless the user has turned to another
                    self._runs.selected = following
            run.take(model := run.finish(model, digest))
            if test is not None:
                run.keep_test(test)
            self._runs.edit(run, model)
            self._develop(run, live.recording)

        def aborted() -> None:
            del self._work[run]
            self._queue.clear()
            run.live = None
            if run.model is None:
                self._runs.remove([run.number])
            self._runs.changed.emit()

        data, is_new = run.data, run.model is None
        live = run.live = LiveSolve(run.data, run.recipe, parent.factorization if parent else None)
        self._work[run] = self._jobs.start("solve", "", work, done, aborted)

    def _develop(self, run: Run, recording: Recording) -> None:
        def work(progress: Progress) -> list[Frame]:
            def give_way(done: int, total: int) -> None:
                progress(done, total)
                while any(other is not run for other in list(self._work)):  # to the next solve
                    time.sleep(0.05)
                    progress(done, total)

            return recording.develop(run.frames, give_way)

        def done(frames: list[Frame]) -> None:
            run.frames = frames
            self._runs.changed.emit()

        self._jobs.start("replay", "", work, done)

    def _abandon(self, run: Run) -> None:
        if job := self._work.pop(run, None):
            job.cancel()
            run.live = None
            if self._queue and not self._work:
                self._start(self._runs.add(*self._queue.pop(0)), None)


def _heeded(recipe: Recipe) -> list[object]:
    """The choices that decide its factors."""
    method = recipe.solve.method
    return [recipe.matrix, *(v for name, v in vars(recipe.solve).items() if heeds(method, name))]
