"""A comparison of methods, filling in as its cells finish."""

import re
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any

from PySide6.QtCore import QObject, Signal

from engine.common import Progress
from engine.datasets import Dataset, picture_summary
from engine.experiments import (
    APPROXIMATION,
    CLUSTERING,
    PAPER_RECIPE,
    RECOGNITION,
    CellResult,
    Chart,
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
    sweep_split,
    verdicts,
)
from engine.models import Model, Recipe, parse_assignments
from nrbmf_gui.state.data import DataState
from nrbmf_gui.state.faces import Faces
from nrbmf_gui.state.jobs import Jobs
from nrbmf_gui.state.run import Digest, Run, digested
from nrbmf_gui.state.runs import Runs

_KEPT = 4  # comparisons, of as many datasets; each holds its images in memory
_SUMMARY_SECONDS = 0.2  # at least, between two summaries, as stored runs come all at once
_BETWEEN_ASSIGNMENTS = re.compile(r"[\s;,]+(?=[\w-]+\s*=)")


@dataclass(frozen=True)
class Summary:
    results: tuple[CellResult, ...]
    tables: list[Table]
    verdicts: list[Verdict]
    charts: list[Chart]
    agreement: list[str]  # with the paper's table

    @classmethod
    def of(cls, sweep: Sweep, results: tuple[CellResult, ...]) -> "Summary":
        tables = build_tables(sweep, results)
        return cls(
            results,
            tables,
            verdicts(sweep, results),
            build_charts(sweep, results),
            agreement(sweep, tables[0]),
        )


@dataclass(eq=False)
class Contest:
    """One sweep on one dataset. The worker replaces ``summary`` as results come."""

    dataset: Dataset
    sweep: Sweep
    summary: Summary
    rerun: bool = False  # make the stored runs of other code again
    time_left: str = ""
    opened: dict[CellResult, int] = field(default_factory=dict)  # the number of each cell's run

    @property
    def status(self) -> str:
        done, total = len(self.summary.results), len(self.sweep.cells)
        shared = self.sweep.shared
        subject = f"{self.dataset.title}, {shared.split.split}, {shared.matching.matcher}"
        if self.sweep.task == CLUSTERING:
            subject = f"{self.dataset.title}, clusters"
        if self.sweep.task == APPROXIMATION:
            subject = f"{self.dataset.title}, {picture_summary(self.dataset)}"
        if shared.solve.smoothing:
            subject += f", RBHALS with smoothing {shared.solve.smoothing:g}"
        if shared.solve.sparsity is not None:
            subject += f", RBHALS with {shared.solve.sparsity:g} % zeros"
        subject += ", RBHALS by Huber's loss" * (shared.solve.loss == "huber")
        return f"{subject}: {done} of {total} runs"

    def run(self, progress: Progress, expected: Sequence[float]) -> None:
        """``expected`` has its own seconds, if they are known, and then those of later contests."""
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
            with closing(
                run_sweep(self.dataset, self.sweep, rerun=self.rerun, progress=publish)
            ) as cells:
                for result in cells:
                    results.append(result)
                    estimate.add(result)
        finally:
            self.summary, self.time_left = Summary.of(self.sweep, tuple(results)), ""

    def report(self, with_bases: bool) -> Report:
        contents = self.dataset, self.sweep, self.summary.results
        has_sheets = with_bases and self.sweep.task != APPROXIMATION
        return build_report(*contents, basis_sheets(*contents) if has_sheets else ())


class Comparison(QObject):
    changed = Signal()
    started = Signal()  # the paper's table, which can be asked for from any tab
    cell_opened = Signal()

    def __init__(self, parent: QObject, jobs: Jobs, data: DataState, runs: Runs) -> None:
        super().__init__(parent)
        self.with_bases = False  # whether a report shows them
        self._contests: dict[str, list[Contest]] = {}  # the latest of each source, oldest first
        self._shown = 0  # which of them, as the paper's table has two scenarios
        self._jobs, self._data, self._runs = jobs, data, runs
        data.changed.connect(self._follow_data)

    @property
    def contests(self) -> list[Contest]:
        """The latest on the open dataset, though that may have been revised since."""
        dataset = self._data.dataset
        return self._contests.get(dataset.options.source, []) if dataset else []

    @property
    def contest(self) -> Contest | None:
        """The one that is shown."""
        return self.contests[min(self._shown, len(self.contests) - 1)] if self.contests else None

    def show(self, place: int) -> None:
        self._shown = place
        self.changed.emit()

    @property
    def status(self) -> str:
        if (contest := self.contest) is None:
            return ""
        if self.running:
            return ", ".join(filter(None, [contest.status, *(c.time_left for c in self.contests)]))
        is_whole = len(contest.summary.results) == len(contest.sweep.cells)
        return contest.status if is_whole else f"{contest.status}; a new start goes on from here"

    @property
    def running(self) -> bool:
        return self._jobs.is_running("compare")

    def start(
        self,
        rows: tuple[Row, ...],
        ranks: str,
        seeds: int,
        varied: str = "",
        task: str = RECOGNITION,
        **shared: Any,
    ) -> None:
        """Compare on the open data. ``varied`` is such as "steps=10,20 matcher=cosine,robust"."""
        if self._data.faces is None or self._data.faces.source is None:
            return
        dataset, split = self._data.faces.source
        with self._jobs.refusals():
            recipe = Recipe(dataset.options, split.options).changed(split_seed=0, **shared)
            values = parse_assignments(filter(None, _BETWEEN_ASSIGNMENTS.split(varied.strip())))
            sweep = plan_sweep(
                dataset, split, recipe, rows, parse_ranks(ranks), seeds, values, task
            )
            sweep_split(dataset, sweep)  # refused now, the results on show stay
            self._run(dataset, [sweep])

    def reproduce(self) -> None:
        """Bring the open data to the paper's size and framing, and make its table for them."""

        @self._jobs.refusals()
        def start(faces: Faces) -> None:
            assert faces.dataset is not None
            shared = replace(PAPER_RECIPE, data=faces.dataset.options)
            sweeps = plan_reproduction(faces.dataset, shared)
            for sweep in sweeps:
                sweep_split(faces.dataset, sweep)
            self._run(faces.dataset, sweeps, is_foretold=True)
            self.started.emit()

        with self._jobs.refusals():
            self._data.revise(then=start, **papers_options(self._data.dataset))

    def rerun_stale(self) -> None:
        if contest := self.contest:
            self._run(contest.dataset, [each.sweep for each in self.contests], rerun=True)

    def _run(
        self, dataset: Dataset, sweeps: list[Sweep], rerun: bool = False, is_foretold: bool = False
    ) -> None:
        def work(progress: Progress) -> None:
            expected = [expected_seconds(dataset, sweep) for sweep in sweeps if is_foretold]
            for place, contest in enumerate(contests):
                contest.run(progress, expected[place:])

        contests = [Contest(dataset, sweep, Summary.of(sweep, ()), rerun) for sweep in sweeps]
        source = dataset.options.source
        others = [pair for pair in self._contests.items() if pair[0] != source]
        self._contests, self._shown = dict([*others, (source, contests)][-_KEPT:]), 0
        self._jobs.cancel("compare")
        self._jobs.start("compare", "Comparing", work)
        self.changed.emit()

    def cancel(self) -> None:
        self._jobs.cancel("compare")

    def open_cell(self, result: CellResult) -> None:
        contest, current = self.contest, self._data.faces
        if contest is None:
            return
        number = contest.opened.get(result)
        if known := next((run for run in self._runs.all if run.number == number), None):
            self._show(known)
            return

        def work(progress: Progress) -> tuple[Model, Digest, Faces]:
            model = open_cell(contest.dataset, contest.sweep, result, progress=progress)
            if current is not None and current.trained(model):
                return *digested(model), current
            split = sweep_split(contest.dataset, contest.sweep, result.seed)
            return *digested(model), Faces.of_dataset(contest.dataset, split)

        def done(outcome: tuple[Model, Digest, Faces]) -> None:
            run = self._runs.add_model(*outcome)
            contest.opened[result] = run.number
            self._show(run)

        self._jobs.cancel("cell")
        self._jobs.start("cell", f"Opening {result.cell.title}", work, done)

    def _show(self, run: Run) -> None:
        self._runs.select(run)
        self.cell_opened.emit()

    @property
    def is_outdated(self) -> bool:
        """Whether the images, labels or split have changed. A sweep has seeds of its own."""
        contest, faces = self.contest, self._data.faces
        if contest is None or faces is None or faces.source is None:
            return False
        dataset, split = faces.source
        compared = [each.sweep.shared.split for each in self.contests]
        is_same_split = replace(split.options, split_seed=compared[0].split_seed) in compared
        is_same_data = (dataset.options, dataset.names) == (
            contest.dataset.options,
            contest.dataset.names,
        )
        return not (is_same_data and (is_same_split or contest.sweep.task == CLUSTERING))

    def _follow_data(self) -> None:
        """A comparison of other data stops. Its table stays with them, and it can be resumed."""
        if (
            self.contest is None
            or self.contests is not [*self._contests.values()][-1]
            or self.is_outdated
        ):
            self._jobs.cancel("cell")
            self.cancel()
        self.changed.emit()
