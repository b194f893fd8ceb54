"""The choices for the next solve, and starting, pausing, stopping and continuing one."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QObject, Signal

from engine.factorization import Ability, Method, StopReason, warm_up
from engine.models import FILLING_SMOOTHING, Model, Recipe, highest_rank, usual_rank
from nrbmf_gui.state.data import DataState
from nrbmf_gui.state.jobs import Job, Jobs
from nrbmf_gui.state.live_solve import Frame, LiveSolve, Recording
from nrbmf_gui.state.methods import Methods
from nrbmf_gui.state.run import Digest, Run, digested
from nrbmf_gui.state.runs import Runs

# A recipe has one of each for all its solves.
_INHERITED = ("method", "seed", "sparsity", "loss", "smoothing")


class Solving(QObject):
    chosen = Signal()
    about_to_start = Signal()  # the last moment for controls to hand over what was typed
    started = Signal()

    def __init__(
        self, parent: QObject, jobs: Jobs, data: DataState, runs: Runs, methods: Methods
    ) -> None:
        super().__init__(parent)
        self.choices = Recipe()  # from X on; the open data bring the stages before that
        self.warm = False  # start from the selected run where that is possible
        self.vetoed = False  # set by a control that finds its input unusable at ``about_to_start``
        self._jobs, self._data, self._runs = jobs, data, runs
        self._work: dict[Run, Job] = {}
        self._waiting = False  # Solve was pressed while the data were still changing
        self._methods = methods
        self._usual: dict[str, Any] = {}  # for the open picture
        self._set_aside: dict[str, Any] = {}  # meanwhile, the same choices for datasets
        methods.added.connect(self.choose_method)
        methods.changed.connect(self._follow_method)
        runs.removed.connect(self._abandon)
        data.changed.connect(self._suit_picture)
        data.settled.connect(self._solve_if_waiting)

    @property
    def highest_rank(self) -> int | None:
        faces = self._data.faces
        return highest_rank(*faces.source) if faces and faces.source else None

    @property
    def rank(self) -> int:
        """The chosen rank, or as much of it as the data allow."""
        chosen = self.choices.solve.rank
        return min(chosen, self.highest_rank or chosen)

    @property
    def recipe(self) -> Recipe:
        """The choices, as far as the data and the method allow."""
        return replace(
            self.choices, solve=replace(self.choices.solve.within_reach(), rank=self.rank)
        )

    @property
    def lasting_choices(self) -> Recipe:
        """Those for the next start, without the ones that a picture brought along."""
        return self.choices.changed(**self._set_aside)

    @property
    def live(self) -> LiveSolve | None:
        """The solve that Pause and Stop act on."""
        return next((run.live for run in self._work if run.live and not run.live.stopping), None)

    @property
    def warm_parent(self) -> Run | None:
        """The selected run, if a solve with the present choices can start from it."""
        run, wanted = self._runs.finished, self.recipe.solve
        method = wanted.method
        if run is None or run.faces is not self._data.faces or not method.can(Ability.START):
            return None
        if method.algebra.independent_channels and wanted.tolerance != run.settings.tolerance:
            return None  # the run could not be replayed; see ``replayed_start``
        same = all(getattr(run.settings, name) == getattr(wanted, name) for name in _INHERITED)
        return run if same and run.recipe.matrix == self.choices.matrix else None

    @property
    def can_continue(self) -> bool:
        run = self._runs.finished
        if run is None or run.model is None or run.faces.source is None or self.live:
            return False
        is_unfinished = run.model.factorization.stop_reason in (
            StopReason.STOPPED,
            StopReason.MAX_ITER,
        )
        return is_unfinished and run.settings.method.can(Ability.START)

    def choose(self, warm: bool | None = None, **values: Any) -> None:
        self.warm = self.warm if warm is None else warm
        self.choices = self.choices.changed(**values)
        if "seed" in values:  # one seed draws the start, the split and any hidden pixels
            self._data.reseed(self.choices.solve.seed)
        self.chosen.emit()

    def choose_method(self, method: Method) -> None:
        """Factors from a file bring their rank and their form along."""
        self.choose(method=method, **method.fixed)

    def warm_up(self, then: Callable[[], object]) -> None:
        title = "" if self._work else "Preparing the solver"
        self._jobs.start("solve", title, lambda _: warm_up(), lambda _: then())

    def solve(self) -> None:
        """Start a new run. One that is under way is stopped, and keeps its factors."""
        self.vetoed = False
        self.about_to_start.emit()
        self._waiting = self._data.loading and not self.vetoed
        faces = self._data.faces
        if faces is None or self._waiting or self.vetoed:
            return
        parent = self.warm_parent if self.warm else None
        start = parent.model if parent else None
        self.stop()
        self._start(self._runs.add(faces, self.recipe), start)

    def continue_selected(self) -> None:
        if self.can_continue and (run := self._runs.finished):
            self._start(run, run.model)

    def set_paused(self, paused: bool) -> None:
        if live := self.live:
            live.set_paused(paused)
            self._runs.changed.emit()

    def stop(self) -> None:
        for run, job in list(self._work.items()):
            if run.live is not None:
                run.live.stop()
                if not run.live.iterations:  # nothing to keep, so nothing to wait for
                    self._jobs.abort(job)
        self._runs.changed.emit()

    def _suit_picture(self) -> None:
        """A picture brings a rank and penalties of its own, which the user may then change."""
        faces, before = self._data.faces, self._usual
        self._usual = {}
        if faces and faces.dataset and faces.is_picture:
            smoothing = None if faces.missing is None else FILLING_SMOOTHING
            self._usual = {
                "rank": usual_rank(faces.dataset),
                "sparsity": None,
                "smoothing": smoothing,
            }
        now = {name: getattr(self.choices.solve, name) for name in self._usual}
        if before and self._usual:
            self.choose(**{name: self._usual[name] for name in now if now[name] == before[name]})
        elif self._usual:
            self._set_aside = now
            self.choose(**self._usual)
        elif before:
            self.choices, self._set_aside = self.lasting_choices, {}
            self.chosen.emit()

    def _follow_method(self) -> None:
        """Take the chosen method as it is now, or the default if an edit has removed it."""
        self.choose(method=self._methods.by_spec.get(self.choices.solve.method.spec))

    def _solve_if_waiting(self, succeeded: bool) -> None:
        waiting, self._waiting = self._waiting, False
        if waiting and succeeded:
            self.solve()

    def _start(self, run: Run, parent: Model | None) -> None:
        def done(outcome: tuple[Model, Digest]) -> None:
            del self._work[run]
            model, run.digest = outcome
            run.live = run.kkt = run.agreements = run.image_map = None
            run.qualities = {}
            if run.model is not None:  # people who were added stay
                model = replace(model, gallery=run.model.gallery)
            self._runs.edit(run, model)
            self._develop(run, live.recording)

        def aborted() -> None:
            del self._work[run]
            run.live = None
            if run.model is None:
                self._runs.remove(run)
            self._runs.changed.emit()

        live = run.live = LiveSolve(run.faces, run.recipe, parent.factorization if parent else None)
        self._work[run] = self._jobs.start(
            "solve", "", lambda progress: digested(live.run(progress)), done, aborted
        )
        self._runs.select(run)
        self.started.emit()

    def _develop(self, run: Run, recording: Recording) -> None:
        def done(frames: list[Frame]) -> None:
            run.frames = frames
            self._runs.changed.emit()

        self._jobs.start("replay", "", lambda p: recording.develop(run.frames, p), done)

    def _abandon(self, run: Run) -> None:
        if job := self._work.pop(run, None):
            job.cancel()
            run.live = None
