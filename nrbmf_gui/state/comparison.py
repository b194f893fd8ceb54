"""A comparison of methods, filling in as its cells finish."""

import math
import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal

from engine.algebra import REPRESENTATIONS
from engine.common import Progress, counted, some
from engine.experiments import (
    PAPER_RECIPE,
    Cell,
    CellResult,
    MeasureChart,
    RecognitionTask,
    Report,
    Row,
    Sweep,
    Table,
    TimeLeft,
    Verdict,
    agreement,
    basis_sheets,
    build_charts,
    build_report,
    build_tables,
    expected_seconds,
    open_cell,
    papers_options,
    parse_ranks,
    plan_reproduction,
    plan_sweep,
    run_sweep,
    verdicts,
)
from engine.factorization import METHODS
from engine.runs import Recipe, Solution
from nrbmf_gui.state.data import DataState
from nrbmf_gui.state.history import Change, History
from nrbmf_gui.state.jobs import Jobs
from nrbmf_gui.state.run import Digest, Run, digested
from nrbmf_gui.state.run_data import RunData
from nrbmf_gui.state.runs import Runs

_SUMMARY_SECONDS = 0.2  # at least, between two summaries, as stored runs come all at once


@dataclass(frozen=True)
class Summary:
    results: tuple[CellResult, ...]
    tables: list[Table]
    verdicts: list[Verdict]
    charts: list[MeasureChart]
    agreement: list[str]  # with the paper's table

    @classmethod
    def of(cls, sweep: Sweep, results: tuple[CellResult, ...]) -> "Summary":
        tables = build_tables(sweep, results)
        found = verdicts(sweep, results), build_charts(tables), agreement(sweep, tables[0])
        return cls(results, tables, *found)


@dataclass(eq=False)
class Comparison:
    """One sweep and its data. The worker replaces ``summary`` as results come."""

    number: int
    data: RunData
    sweep: Sweep
    summary: Summary
    group: int  # those that were started together, as the paper's two scenarios are, share it
    setup: Mapping[str, Any]  # the controls, as they stood
    rerun: bool = False  # make the stored runs of other code again
    time_left: str = ""
    opened: dict[Cell, int] = field(default_factory=dict)  # the number of each cell's run

    @property
    def title(self) -> str:
        sweep, split = self.sweep, self.sweep.shared.values().get("split")
        rows, ranks = counted(len(sweep.solved_rows), "row"), some([*map(str, sweep.ranks)], 4)
        return ", ".join(filter(None, [f"{self.number}. {rows} at l = {ranks}", split]))

    def has_plan_of(self, other: "Comparison") -> bool:
        own, theirs = (
            (each.task.name, each.rows, each.ranks, each.seeds, each.shared)
            for each in (self.sweep, other.sweep)
        )
        return own == theirs and self.data.has_images_of(other.data)

    @property
    def status(self) -> str:
        done, total = len(self.summary.results), len(self.sweep.cells)
        task, shared = self.sweep.task, self.sweep.shared
        subjects = dict.fromkeys(map(task.subject, self.sweep.row_recipes.values()))
        subject = ", ".join([task.title, " and ".join(subjects), *shared.solve.phrases])
        return f"{subject}: {done} of {total} runs"

    def run(self, progress: Progress, expected: Sequence[float]) -> None:
        """``expected`` has its own seconds, if they are known, and then those of later ones."""
        results: list[CellResult] = []
        estimate = TimeLeft(self.sweep, expected[0] if expected else None)

        summed_at = time.monotonic()

        def publish(done: int, total: int) -> None:
            nonlocal summed_at
            self.time_left = estimate.text(later=sum(expected[1:]))
            is_due = time.monotonic() > summed_at + _SUMMARY_SECONDS
            if len(results) > len(self.summary.results) and is_due:
                self.summary, summed_at = Summary.of(self.sweep, tuple(results)), time.monotonic()
            progress(done, total)

        try:
            with closing(run_sweep(self.sweep, rerun=self.rerun, progress=publish)) as cells:
                for result in cells:
                    results.append(result)
                    estimate.add(result)
        finally:
            self.summary, self.time_left = Summary.of(self.sweep, tuple(results)), ""

    def report(self, with_bases: bool) -> Report:
        contents = self.sweep, self.summary.results
        return build_report(*contents, basis_sheets(*contents) if with_bases else None)


def paper_setup(ranks: Sequence[int], seeds: int) -> dict[str, Any]:
    """The controls of the Compare tab, for the paper's methods."""
    methods = [name for name, method in METHODS.items() if method.in_paper]
    return {
        "ticked": [*methods, *REPRESENTATIONS],
        "task": RecognitionTask.name,
        "ranks": ", ".join(map(str, ranks)),
        "seeds": seeds,
        "varied": {},
        "max_iter": PAPER_RECIPE.solve.max_iter,
        "matcher": PAPER_RECIPE.matching.matcher,
    }


class Comparing(QObject):
    changed = Signal()
    started = Signal()  # the paper's table, which can be asked for from any tab
    cell_opened = Signal()
    recalled = Signal(object)  # the setup of an earlier one that has come on show

    def __init__(
        self, parent: QObject, jobs: Jobs, data: DataState, runs: Runs, history: History
    ) -> None:
        super().__init__(parent)
        self.with_bases = False  # whether a report shows them
        self.all: list[Comparison] = []  # of the project, by number
        self.next_number = 1
        self._chosen: Comparison | None = None
        self._running: list[Comparison] = []  # the last to be started
        self._jobs, self._data, self._runs, self._history = jobs, data, runs, history
        data.changed.connect(self._follow_data)
        jobs.ended.connect(self._drop_superseded)

    @property
    def on_open_data(self) -> list[Comparison]:
        """Though those may have been revised since."""
        return [each for each in self.all if each.sweep.shared.source == self._data.source]

    @property
    def shown(self) -> Comparison | None:
        offered = self.on_open_data
        return self._chosen if self._chosen in offered else next(reversed(offered), None)

    @property
    def comparisons(self) -> list[Comparison]:
        """The one on show, and any that was started with it."""
        shown = self.shown
        return [each for each in self.all if shown and each.group == shown.group]

    def show(self, place: int) -> None:
        self._chosen = self.on_open_data[place]
        self.recalled.emit(self._chosen.setup)
        self.changed.emit()

    def insert(self, comparisons: Sequence[Comparison]) -> None:
        """Those that have their numbers already."""
        self.all = sorted([*self.all, *comparisons], key=lambda each: each.number)
        if (shown := self.shown) in comparisons:
            self.recalled.emit(shown and shown.setup)
        self.changed.emit()

    def remove(self, comparisons: Sequence[Comparison]) -> None:
        if any(each in self._running for each in comparisons):
            self.cancel()
            self._running = []
        self._jobs.cancel("cell")
        self.all, self._chosen = [each for each in self.all if each not in comparisons], None
        self.changed.emit()

    def delete_shown(self) -> None:
        if gone := self.comparisons:
            undo, redo = partial(self.insert, gone), partial(self.remove, gone)
            self._history.add(Change(f"deleting comparison {gone[0].number}", undo, redo, self))
            redo()

    @property
    def status(self) -> str:
        if (comparison := self.shown) is None:
            return ""
        if self.running:
            parts = comparison.status, *(each.time_left for each in self.comparisons)
            return ", ".join(filter(None, parts))
        if len(comparison.summary.results) < len(comparison.sweep.cells):
            return f"{comparison.status}; a new start goes on from here"
        return comparison.status

    @property
    def running(self) -> bool:
        return self._jobs.is_running("compare")

    def is_running(self, comparison: Comparison) -> bool:
        """Until its worker has ended, though it was cancelled."""
        return comparison in self._running and self._jobs.has_thread("compare")

    def start(self, rows: tuple[Row, ...], setup: Mapping[str, Any], choices: Recipe) -> None:
        """Compare on the open data. "varied" has a list of values for each option to vary."""
        if (data := self._data.current) is None or data.recipe is None:
            return
        with self._jobs.refusals():  # refused now, the results on show stay
            shared = data.recipe.with_choices(choices).drawn_by(0)
            values, ranks = setup["varied"], parse_ranks(setup["ranks"])
            sweep = plan_sweep(
                data.task(setup["task"]), shared, rows, ranks, setup["seeds"], values
            )
            work = f"This comparison of {counted(len(sweep.cells), 'run')}"
            start = partial(self._run, data, [sweep], setup)
            self._jobs.propose(work, expected_seconds(sweep), start)

    def reproduce(self) -> None:
        """Bring the open data to the paper's size and framing, and make its table for them."""

        @self._jobs.refusals()
        def start(data: RunData) -> None:
            assert self._data.dataset is not None
            sweeps = plan_reproduction(self._data.dataset, PAPER_RECIPE)
            self._run(data, sweeps, paper_setup(sweeps[0].ranks, seeds=1), is_foretold=True)
            self.recalled.emit(self._running[0].setup)
            self.started.emit()

        with self._jobs.refusals():
            options = papers_options(dataset := self._data.dataset)
            assert dataset is not None
            height, width = options["size"]
            growth = height * width / math.prod(dataset.preprocessing.size)
            seconds = growth * sum(map(expected_seconds, plan_reproduction(dataset, PAPER_RECIPE)))
            changes = (
                f"It sets the split to {options['split']} and the size to {height} × {width}, with "
                "no crop or framing."
            )
            revise = partial(self._data.revise, start, **options)
            self._jobs.propose("The paper's table", seconds, revise, changes)

    def rerun_stale(self) -> None:
        if comparison := self.shown:
            sweeps = [each.sweep for each in self.comparisons]
            self._run(comparison.data, sweeps, comparison.setup, rerun=True)

    def _run(
        self,
        data: RunData,
        sweeps: list[Sweep],
        setup: Mapping[str, Any],
        rerun: bool = False,
        is_foretold: bool = False,
    ) -> None:
        def work(progress: Progress) -> None:
            expected = [expected_seconds(sweep) for sweep in sweeps if is_foretold]
            for place, comparison in enumerate(comparisons):
                comparison.run(progress, expected[place:])

        first = self.next_number
        comparisons = [
            Comparison(number, data, sweep, Summary.of(sweep, ()), first, setup, rerun)
            for number, sweep in enumerate(sweeps, first)
        ]
        self.all, self.next_number = self.all + comparisons, first + len(sweeps)
        self._running, self._chosen = comparisons, comparisons[0]
        self._jobs.restart("compare", "Comparing", work)
        self.changed.emit()

    def _drop_superseded(self) -> None:
        """Of two with one plan the earlier goes, but only if the later has got as far."""
        if self._jobs.has_thread("compare"):
            return
        superseded = [
            old
            for old in self.all
            for new in self._running
            if old.number < new.number
            and len(old.summary.results) <= len(new.summary.results)
            and new.has_plan_of(old)
        ]
        if superseded:
            self.all = [each for each in self.all if each not in superseded]
            self.changed.emit()

    def cancel(self) -> None:
        self._jobs.cancel("compare")

    def open_cell(self, result: CellResult) -> None:
        comparison, current = self.shown, self._data.current
        if comparison is None:
            return
        if known := self._runs.numbered(comparison.opened.get(result.cell)):
            self._show(known)
            return

        def work(progress: Progress) -> tuple[Solution, Digest, RunData]:
            model = open_cell(comparison.sweep, result, progress=progress)
            if current is not None and current.is_training_of(model):
                return *digested(model), current
            return *digested(model), comparison.data.as_solved(model)

        def done(outcome: tuple[Solution, Digest, RunData]) -> None:
            run = self._runs.add_model(*outcome)
            comparison.opened[result.cell] = run.number
            self._show(run)

        self._jobs.restart("cell", f"Opening {result.cell.title}", work, done)

    def _show(self, run: Run) -> None:
        self._runs.select(run)
        self.cell_opened.emit()

    @property
    def is_outdated(self) -> bool:
        """Whether the images, labels or split have changed. A sweep has seeds of its own."""
        comparison, data = self.shown, self._data.current
        if comparison is None or data is None or data.recipe is None:
            return False
        sweeps = [each.sweep for each in self.comparisons]
        now = data.recipe.with_choices(sweeps[0].shared).drawn_by(0)
        is_same_split = any(sweep.task.shared(now) == sweep.shared for sweep in sweeps)
        return not (is_same_split and data.has_images_of(comparison.data))

    def _follow_data(self) -> None:
        """A comparison of other data stops. Its table stays with them, and it can be resumed."""
        if self.shown not in self._running or self.is_outdated:
            self._jobs.cancel("cell")
            self.cancel()
        self.changed.emit()
